"""Tree ensembles."""

from typing import Any

import numpy as np
import pandas as pd

from gpuemo.backend import learners
from gpuemo.core.declaring import setting
from gpuemo.core.errors import check_integer, check_positive, notify
from gpuemo.core.typing import Array
from gpuemo.estimators.base import flat, parameters
from gpuemo.estimators.subset import Rows
from gpuemo.models.base import Classifier
from gpuemo.models.classical import ScikitClassifier

_TREES = "The number of trees."
_DEPTH = "The most levels of splits in a tree."
_SHRINKAGE = "The share of each new tree's correction that is taken."


@parameters
class RandomForest(ScikitClassifier):
    """A random forest: cuML's on the GPU, and scikit-learn's on the CPU and once it is saved.

    Examples
    --------
    >>> X, y = [[-2.0], [-1.5], [-1.0], [1.0], [1.5], [2.0]], list("aaabbb")
    >>> RandomForest(n_estimators=10).fit(X, y).predict([[-3.0], [3.0]]).tolist()
    ['a', 'b']
    """

    name = "random_forest"
    uses_gpu = True

    n_estimators: int = setting(200, _TREES)
    max_depth: int | None = setting(10, f"{_DEPTH} None sets no limit.")
    min_samples_split: int = setting(3, "The fewest rows that a node must have to be split.")
    max_features: int | None = setting(
        None, "How many features each split tries; by default the square root of their number."
    )

    def __getstate__(self) -> Any:
        return {name: learners.portable(value) for name, value in super().__getstate__().items()}

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        features = flat(X)
        if (
            self.max_features
            and check_integer("max_features", self.max_features) > features.shape[1]
        ):
            notify(
                f"There are under max_features={self.max_features} features; each split tries all."
            )
        self.model_ = learners.fit_forest(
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
        self.feature_importances_ = learners.importances(self.model_)


@parameters
class XGBoost(Classifier):
    """Gradient-boosted trees by XGBoost's histogram method, on the GPU with `backend="cuda"`.

    Examples
    --------
    >>> X, y = [[-2.0], [-1.5], [-1.0], [1.0], [1.5], [2.0]] * 4, list("aaabbb") * 4
    >>> XGBoost().fit(X, y).predict([[-3.0], [3.0]]).tolist()
    ['a', 'b']
    """

    name = "xgboost"
    uses_gpu = True

    n_estimators: int = setting(100, _TREES)
    max_depth: int = setting(10, _DEPTH)
    learning_rate: float = setting(0.1, _SHRINKAGE)
    tree_method: str = setting("hist", "`hist` follows the back end; `gpu_hist` insists on a GPU.")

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
    """Boosted shallow trees. A learning rate of 0.5 gives Breiman's weights.

    Examples
    --------
    >>> X, y = [[-2.0], [-1.5], [-1.0], [1.0], [1.5], [2.0]], list("aaabbb")
    >>> AdaBoost().fit(X, y).predict([[-3.0], [3.0]]).tolist()
    ['a', 'b']
    """

    name = "adaboost"

    n_estimators: int = setting(500, _TREES)
    max_depth: int = setting(3, _DEPTH)
    learning_rate: float = setting(0.5, _SHRINKAGE)

    def _make(self, n_rows: int) -> Any:
        from sklearn.ensemble import AdaBoostClassifier
        from sklearn.tree import DecisionTreeClassifier

        return AdaBoostClassifier(
            DecisionTreeClassifier(max_depth=self.max_depth),
            n_estimators=self.n_estimators,
            learning_rate=self.learning_rate,
            random_state=self.random_state,
        )
