"""Estimate the delay, dimension and neighbour count of the topology method, on the host.

Each function averages its criterion over all the series, or point sets, that it is given.
"""

from typing import Any

import numpy as np
import scipy

from gpuemo.backend import cuda
from gpuemo.backend.arrays import divide, without_offset
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_integer
from gpuemo.core.typing import Array
from gpuemo.ops._call import check_length, real_array
from gpuemo.ops._docs import SHARED
from gpuemo.ops._embedding import delay_embed
from gpuemo.ops.manifold import _numpy as manifold

_MOST_STATES = 2000


@takes(SHARED, max_delay="The longest delay to try, in samples.")
def estimate_delay(x: Any, *, max_delay: int = 20) -> int:
    """Estimate the delay for an embedding.

    It is the cyclic shift whose quadratic regression predicts the series with the least error.

    Returns
    -------
    int
        One delay for all series, in samples.

    References
    ----------
    Zhu et al. 2025, doi 10.3390/e27101084.

    Examples
    --------
    >>> estimate_delay(np.random.default_rng(0).normal(size=500).cumsum())
    1
    """
    errors = np.zeros(check_integer("max_delay", max_delay))
    for series in _standardised(x, max_delay + 3, "estimate_delay"):
        for shift in range(max_delay):
            design = np.vander(np.roll(series, shift + 1), 3)
            fitted = design @ np.linalg.lstsq(design, series)[0]
            errors[shift] += np.mean((series - fitted) ** 2)
    return int(errors.argmin()) + 1


@takes(SHARED, max_dimension="The highest dimension to try.")
def estimate_dimension(x: Any, delay: int = 1, *, max_dimension: int = 10) -> int:
    """Estimate the dimension for an embedding.

    The share of pairs of states closer than one standard deviation falls as the dimension grows
    from 2. The estimate is the knee, where that curve lies farthest below its chord.

    Returns
    -------
    int
        One dimension for all series.

    References
    ----------
    Zhu et al. 2025, doi 10.3390/e27101084.

    Examples
    --------
    >>> 2 < estimate_dimension(np.random.default_rng(0).normal(size=500)) < 10
    True
    """
    dimensions = range(2, check_integer("max_dimension", max_dimension, 3) + 1)
    shares = np.zeros(len(dimensions))
    least = (max_dimension - 1) * check_integer("delay", delay) + 2
    for series in _standardised(x, least, "estimate_dimension"):
        for index, dimension in enumerate(dimensions):
            states = delay_embed(series, dimension, delay)
            shares[index] += np.mean(
                scipy.spatial.distance.pdist(states[:: -(-len(states) // _MOST_STATES)]) < 1
            )
    return dimensions[int((np.linspace(shares[0], shares[-1], len(shares)) - shares).argmax())]


@takes(
    SHARED,
    points="Point sets of shape `(..., N, d)`.",
    max_neighbors="The highest count to try; the lowest is 2.",
)
def estimate_neighbors(points: Any, *, max_neighbors: int = 20) -> int:
    """Estimate how many neighbours LLE should use: the count that rebuilds the points best.

    With regularised weights the error tends to keep falling, so expect a count near the limit.

    Returns
    -------
    int
        One count for all point sets.

    References
    ----------
    Zhu et al. 2025, doi 10.3390/e27101084.

    Examples
    --------
    >>> estimate_neighbors(np.random.default_rng(0).normal(size=(50, 3)), max_neighbors=4)
    4
    """
    points = cuda.to_host(real_array(points, "points", 2)).astype(np.float64)
    counts = range(2, check_integer("max_neighbors", max_neighbors, 2) + 1)
    errors = np.zeros(len(counts))
    if points.shape[-2] <= max_neighbors:
        raise GpuemoError(f"estimate_neighbors needs at least {max_neighbors + 1} points.")
    for cloud in points.reshape(-1, *points.shape[-2:]):
        cloud = np.unique(cloud, axis=0)
        if len(cloud) <= max_neighbors:  # a flat or periodic window says nothing
            continue
        nearest = manifold.neighbours(cloud, max_neighbors)
        for index, count in enumerate(counts):
            weights = manifold.weights(cloud, nearest[:, :count])
            rebuilt = np.einsum("nk,nkd->nd", weights, cloud[nearest[:, :count]])
            errors[index] += np.mean((cloud - rebuilt) ** 2) / cloud.var(axis=0).sum()
    return counts[int(errors.argmin())]


def _standardised(x: Any, least: int, purpose: str) -> Array:
    x = cuda.to_host(real_array(x, "x"))
    check_length(x, least, purpose)
    series = without_offset(x.reshape(-1, x.shape[-1]), np.float64)
    return divide(series - series.mean(axis=1, keepdims=True), series.std(axis=1, keepdims=True))
