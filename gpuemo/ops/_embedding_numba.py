"""The distance rules of `_embedding`, a vector of states at a time."""

from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import inlined
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import EUCLIDEAN, MAXIMUM

LANES = 16
WORD = 64
Lags = tuple[int, ...]


def padded(series: Array) -> Array:
    """A copy with room for a whole word of lanes past the end of each series."""
    copy = np.zeros((len(series), series.shape[1] + WORD), series.dtype)
    copy[:, :-WORD] = series
    return copy


@inlined
def accumulate(total: Any, gap: Any, metric: int) -> Any:
    if metric == EUCLIDEAN:
        return total + gap * gap
    if metric == MAXIMUM:
        return simd.maximum(total, simd.absolute(gap))
    return total + simd.absolute(gap)


@inlined
def raw_distances(x: Array, i: int, j: int, lags: Lags, metric: int) -> Any:
    """From the state at sample i to those at samples j, j + 1, ..."""
    total = simd.zeros(LANES)
    for lag in lags:
        gap = simd.load(x, j + lag, LANES) - x[np.uint64(i + lag)]
        total = accumulate(total, gap, metric)
    return total


@inlined
def plot_values(raw: Any, limit: float, metric: int) -> Any:
    if limit >= 0:
        return simd.ones_at_most(raw, limit)
    return simd.sqrt(raw) if metric == EUCLIDEAN else raw
