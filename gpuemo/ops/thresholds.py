"""Rules that choose a recurrence threshold for each series."""

from typing import Any

import numpy as np
import scipy

from gpuemo.backend import cuda
from gpuemo.backend.arrays import without_offset
from gpuemo.backend.devices import resolve
from gpuemo.backend.memory import batches
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_positive
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, real_array
from gpuemo.ops._docs import SHARED
from gpuemo.ops._embedding import Embedding, delay_embed
from gpuemo.ops.complexity import _numba, _numpy

_SCIPY_METRICS = ("euclidean", "chebyshev", "cityblock")
_RATE_STATES = 2048


@takes(SHARED)
def recurrence_threshold(
    x: Any,
    dimension: int = 1,
    delay: int = 1,
    *,
    share_of_max: float | None = None,
    std_multiple: float | None = None,
    recurrence_rate: float | None = None,
    metric: str = "euclidean",
    backend: str = "auto",
) -> Array:
    """An absolute recurrence threshold for each series, by exactly one of three rules.

    The rate is estimated from 2,048 evenly spaced states where there are more. The two rules that
    need distances run on the host.

    Returns
    -------
    array
        Of shape `(...)`.

    Examples
    --------
    >>> float(recurrence_threshold([0, 1, 4], share_of_max=0.5))
    2.0
    """
    x = real_array(x, "x")
    embedding = Embedding.checked(dimension, delay, metric)
    embedding.count_states(x)
    if sum(rule is not None for rule in (share_of_max, std_multiple, recurrence_rate)) != 1:
        raise GpuemoError("Give exactly one of share_of_max, std_multiple and recurrence_rate.")
    if std_multiple is not None:
        multiple = check_positive("std_multiple", std_multiple)
        call = Call("recurrence_threshold", backend)
        variances = call.choose(_numpy.variances, _numba.variances, _numpy.variances)
        return call.map(lambda series: multiple * variances(series) ** 0.5, x)

    scipy_metric = _SCIPY_METRICS[embedding.metric]

    def threshold(series: Array) -> float:
        states = delay_embed(without_offset(cuda.to_host(series), np.float64), dimension, delay)
        if share_of_max is not None:
            return check_positive("share_of_max", share_of_max, 1) * _diameter(states, scipy_metric)
        rate = check_positive("recurrence_rate", recurrence_rate, 1)
        sample = states[np.linspace(0, len(states) - 1, min(len(states), _RATE_STATES), dtype=int)]
        return float(np.quantile(scipy.spatial.distance.cdist(sample, sample, scipy_metric), rate))

    resolve(backend)
    return Call("recurrence_threshold", "numpy").map(
        lambda series: np.array([threshold(one) for one in series]), x
    )


def _diameter(states: Array, metric: str) -> float:
    """The exact largest distance. The triangle inequality rules most states out beforehand."""
    radii = scipy.spatial.distance.cdist(states.mean(axis=0, keepdims=True), states, metric)[0]
    known = scipy.spatial.distance.cdist(states[[radii.argmax()]], states, metric).max()
    outer = states[radii + radii.max() > known]
    blocks = batches(len(outer), 8 * len(outer))
    return float(
        max(
            [
                known,
                *(
                    scipy.spatial.distance.cdist(outer[rows], outer, metric).max()
                    for rows in blocks
                ),
            ]
        )
    )
