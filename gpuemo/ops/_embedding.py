"""The delay embedding and the distance rules that all recurrence operations share."""

from typing import Any, NamedTuple

import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_choice, check_integer
from gpuemo.core.typing import Array
from gpuemo.ops._call import check_length, real_array
from gpuemo.ops._docs import SHARED

METRICS = ("euclidean", "maximum", "manhattan")
EUCLIDEAN, MAXIMUM, MANHATTAN = range(3)  # as in kernels/distance.cuh
NO_THRESHOLD = -1.0
MAX_DIMENSION = 256


class Embedding(NamedTuple):
    """State i is `x[i], x[i + delay], ...`."""

    dimension: int
    delay: int
    metric: int

    @classmethod
    def checked(cls, dimension: int, delay: int, metric: str = "euclidean") -> "Embedding":
        check_choice("metric", metric, METRICS)
        return cls(
            check_integer("dimension", dimension, most=MAX_DIMENSION),
            check_integer("delay", delay),
            METRICS.index(metric),
        )

    @property
    def span(self) -> int:
        return (self.dimension - 1) * self.delay

    @property
    def lags(self) -> tuple[int, ...]:
        """A tuple's length is part of its Numba type, so kernels unroll their loop over it."""
        return tuple(range(0, self.span + 1, self.delay))

    def count_states(self, x: Array) -> int:
        purpose = f"An embedding with dimension={self.dimension} and delay={self.delay}"
        check_length(x, self.span + 1, purpose)
        return int(x.shape[-1]) - self.span

    def limits(self, threshold: Any, x: Array) -> Array:
        """For each series, the bound on its raw distances: θ² if Euclidean, otherwise θ."""
        if threshold is None:
            return np.full(x.shape[:-1], NO_THRESHOLD, np.float32)
        theta = cuda.to_host(real_array(threshold, "threshold", 0)).astype(np.float64)
        if (theta < 0).any():
            raise GpuemoError(f"threshold must not be negative; got {theta.min():g}.")
        try:
            theta = np.broadcast_to(theta, x.shape[:-1])
        except ValueError:
            raise GpuemoError(
                f"threshold must be one number, or one for each series (shape {x.shape[:-1]}); "
                f"got shape {theta.shape}."
            ) from None
        return np.array(theta**2 if self.metric == EUCLIDEAN else theta, np.float32, order="C")

    def kernel_arguments(self) -> tuple[np.int32, ...]:
        return tuple(np.int32(value) for value in self)


@takes(SHARED)
def delay_embed(x: Any, dimension: int, delay: int) -> Array:
    """Turn each series into states: vectors of `dimension` samples, `delay` apart.

    Returns
    -------
    array
        Of shape `(..., T - (dimension - 1) * delay, dimension)`.

    Examples
    --------
    >>> delay_embed([1, 2, 3, 4], dimension=2, delay=2).tolist()
    [[1, 3], [2, 4]]
    """
    x = real_array(x, "x")
    n_states = Embedding.checked(dimension, delay).count_states(x)
    coordinates = [x[..., k * delay : k * delay + n_states] for k in range(dimension)]
    return cuda.namespace(x).stack(coordinates, axis=-1)


def raw_distances(series: Array, rows: slice, embedding: Embedding) -> Array:
    """The definition: distances from the states in `rows` to all states, squared if Euclidean."""
    states = delay_embed(series, embedding.dimension, embedding.delay)
    total = np.zeros((len(states[rows]), len(states)), np.float32)
    for coordinate in states.T:
        gap = np.abs(coordinate[rows, None] - coordinate)
        if embedding.metric == MAXIMUM:
            np.maximum(total, gap, out=total)
        else:
            total += gap * gap if embedding.metric == EUCLIDEAN else gap
    return total


def plot_values(raw: Array, limit: float, embedding: Embedding) -> Array:
    """Raw distances as the cells of a plot: recurrences under a limit, otherwise distances."""
    if limit >= 0:
        return raw <= limit
    return np.sqrt(raw) if embedding.metric == EUCLIDEAN else raw
