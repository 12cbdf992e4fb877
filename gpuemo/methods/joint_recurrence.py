from gpuemo.core.declaring import settings
from gpuemo.features import JointRecurrence as Encoder
from gpuemo.methods._base import Context, offer
from gpuemo.methods._matrices import MatrixMethod


@settings
class JointRecurrence(MatrixMethod, offers=[offer(Encoder)]):
    """How far channels recur together, in the tangent space. It is gpuemo's own recipe."""

    name = "joint_recurrence"

    def encoder(self, context: Context) -> Encoder:
        return self._make(Encoder, context)
