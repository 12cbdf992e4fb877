"""Band differential entropy with a linear classifier: the baseline that every method must beat."""

from dataclasses import dataclass

from gpuemo.features import BandEntropy
from gpuemo.features.bands import Bands
from gpuemo.methods._base import Context, Method


@dataclass(frozen=True, kw_only=True)
class De(Method):
    name = "de"
    has_channel_rows = True

    bands: Bands | None = None

    def encoder(self, context: Context) -> BandEntropy:
        return self._make(BandEntropy, context)
