"""Several models on the same input, with their probabilities averaged."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from gpuemo.core.declaring import setting
from gpuemo.core.errors import GpuemoError
from gpuemo.core.typing import Array
from gpuemo.estimators import driving
from gpuemo.estimators.base import Estimator, parameters


@parameters
class Fusion(ClassifierMixin, Estimator):
    """The mean of several classifiers' probabilities.

    Unlike scikit-learn's `VotingClassifier`, it hands the row table to each step that takes one,
    so that inner validation keeps people and trials whole.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from gpuemo.features import BandCovariance, JointRecurrence, TangentSpace
    >>> from gpuemo.models import Logistic
    >>> members = [
    ...     make_pipeline(encoder(sfreq=128), TangentSpace(), Logistic())
    ...     for encoder in (BandCovariance, JointRecurrence)
    ... ]
    >>> signals = np.random.default_rng(0).normal(size=(8, 3, 256))
    >>> Fusion(estimators=members).fit(signals, [0, 1] * 4).predict_proba(signals).shape
    (8, 2)
    """

    estimators: Sequence[Any] = setting((), "Classifiers, or pipelines that end in one.")

    def fit(self, X: Any, y: Any, rows: Any = None) -> Self:
        """Fit a copy of each member on `X`, labels `y` and the row table, and return self."""
        if not self.estimators:
            raise GpuemoError("Fusion needs at least one classifier in estimators.")
        self.estimators_ = [driving.fit(driving.fresh(one), X, y, rows) for one in self.estimators]
        self.classes_ = np.unique(y)
        return self

    def predict_proba(self, X: Any) -> Array:
        """The probabilities `(rows, classes)`, with the classes in the order of `classes_`."""
        check_is_fitted(self)
        return fused(driving.probabilities(one, X, len(self.classes_)) for one in self.estimators_)

    def predict(self, X: Any) -> Array:
        """The most probable label of each row."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]


def fused(probabilities: Iterable[Array]) -> Array:
    """One answer from those of several members."""
    return np.mean(list(probabilities), axis=0)
