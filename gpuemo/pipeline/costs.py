"""Roughly how long a fit takes on one core, from the sizes of its input.

The constants were measured on one core of a 2.0 GHz Intel Xeon. A GPU is not priced.
"""

import math
from functools import singledispatch
from typing import Any, NamedTuple

from gpuemo.features import MHRA, PerPerson, TangentSpace
from gpuemo.features.joined import Joined
from gpuemo.models import CRNN4D, AdaBoost, LeNet5, RandomForest, XGBoost
from gpuemo.models.neural import NetworkClassifier
from gpuemo.pipeline.fitting import Fit
from gpuemo.selection import RFW, FeatureChannelSelector, LassoStability
from gpuemo.selection.rfw import coarse_to_fine

Shape = tuple[int, ...]

#: Seconds for one tree, for each row, level and feature tried.
_TREE = 1.6e-8
#: Seconds to train on one of LeNet's pixels, and on one of the 4DCRNN's segments.
_PIXEL, _SEGMENT = 2.5e-7, 2.0e-3
#: Early stopping usually ends training after about this many times the patience.
_EPOCHS_TO_PATIENCE = 2.5


class Cost(NamedTuple):
    represent: float
    classify: float
    represented_bytes: int


def fit_seconds(fit: Fit, row_shape: Shape) -> Cost:
    context = fit.plan.context
    if len(fit.rows) > len(fit.plan.rows):
        row_shape = (
            (1, *row_shape[1:]) if row_shape[1:] else (row_shape[0] // len(context.channels),)
        )
    if fit.plan.centres_once:
        row_shape = _price(fit.plan.steps[0], 1, row_shape)[1]
    total, steps = 0.0, fit.plan.fold_steps
    for step in steps:
        seconds, row_shape = _price(step, len(fit.represent), row_shape)
        total += seconds
    classify = _price(fit.plan.recipe.classifier, len(fit.train), row_shape)[0]
    return Cost(total, classify, 4 * len(fit.used) * math.prod(row_shape) * bool(steps))


def _forest(n_trees: int, n_rows: int, n_features: int) -> float:
    return n_trees * (2e-3 + _TREE * n_rows * math.log2(n_rows + 1) ** 1.5 * n_features**0.5 / 3)


@singledispatch
def _price(estimator: Any, n_rows: int, shape: Shape) -> tuple[float, Shape]:
    """Seconds, and the shape of a row afterwards. This one is for scalers and linear models."""
    return 0.01 + 1e-7 * n_rows * math.prod(shape), shape


@_price.register
def _per_person(step: PerPerson, n_rows: int, shape: Shape) -> tuple[float, Shape]:
    return _price(step.step, n_rows, shape)


@_price.register
def _tangent_space(step: TangentSpace, n_rows: int, shape: Shape) -> tuple[float, Shape]:
    n_bands, size, _ = shape
    n_logs = n_bands * (1.3 * n_rows + 3 * min(n_rows, step.max_matrices or n_rows))
    return (4e-6 + 7e-10 * size**3) * n_logs, (n_bands * size * (size + 1) // 2,)


@_price.register
def _mhra(step: MHRA, n_rows: int, shape: Shape) -> tuple[float, Shape]:
    n_states = step.n_states if isinstance(step.n_states, int) else 45
    search = 1.5e-5 * step.population * min(step.generations, 3 * step.patience)
    windows = 1.3 * n_rows * (3e-6 * shape[1] + 8e-10 * shape[1] ** 2)
    n_sets = sum(n_states**level for level in range(step.max_level + 1))
    return 8e-4 * step.n_points + search + windows, (7 * n_sets,)


@_price.register
def _joined(step: Joined, n_rows: int, shape: Shape) -> tuple[float, Shape]:
    prices = [_price(one, n_rows, shape) for one in step.transformers]
    return sum(seconds for seconds, _ in prices), (sum(own[0] for _, own in prices),)


@_price.register
def _lasso(step: LassoStability, n_rows: int, shape: Shape) -> tuple[float, Shape]:
    return 2e-7 * step.n_runs * n_rows * shape[0], (step.fallback_features,)


@_price.register
def _channels(step: FeatureChannelSelector, n_rows: int, shape: Shape) -> tuple[float, Shape]:
    seconds = step.n_estimators * (0.04 + 1e-7 * n_rows * shape[0])
    return seconds, (step.n_channels * (step.n_features + step.n_always),)


@_price.register
def _rfw(step: RFW, n_rows: int, shape: Shape) -> tuple[float, Shape]:
    n_segments, kept = min(n_rows * shape[0], step.max_segments), min(shape[1], step.n_features)
    n_weights = step.n_weights
    if step.search == "coarse_to_fine":
        n_weights = int((coarse_to_fine(lambda i: -abs(i - n_weights // 2), n_weights) <= 0).sum())
    search = (step.inner_folds - 1) * n_weights * _forest(step.n_estimators, n_segments, kept)
    return 2 * _forest(step.n_estimators, n_segments, shape[1]) + search, (shape[0], kept)


@_price.register
def _trees(model: RandomForest | AdaBoost, n_rows: int, shape: Shape) -> tuple[float, Shape]:
    return _forest(model.n_estimators, n_rows, math.prod(shape)), shape


@_price.register
def _boosting(model: XGBoost, n_rows: int, shape: Shape) -> tuple[float, Shape]:
    return model.n_estimators * math.prod(shape) * (5e-5 + 1e-8 * n_rows), shape


@_price.register
def _network(model: NetworkClassifier, n_rows: int, shape: Shape) -> tuple[float, Shape]:
    n_epochs = min(model.max_epochs, _EPOCHS_TO_PATIENCE * (model.patience or model.max_epochs))
    per_row = model.items_per_row(shape)
    n_items = max(n_rows * per_row, model.epoch_steps * min(model.batch_size, n_rows * per_row))
    if isinstance(model, CRNN4D):
        each = _SEGMENT * shape[0]
    else:
        each = (_PIXEL if isinstance(model, LeNet5) else 4 * _PIXEL) * math.prod(shape) / per_row
    return n_epochs * n_items * (each + 4e-3 / model.batch_size), shape
