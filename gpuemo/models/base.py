"""What all classifiers share: any labels in, a probability for each class out."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin

from gpuemo.core.typing import Array, Json
from gpuemo.data.rows import complete_rows
from gpuemo.estimators.base import (
    Estimator,
    backend_setting,
    encode_labels,
    parameters,
    seed_setting,
)
from gpuemo.estimators.subset import Rows


@parameters
class Classifier(ClassifierMixin, Estimator):
    """Unless a classifier says otherwise, rows of any shape are flattened."""

    #: Its name in the `classifier` config group.
    name: ClassVar[str]

    random_state: int = seed_setting()
    backend: str = backend_setting()

    def fit(self, X: Any, y: Any, rows: Any = None) -> Self:
        """Learn from features `X`, labels `y` of any kind and the row table, and return self."""
        X = self._checked(X, fitting=True)
        self.classes_, codes = encode_labels(y, len(X))
        self._fit(X, codes, complete_rows(rows, len(X)))
        return self

    def predict_proba(self, X: Any) -> Array:
        """The probabilities `(rows, classes)`, with the classes in the order of `classes_`."""
        return np.asarray(self._probabilities(self._checked(X, fitting=False)), np.float64)

    def predict(self, X: Any) -> Array:
        """The most probable label of each row."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def training_curves(self) -> list[Json]:
        """For each network that was fitted, its `training` and `validation` loss by epoch."""
        return []

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        """Learn labels `0..K-1`."""
        raise NotImplementedError

    def _probabilities(self, X: Rows) -> Array:
        raise NotImplementedError
