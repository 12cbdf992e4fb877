from gpuemo.core.declaring import setting_of, settings
from gpuemo.features import BandCovariance
from gpuemo.features.bands import Bands
from gpuemo.methods._context import Context
from gpuemo.methods._matrices import MatrixMethod


@settings
class Covariance(MatrixMethod):
    """Filter-bank covariances in the tangent space, with logistic regression."""

    name = "covariance"

    bands: Bands | None = setting_of(BandCovariance, "bands")
    shrinkage: float = setting_of(BandCovariance, "shrinkage")

    def encoder(self, context: Context) -> BandCovariance:
        return BandCovariance(bands=self.bands, shrinkage=self.shrinkage, **context.for_signals)
