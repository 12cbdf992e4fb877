"""The fixed model that the controls for eyes and muscles use."""

from collections.abc import Sequence
from dataclasses import replace

from gpuemo.backend import cuda
from gpuemo.core.declaring import setting, settings
from gpuemo.core.typing import Array
from gpuemo.data.batch import Batch
from gpuemo.features import BandCovariance
from gpuemo.methods._context import Context
from gpuemo.methods.covariance import Covariance


@settings
class SiteCovariance(Covariance):
    """`covariance` of some of the channels."""

    sites: Sequence[str] = setting((), "Those channels.")

    def encoder(self, context: Context) -> BandCovariance:
        return super().encoder(replace(context, channels=tuple(self.sites)))

    def _encode(self, batch: Batch, context: Context) -> Array:
        picks = cuda.namespace(batch.data).asarray([*map(context.channels.index, self.sites)])
        return super()._encode(batch.map(lambda data: data.take(picks, 1)), context)
