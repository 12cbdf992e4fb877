"""A small classifier of one person's own, from their labelled calibration."""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from gpuemo.core.typing import Array
from gpuemo.models import Logistic

_PENALTY = 0.01
#: The person's share in the mean of the two log-probabilities.
_WEIGHT = 0.5


def fit_personal(represented: Array, labels: Array) -> Logistic | None:
    """None where there are not two classes to tell apart."""
    if len(set(labels)) < 2:
        return None
    return Logistic(C=_PENALTY).fit(represented, labels)


def with_personal(
    general: Array, classes: Sequence[str], personal: Logistic | None, represented: Array
) -> Array:
    """A class that the calibration lacks keeps the general model's probability."""
    if personal is None:
        return general
    own = [list(classes).index(label) for label in personal.classes_]
    logs = [
        np.log(np.maximum(p, 1e-9)) for p in (general[:, own], personal.predict_proba(represented))
    ]
    result = general.copy()
    shares = softmax((1 - _WEIGHT) * logs[0] + _WEIGHT * logs[1], axis=1)
    result[:, own] = shares * general[:, own].sum(axis=1, keepdims=True)
    return result
