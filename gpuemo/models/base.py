"""What all classifiers share: any labels in, a probability for each class out."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin

from gpuemo._estimators import Estimator, Rows, encode_labels, parameters
from gpuemo._typing import Array
from gpuemo.data.rows import complete_rows


@parameters
class Classifier(ClassifierMixin, Estimator):
    """Unless a classifier says otherwise, rows of any shape are flattened."""

    #: Its name in the `classifier` config group.
    name: ClassVar[str]

    random_state: int = 0
    backend: str = "auto"

    def fit(self, X: Any, y: Any, rows: Any = None) -> Self:
        X = self._checked(X, fitting=True)
        self.classes_, codes = encode_labels(y, len(X))
        self._fit(X, codes, complete_rows(rows, len(X)))
        return self

    def predict_proba(self, X: Any) -> Array:
        return np.asarray(self._probabilities(self._checked(X, fitting=False)), np.float64)

    def predict(self, X: Any) -> Array:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        """Learn labels `0..K-1`."""
        raise NotImplementedError

    def _probabilities(self, X: Rows) -> Array:
        raise NotImplementedError
