from gpuemo.core.declaring import setting_of, settings
from gpuemo.features import JointRecurrence as Encoder
from gpuemo.features.bands import Bands
from gpuemo.methods._context import Context
from gpuemo.methods._matrices import MatrixMethod


@settings
class JointRecurrence(MatrixMethod):
    """How far channels recur together, in the tangent space. It is gpuemo's own recipe."""

    name = "joint_recurrence"

    bands: Bands | None = setting_of(Encoder, "bands")
    shrinkage: float = setting_of(Encoder, "shrinkage")
    dimension: int = setting_of(Encoder, "dimension")
    delay: int | None = setting_of(Encoder, "delay")
    stride: int | None = setting_of(Encoder, "stride")
    theiler: int = setting_of(Encoder, "theiler")
    std_multiple: float | None = setting_of(Encoder, "std_multiple")
    metric: str = setting_of(Encoder, "metric")

    def encoder(self, context: Context) -> Encoder:
        return Encoder(
            bands=self.bands,
            shrinkage=self.shrinkage,
            dimension=self.dimension,
            delay=self.delay,
            stride=self.stride,
            theiler=self.theiler,
            std_multiple=self.std_multiple,
            metric=self.metric,
            **context.for_signals,
        )
