import numpy as np

from gpuemo.core.typing import Array
from gpuemo.ops._embedding import Embedding, raw_distances


def histograms(series: Array, limits: Array, embedding: Embedding, first_lag: int) -> Array:
    """Lines by length, `(n, 2, N + 1)`: diagonals from `first_lag` upward, then verticals."""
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
    return result


def _extend(runs: Array, recurs: Array, histogram: Array) -> Array:
    """Lengthen the runs that go on, and count those that end."""
    np.add.at(histogram, runs[~recurs & (runs > 0)], 1)
    return (runs + 1) * recurs
