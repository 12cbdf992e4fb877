"""Tree ensembles."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import AdaBoostClassifier
from sklearn.tree import DecisionTreeClassifier

from gpuemo._estimators import Rows, flat, parameters
from gpuemo._typing import Array
from gpuemo.backend import learners
from gpuemo.errors import check_integer, check_positive, notify
from gpuemo.models.base import Classifier
from gpuemo.models.classical import ScikitClassifier


@parameters
class RandomForest(ScikitClassifier):
    """cuML's forest on the GPU and scikit-learn's on the CPU. It always predicts on the CPU."""

    name = "random_forest"

    n_estimators: int = 200
    max_depth: int | None = 10
    min_samples_split: int = 3
    #: Features to try at each split; None is the square root of their number.
    max_features: int | None = None

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        features = flat(X)
        if (
            self.max_features
            and check_integer("max_features", self.max_features) > features.shape[1]
        ):
            notify(
                f"There are under max_features={self.max_features} features; each split tries all."
            )
        self.model_, self.feature_importances_ = learners.fit_forest(
            features,
            y,
            self.random_state,
            self.backend,
            n_estimators=check_integer("n_estimators", self.n_estimators),
            max_depth=None
            if self.max_depth is None
            else check_integer("max_depth", self.max_depth),
            min_samples_split=check_integer("min_samples_split", self.min_samples_split, 2),
            max_features=min(self.max_features, features.shape[1]) if self.max_features else "sqrt",
        )


@parameters
class XGBoost(Classifier):
    """Histogram boosting, on the GPU with `backend="cuda"` or `tree_method="gpu_hist"`."""

    name = "xgboost"

    n_estimators: int = 100
    max_depth: int = 10
    learning_rate: float = 0.1
    tree_method: str = "hist"

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        self.booster_ = learners.fit_xgboost(
            flat(X),
            y,
            self.random_state,
            self.backend,
            check_integer("n_estimators", self.n_estimators),
            self.tree_method,
            max_depth=check_integer("max_depth", self.max_depth),
            learning_rate=check_positive("learning_rate", self.learning_rate),
        )

    def _probabilities(self, X: Rows) -> Array:
        scores = self.booster_.inplace_predict(np.ascontiguousarray(flat(X))).astype(np.float64)
        if scores.ndim == 1:
            return np.column_stack([1 - scores, scores])
        return scores / scores.sum(axis=1, keepdims=True)


@parameters
class AdaBoost(ScikitClassifier):
    """Boosted shallow trees. A learning rate of 0.5 gives Breiman's weights."""

    name = "adaboost"

    n_estimators: int = 500
    max_depth: int = 3
    learning_rate: float = 0.5

    def _make(self, n_rows: int) -> Any:
        return AdaBoostClassifier(
            DecisionTreeClassifier(max_depth=self.max_depth),
            n_estimators=self.n_estimators,
            learning_rate=self.learning_rate,
            random_state=self.random_state,
        )
