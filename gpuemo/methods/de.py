from gpuemo.core.declaring import settings
from gpuemo.features import BandEntropy
from gpuemo.methods._base import Context, Method, offer


@settings
class De(Method, offers=[offer(BandEntropy)]):
    """Band differential entropy with logistic regression: the classic baseline."""

    name = "de"
    has_channel_rows = True

    def encoder(self, context: Context) -> BandEntropy:
        return self._make(BandEntropy, context)
