"""Several transformers on the same rows."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from gpuemo.backend import cuda
from gpuemo.backend.threads import stop_if_abandoned
from gpuemo.core.declaring import setting
from gpuemo.core.typing import Array
from gpuemo.estimators import driving
from gpuemo.estimators.base import Transformer, parameters


@parameters
class Joined(Transformer):
    """Their features side by side. Unlike `FeatureUnion`, it leaves its input where that lies."""

    transformers: Sequence[Any] = setting((), "Transformers that need no labels.")

    def fit(self, X: Any, y: Any = None, rows: Any = None) -> Self:
        self.transformers_ = []
        for step in self.transformers:
            stop_if_abandoned()
            self.transformers_.append(driving.fresh(step).fit(X))
        return self

    def transform(self, X: Any) -> Array:
        return np.hstack([cuda.to_host(step.transform(X)) for step in self.transformers_])

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Each with the number of its transformer, such as `HRR[2]#3`."""
        names = [
            f"{name}#{number}"
            for number, step in enumerate(self.transformers_, start=1)
            for name in step.get_feature_names_out(input_features)
        ]
        return np.array(names, object)
