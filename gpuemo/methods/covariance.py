from gpuemo.core.declaring import settings
from gpuemo.features import BandCovariance
from gpuemo.methods._base import Context, offer
from gpuemo.methods._matrices import MatrixMethod


@settings
class Covariance(MatrixMethod, offers=[offer(BandCovariance)]):
    """Filter-bank covariances in the tangent space, with logistic regression."""

    name = "covariance"

    def encoder(self, context: Context) -> BandCovariance:
        return self._make(BandCovariance, context)
