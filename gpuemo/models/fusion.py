"""Several models on the same input, with their probabilities averaged."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from gpuemo.core.declaring import setting
from gpuemo.core.errors import GpuemoError
from gpuemo.core.typing import Array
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
        self.estimators_ = [_fitted(clone(member), X, y, rows) for member in self.estimators]
        self.classes_ = self.estimators_[0].classes_
        return self

    def predict_proba(self, X: Any) -> Array:
        """The probabilities `(rows, classes)`, with the classes in the order of `classes_`."""
        check_is_fitted(self)
        return np.mean([member.predict_proba(X) for member in self.estimators_], axis=0)

    def predict(self, X: Any) -> Array:
        """The most probable label of each row."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]


def _fitted(member: Any, X: Any, y: Any, rows: Any) -> Any:
    steps = [step for _, step in member.steps] if isinstance(member, Pipeline) else [member]
    steps = [step for step in steps if step not in (None, "passthrough")]
    for step in steps:
        step.fit(X, y, **({"rows": rows} if has_fit_parameter(step, "rows") else {}))
        X = X if step is steps[-1] else step.transform(X)
    return member
