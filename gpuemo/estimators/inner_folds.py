"""Keep trials whole in the folds that an estimator makes of its own training rows."""

import copy
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import BaseCrossValidator, check_cv
from sklearn.pipeline import FeatureUnion, Pipeline

from gpuemo.core.describing import title_of
from gpuemo.core.errors import GpuemoError, first_line, notify
from gpuemo.core.origins import is_ours
from gpuemo.core.typing import Array
from gpuemo.data.rows import trial_codes
from gpuemo.estimators.traits import children, is_skorch, parameters_of, parts

Splits = list[tuple[Array, Array]]

_DEFAULT_FOLDS = 5
#: These give each estimator inside all of their rows, in order.
_PASS_ROWS_ON = (Pipeline, FeatureUnion, ColumnTransformer)
_ALSO_PASS_ROWS_ON = ("VotingClassifier", "OneVsRestClassifier", "RFE", "SelectFromModel")


@contextmanager
def of_whole_trials(estimator: Any, y: Array, rows: pd.DataFrame) -> Iterator[None]:
    """While it is fitted, each `cv` in the estimator is a list of splits of these rows.

    scikit-learn's default splitter ignores groups, so it would not be enough to pass them.
    """
    with ExitStack() as undo:
        for owner, title in _splitting(estimator):
            undo.callback(setattr, owner, "cv", owner.cv)
            owner.cv = _splits(owner.cv, y, rows, title)
        yield


def _splitting(estimator: Any) -> Iterator[tuple[Any, str]]:
    """Each object whose `cv` will split all rows, with its estimator's title."""
    if is_ours(type(estimator)):  # ours take the row table
        return
    if is_skorch(estimator) and hasattr(estimator.train_split, "cv"):
        estimator.train_split = copy.copy(estimator.train_split)  # its default is shared by all
        estimator.train_split.stratified = False  # it takes the splits as they are
        if estimator.train_split.cv == _DEFAULT_FOLDS:
            estimator.train_split.cv = None
        yield estimator.train_split, title_of(estimator)
    if _has_folds(estimator):
        yield estimator, title_of(estimator)
    if isinstance(estimator, _PASS_ROWS_ON) or type(estimator).__name__ in _ALSO_PASS_ROWS_ON:
        for child in children(estimator):
            yield from _splitting(child)
        return
    for inner in filter(_has_folds, parts(*children(estimator))):
        notify(
            f"{title_of(inner)} gets only some rows from {title_of(estimator)}, so its own folds "
            "may split trials. It still sees no test row."
        )


def _has_folds(estimator: Any) -> bool:
    cv = parameters_of(estimator).get("cv", "")
    return not isinstance(cv, str) and (cv is None or isinstance(cv, Real) or hasattr(cv, "split"))


def _splits(cv: Any, y: Array, rows: pd.DataFrame, title: str) -> Splits:
    trials = trial_codes(rows)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The groups parameter is ignored")
            if hasattr(cv, "split"):
                groups = rows if is_ours(type(cv)) else trials
                splits = list(cv.split(np.zeros((len(y), 1)), y, groups))
                if not any(np.isin(trials[test], trials[train]).any() for train, test in splits):
                    return splits
            labels = y[np.unique(trials, return_index=True)[1]]
            numbers = np.arange(len(labels))
            return [
                (np.flatnonzero(np.isin(trials, train)), np.flatnonzero(np.isin(trials, test)))
                for train, test in _splitter(cv, labels).split(numbers[:, None], labels, numbers)
            ]
    except ValueError as error:
        raise GpuemoError(
            f"The inner folds of {title} hold whole trials, and there are {trials.max() + 1} to "
            f"train on: {first_line(error)} Give it a smaller cv."
        ) from None


def _splitter(cv: Any, labels: Array) -> BaseCrossValidator:
    if cv is None:
        cv = max(2, min(_DEFAULT_FOLDS, np.unique(labels, return_counts=True)[1].min()))
    elif isinstance(cv, Real) and not isinstance(cv, Integral):  # skorch takes a share
        cv = max(2, round(1 / float(cv)))
    return check_cv(cv, labels, classifier=True)
