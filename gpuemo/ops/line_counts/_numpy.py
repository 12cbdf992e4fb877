import numpy as np

from gpuemo.backend import cuda
from gpuemo.backend.arrays import shannon_entropy
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import Embedding, raw_distances


def lines(
    series: Array, limits: Array, embedding: Embedding, first_lag: int, shortest: int
) -> tuple[Array, Array]:
    """Diagonal lines from `first_lag` upward by length, and the `totals` of the vertical ones."""
    n_states = series.shape[1] - embedding.span
    result = np.zeros((len(series), 2, n_states + 1), np.int64)
    for x, limit, (diagonals, verticals) in zip(series, limits, result, strict=True):
        diagonal_runs, vertical_runs = np.zeros((2, n_states), np.int64)
        for i in range(n_states):
            recurs = raw_distances(x, slice(i, i + 1), embedding)[0] <= limit
            by_lag = np.pad(recurs[i:], (0, i))
            by_lag[:first_lag] = False
            diagonal_runs = _extend(diagonal_runs, by_lag, diagonals)
            vertical_runs = _extend(vertical_runs, recurs, verticals)
        _extend(diagonal_runs, np.zeros(n_states, bool), diagonals)
        _extend(vertical_runs, np.zeros(n_states, bool), verticals)
    return result[:, 0], totals(result[:, 1], shortest)


def totals(histogram: Array, shortest: int) -> Array:
    """All points, the points in lines of at least `shortest`, those lines, and the longest."""
    xp = cuda.namespace(histogram)
    lengths = xp.arange(histogram.shape[1], dtype=np.float64)
    points = histogram * lengths
    counts = (part.sum(axis=1) for part in (points, points[:, shortest:], histogram[:, shortest:]))
    return xp.stack([*counts, ((histogram > 0) * lengths).max(axis=1)], axis=1)


def describe(histogram: Array, shortest: int) -> tuple[Array, Array]:
    """The `totals`, and the entropy of the lengths from `shortest` on."""
    return totals(histogram, shortest), shannon_entropy(histogram[:, shortest:])


def _extend(runs: Array, recurs: Array, histogram: Array) -> Array:
    """Lengthen the runs that go on, and count those that end."""
    np.add.at(histogram, runs[~recurs & (runs > 0)], 1)
    return (runs + 1) * recurs
