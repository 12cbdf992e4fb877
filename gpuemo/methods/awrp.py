"""Asymmetric windowing recurrence plots with LeNet-5 (doi 10.1109/ACCESS.2024.3409384)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import stats

from gpuemo._estimators import Transformer
from gpuemo._typing import Array
from gpuemo.errors import notify
from gpuemo.exhibits import Bars, Exhibit, Images
from gpuemo.features import AWRP
from gpuemo.features.base import default_delay
from gpuemo.methods._base import Context
from gpuemo.methods._evidence import Evidence
from gpuemo.methods._recurrence import RecurrenceMethod
from gpuemo.models import Classifier, LeNet5

_DEFAULT_TILES = 6
_LEAST_STATES = 16


@dataclass(frozen=True, kw_only=True)
class Awrp(RecurrenceMethod):
    name = "awrp"
    default_window = 15.0

    plot: str = "awrp"
    n_windows: int | None = None
    size: int = 64
    scale: bool = True

    def adapt(self, context: Context) -> Self:
        method = super().adapt(context)
        if self.n_windows is not None:
            return method
        length = method.windows(context.sfreq).length or context.shortest
        least = (self.dimension - 1) * (self.delay or default_delay(context.sfreq)) + _LEAST_STATES
        tiles = min(max(math.isqrt(length // (2 * max(least, 1))), 1), _DEFAULT_TILES)
        if tiles < _DEFAULT_TILES and self.plot == "awrp":
            notify(
                f"For windows of {length} samples, "
                f"the default n_windows was lowered to {2 * tiles**2}."
            )
        return replace(method, n_windows=2 * tiles**2)

    def encoder(self, context: Context) -> AWRP:
        return self._make(AWRP, context)

    def represent(self, context: Context) -> list[Transformer]:
        return []

    def default_classifier(self) -> Classifier:
        return LeNet5()

    def explain(self, evidence: Evidence, context: Context) -> Iterator[Exhibit]:
        images = {label: evidence.encoded[own] for label, own in evidence.by_class(most=8).items()}
        yield Images(
            "Recurrence images",
            f"The first training window of each class, at channel {context.channels[0]}.",
            {label: own[0, 0] for label, own in images.items()},
        )
        entropies = [[_entropy(image) for row in own for image in row] for own in images.values()]
        yield Bars(
            "Image entropy",
            "Shannon entropy over 256 grey levels: mean and deviation over a sample of images.",
            list(images),
            {"entropy": np.array([np.mean(own) for own in entropies])},
            "bits",
            {"entropy": np.array([np.std(own) for own in entropies])},
        )


def _entropy(image: Array) -> float:
    return float(stats.entropy(np.histogram(image, 256)[0], base=2))
