"""Classifiers built around another."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import f1_score
from sklearn.model_selection import ParameterGrid

from gpuemo.backend.arrays import divide
from gpuemo.core.declaring import setting
from gpuemo.core.errors import GpuemoError, check_choice, check_integer
from gpuemo.core.typing import Array, Json
from gpuemo.data.rows import inner_splits
from gpuemo.estimators import driving
from gpuemo.estimators.base import flat, parameters
from gpuemo.estimators.subset import Rows
from gpuemo.models.base import Classifier
from gpuemo.models.ensembles import XGBoost


@parameters
class _Wrapper(Classifier):
    estimator: Any = setting(None, "The classifier inside; by default `XGBoost`.")

    def _fresh(self) -> Any:
        default = XGBoost(random_state=self.random_state, backend=self.backend)
        return driving.fresh(default if self.estimator is None else self.estimator)


@parameters
class OneVsAll(_Wrapper):
    """A classifier for each class against the rest, each on its own `columns` if they are given.

    scikit-learn's `OneVsRestClassifier` gives every class the same columns.

    Examples
    --------
    >>> X, y = [[-2.0], [-1.5], [-1.0], [1.0], [1.5], [2.0]] * 4, list("aaabbb") * 4
    >>> OneVsAll().fit(X, y).predict([[-3.0], [3.0]]).tolist()
    ['a', 'b']
    """

    columns: Mapping[str, Array] | None = setting(
        None, "For each label, as text, the columns that its classifier uses; by default all."
    )

    def training_curves(self) -> list[Json]:
        return [curves for one in self.estimators_ for curves in driving.training_curves(one)]

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        features = flat(X)
        codes = [1] if len(self.classes_) == 2 else range(len(self.classes_))
        everything = np.arange(features.shape[1])
        self.columns_ = [
            everything if self.columns is None else self.columns[str(self.classes_[code])]
            for code in codes
        ]
        self.estimators_ = [
            driving.fit(self._fresh(), features[:, columns], y == code, rows)
            for code, columns in zip(codes, self.columns_, strict=True)
        ]

    def _probabilities(self, X: Rows) -> Array:
        features = flat(X)
        pairs = zip(self.estimators_, self.columns_, strict=True)
        answers = [driving.probabilities(one, features[:, columns], 2) for one, columns in pairs]
        if len(answers) == 1:
            return answers[0]
        scores = np.column_stack([answer[:, 1] for answer in answers])
        return divide(scores, scores.sum(axis=1, keepdims=True), 1 / len(answers))


@parameters
class GroupedSearch(_Wrapper):
    """Grid search by F1 over folds that keep each trial whole; macro F1 for over two classes.

    F1 is taken once, over the predictions of all folds. `GridSearchCV` averages each fold's, which
    is undefined for a fold whose few trials are all of one class.

    Examples
    --------
    >>> X, y = [[-2.0], [-1.5], [-1.0], [1.0], [1.5], [2.0]] * 8, list("aaabbb") * 8
    >>> search = GroupedSearch(grid={"max_depth": [1, 2]}, n_folds=2).fit(X, y)
    >>> search.predict([[-3.0], [3.0]]).tolist()
    ['a', 'b']
    """

    grid: Mapping[str, Sequence[Any]] | None = setting(
        None, "The classifier's settings to search over, such as `{max_depth: [3, 6]}`."
    )
    n_folds: int = setting(10, "How many folds of whole trials score each combination.")

    def training_curves(self) -> list[Json]:
        return driving.training_curves(self.estimator_)

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        features, grid = flat(X), dict(self.grid or {})
        for key, values in grid.items():
            check_choice("A key of the grid", key, self._fresh().get_params())
            if not isinstance(values, list | tuple) or not values:
                raise GpuemoError(f"The grid's {key} must be a list of values; got {values!r}.")
        n_folds = check_integer("n_folds", self.n_folds, 2)
        splits = inner_splits(rows, y, n_folds, self.random_state, by_subject=False)
        if not splits:
            raise GpuemoError("A grid search needs at least two training trials of each class.")

        def fitted(settings: dict[str, Any], own: Array) -> Any:
            model = self._fresh().set_params(**settings)
            return driving.fit(model, features[own], y[own], rows.iloc[own])

        def score(settings: dict[str, Any]) -> float:
            truth, guesses = [], []
            for train, test in splits:
                model = fitted(settings, train)
                truth.append(y[test])
                guesses.append(driving.probabilities(model, features[test], y.max() + 1).argmax(1))
            average = "binary" if y.max() == 1 else "macro"
            return f1_score(
                np.concatenate(truth), np.concatenate(guesses), average=average, zero_division=0
            )

        self.best_params_ = max(ParameterGrid(grid), key=score)
        self.estimator_ = fitted(self.best_params_, np.arange(len(y)))

    def _probabilities(self, X: Rows) -> Array:
        return driving.probabilities(self.estimator_, flat(X), len(self.classes_))
