"""Fit and apply any estimator, ours or a stranger's, through scikit-learn's protocol alone."""

import copy
import inspect
import random
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import softmax
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from gpuemo.backend import cuda
from gpuemo.core.describing import title_of
from gpuemo.core.errors import GpuemoError, explained
from gpuemo.core.typing import Array, Json
from gpuemo.data.rows import complete_rows, trial_codes
from gpuemo.estimators.base import Estimator
from gpuemo.estimators.inner_folds import of_whole_trials
from gpuemo.estimators.subset import Rows, Subset
from gpuemo.estimators.traits import (
    first_part,
    is_skorch,
    parameters_of,
    parts,
    takes_only_matrices,
)


def fresh(estimator: Any, **run: Any) -> Any:
    """An unfitted copy, with the run's `random_state`, `backend` and `sfreq` where it has none."""
    try:
        made = clone(estimator, safe=False)
    except (RuntimeError, AttributeError):  # its constructor does more than keep its arguments
        made = copy.deepcopy(estimator)
    for original, part in zip(parts(estimator), parts(made), strict=False):
        _keep_keywords(original, part)
        own = parameters_of(part)
        if isinstance(part, Estimator):
            unset = {"random_state": 0, "backend": "auto", "sfreq": None}
            part.set_params(**{k: run[k] for k in run if k in own and own[k] == unset[k]})
        elif "random_state" in run:
            for name in (one for one in ("random_state", "seed") if own.get(one, 0) is None):
                part.set_params(**{name: run["random_state"]})
            if "cv" in own:
                part.cv = seeded(own["cv"], run["random_state"])
    return made


def seeded(splitter: Any, seed: int) -> Any:
    """A copy with this seed, if it shuffles without one."""
    if getattr(splitter, "random_state", 0) is None and getattr(splitter, "shuffle", True):
        splitter = copy.copy(splitter)
        splitter.random_state = seed
    return splitter


@contextmanager
def seeded_process(seed: int) -> Iterator[None]:
    """For code that draws from the generators of the whole process. They are put back after."""
    with ExitStack() as undo:
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            undo.enter_context(torch.random.fork_rng([]))
            torch.default_generator.manual_seed(seed)
        yield


def fit(estimator: Any, X: Rows, y: Array, rows: pd.DataFrame | None) -> Any:
    """Fit it in place. A stranger gets the labels as `0..K-1`, unless its settings name one."""
    with _calling(estimator, "fit", X):
        if isinstance(estimator, Estimator):
            estimator.fit(X, y, rows)
            return estimator
        classes, codes = np.unique(y, return_inverse=True)
        y = y if _names_a_class(estimator, classes) else codes
        with ExitStack() as stack:
            if rows is not None:
                rows = complete_rows(rows, len(y))
                stack.enter_context(of_whole_trials(estimator, y, rows))
            stack.enter_context(config_context(enable_metadata_routing=False))
            estimator.fit(_input(estimator, X), y, **_metadata(estimator, rows))
    return estimator


def transform(estimator: Any, X: Rows) -> Array:
    with _calling(estimator, "transform", X):
        if isinstance(estimator, Estimator):
            return estimator.transform(X)
        return as_features(estimator.transform(_input(estimator, X)), len(X), title_of(estimator))


def probabilities(classifier: Any, X: Rows, n_classes: int) -> Array:
    """A column for each class, in sorted order: a softmax of margins, or a vote, if need be."""
    with _calling(classifier, "predict", X):
        if isinstance(classifier, Estimator):
            return classifier.predict_proba(X)
        given = _input(classifier, X)
        known = np.asarray(getattr(classifier, "classes_", np.arange(n_classes)))
        if hasattr(classifier, "predict_proba"):
            found = np.asarray(classifier.predict_proba(given), np.float64)
        elif hasattr(classifier, "decision_function"):
            margins = np.asarray(classifier.decision_function(given), np.float64)
            found = softmax(np.outer(margins, [0, 1]) if margins.ndim == 1 else margins, axis=1)
        else:
            found = (np.asarray(classifier.predict(given)).reshape(-1, 1) == known).astype(float)
    if found.shape != (len(X), n_classes):
        problem = f"shape {found.shape}, for {len(X)} rows and {n_classes} classes"
    elif not (found.min() >= 0 and np.allclose(found.sum(axis=1), 1, atol=0.01)):
        problem = f"rows such as {found[0].round(3).tolist()}, which are no probabilities"
    else:
        return found[:, np.argsort(known)]
    advice = ""
    if any(map(is_skorch, parts(classifier))):
        advice = " For a module that gives logits, set criterion=torch.nn.CrossEntropyLoss."
    raise GpuemoError(f"{title_of(classifier)} answered with {problem}.{advice}")


