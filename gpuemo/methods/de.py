from gpuemo.core.declaring import setting_of, settings
from gpuemo.features import BandEntropy
from gpuemo.features.bands import Bands
from gpuemo.methods._base import Method
from gpuemo.methods._context import Context


@settings
class De(Method):
    """Band differential entropy with logistic regression: the classic baseline."""

    name = "de"
    has_channel_rows = True

    bands: Bands | None = setting_of(BandEntropy, "bands")

    def encoder(self, context: Context) -> BandEntropy:
        return BandEntropy(bands=self.bands, **context.for_signals)
