"""Classifiers built around another."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import f1_score
from sklearn.model_selection import ParameterGrid

from gpuemo.backend.arrays import divide
from gpuemo.core.declaring import setting
from gpuemo.core.errors import GpuemoError, check_choice, check_integer
from gpuemo.core.typing import Array, Json
from gpuemo.data.rows import inner_splits
from gpuemo.estimators.base import flat, parameters
from gpuemo.estimators.subset import Rows
from gpuemo.models.base import Classifier
from gpuemo.models.ensembles import XGBoost


@parameters
class _Wrapper(Classifier):
    estimator: Classifier | None = setting(None, "The classifier inside; by default `XGBoost`.")

    def _fresh(self) -> Classifier:
        default = XGBoost(random_state=self.random_state, backend=self.backend)
        return clone(default if self.estimator is None else self.estimator)


@parameters
class OneVsAll(_Wrapper):
    """A classifier for each class against the rest, each on its own `columns` if they are given.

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
        return [curves for estimator in self.estimators_ for curves in estimator.training_curves()]

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        features = flat(X)
        codes = [1] if len(self.classes_) == 2 else range(len(self.classes_))
        everything = np.arange(features.shape[1])
        self.columns_ = [
            everything if self.columns is None else self.columns[str(self.classes_[code])]
            for code in codes
        ]
        self.estimators_ = [
            self._fresh().fit(features[:, columns], y == code, rows=rows)
            for code, columns in zip(codes, self.columns_, strict=True)
        ]

    def _probabilities(self, X: Rows) -> Array:
        features = flat(X)
        pairs = zip(self.estimators_, self.columns_, strict=True)
        answers = [estimator.predict_proba(features[:, columns]) for estimator, columns in pairs]
        if len(answers) == 1:
            return answers[0]
        scores = np.column_stack([answer[:, 1] for answer in answers])
        return divide(scores, scores.sum(axis=1, keepdims=True), 1 / len(answers))


@parameters
class GroupedSearch(_Wrapper):
    """Grid search by F1 over folds that keep each trial whole; macro F1 for over two classes.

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
        return self.estimator_.training_curves()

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

        def score(settings: dict[str, Any]) -> float:
            truth, guesses = [], []
            for train, test in splits:
                model = self._fresh().set_params(**settings)
                truth.append(y[test])
                guesses.append(
                    model.fit(features[train], y[train], rows.iloc[train]).predict(features[test])
                )
            average = "binary" if y.max() == 1 else "macro"
            return f1_score(
                np.concatenate(truth), np.concatenate(guesses), average=average, zero_division=0
            )

        self.best_params_ = max(ParameterGrid(grid), key=score)
        self.estimator_ = self._fresh().set_params(**self.best_params_).fit(features, y, rows)

    def _probabilities(self, X: Rows) -> Array:
        return self.estimator_.predict_proba(flat(X))