def training_curves(classifier: Any) -> list[Json]:
    """The `training` and `validation` loss by epoch, of each network at its end."""
    if hasattr(classifier, "training_curves"):
        return classifier.training_curves()
    if isinstance(classifier, Pipeline):
        return training_curves(classifier[-1])
    if not is_skorch(classifier):
        return []
    columns = {"training": "train_loss", "validation": "valid_loss"}
    history = classifier.history
    return [{name: history[:, key] for name, key in columns.items() if key in history[-1]}]


def as_features(values: Any, n_rows: int, maker: str) -> Array:
    """What a stranger's code returned, checked, with at least one value in each row."""
    values = values.toarray() if sparse.issparse(values) else cuda.to_host(values)
    if values.dtype.kind not in "biuf" or values.shape[:1] != (n_rows,) or not values.size:
        raise GpuemoError(
            f"{maker} must return real numbers, with a row for each of its {n_rows} windows; got "
            f"{values.dtype} of shape {values.shape}."
        )
    if not np.isfinite(values).all():
        raise GpuemoError(f"{maker} returned NaN or infinity. Is a channel flat?")
    return values[:, None] if values.ndim == 1 else values


def _calling(estimator: Any, action: str, X: Rows) -> Any:
    size = f"shape {X.shape}" if hasattr(X, "shape") else f"{len(X)} rows"
    return explained(f"gpuemo asked {title_of(estimator)} to {action}, with {size}.")


def _input(estimator: Any, X: Rows) -> Array:
    """A copy on the host, so that nothing it does can change the run's features."""
    if isinstance(first_part(estimator), Estimator):  # ours also take Epochs, and arrays on a GPU
        return np.asarray(X) if isinstance(X, Subset) else X
    dtype = np.float32 if any(map(is_skorch, parts(estimator))) else np.float64
    values = np.array(cuda.to_host(X), dtype)
    return values.reshape(len(values), -1) if takes_only_matrices(estimator) else values


def _metadata(estimator: Any, rows: pd.DataFrame | None) -> Json:
    """The row table, or each row's trial as `groups`, for each step whose `fit` takes it."""
    if rows is None or not hasattr(estimator, "fit"):
        return {}
    if isinstance(estimator, Pipeline):
        return {
            f"{name}__{key}": value
            for name, step in estimator.steps
            for key, value in _metadata(step, rows).items()
        }
    if hasattr(estimator, "param_grid"):
        return {} if _swaps_steps(estimator) else _metadata(estimator.estimator, rows)
    offered = {"rows": rows, "groups": trial_codes(rows)}
    return {name: value for name, value in offered.items() if has_fit_parameter(estimator, name)}


def _swaps_steps(search: Any) -> bool:
    grids = [search.param_grid] if isinstance(search.param_grid, Mapping) else search.param_grid
    values = (value for grid in grids for options in grid.values() for value in options)
    return any(hasattr(value, "fit") for value in values)


def _names_a_class(estimator: Any, classes: Array) -> bool:
    def names(value: Any) -> list[Any]:
        return list(value) if isinstance(value, Mapping | list | tuple) else [value]

    named = {
        name
        for part in parts(estimator)
        for key in ("class_weight", "constant", "classes")
        for name in names(parameters_of(part).get(key))
        if isinstance(name, str)
    }
    return not named.isdisjoint(classes.tolist())


def _keep_keywords(original: Any, made: Any) -> None:
    """`clone` loses a constructor's `**keywords`, which pyRiemann's estimators have."""
    for name, one in inspect.signature(type(original).__init__).parameters.items():
        if one.kind is one.VAR_KEYWORD and isinstance(vars(original).get(name), dict):
            setattr(made, name, copy.deepcopy(vars(original)[name]))
