from collections.abc import Sequence
from typing import Any, NoReturn

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError
from gpuemo.methods._base import Method
from gpuemo.methods._context import Context


@settings
class Fusion(Method):
    """Several methods on the same windows and folds, with their probabilities averaged."""

    name = "fusion"

    members: Sequence[Any] = setting(
        ("covariance", "joint_recurrence", "rqa"),
        "The methods, each as `evaluate` takes it. A mapping may also have its own `classifier`, "
        "`preprocess` and `title`.",
    )

    def member_specs(self) -> Sequence[Any]:
        if not self.members:
            raise GpuemoError("method.members needs at least one method.")
        return self.members

    def encoder(self, context: Context) -> NoReturn:
        raise GpuemoError("A fusion has no encoder of its own; each member has one.")
