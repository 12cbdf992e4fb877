"""The distance rules of `_embedding`, a vector of states at a time."""

from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.arrays import without_offset
from gpuemo.backend.threads import inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import EUCLIDEAN, MAXIMUM

LANES = 16
WORD = 64
Lags = tuple[int, ...]


def centred_and_padded(series: Array) -> Array:
    """`without_offset` in float32, with room for a whole word of lanes past each series' end."""
    if series.dtype not in (np.float32, np.float64):  # the kernel is for the usual types
        series = without_offset(series, np.float32)
    copy = np.empty((len(series), series.shape[1] + WORD), np.float32)
    _centre(np.ascontiguousarray(series), copy)
    return copy


@kernel
def _centre(series: Array, copy: Array) -> None:
    for item in range(len(series)):
        x, row, offset = series[item], copy[item], series[item, 0]
        for t in range(len(x)):
            row[t] = x[t] - offset
        row[len(x) :] = 0


@inlined
def begun(gap: Any, metric: int) -> Any:
    return gap * gap if metric == EUCLIDEAN else simd.absolute(gap)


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
    total = begun(simd.load_input(x, j, LANES) - x[np.uint64(i)], metric)
    for k in range(1, len(lags)):
        gap = simd.load_input(x, j + lags[k], LANES) - x[np.uint64(i + lags[k])]
        total = accumulate(total, gap, metric)
    return total


@inlined
def plot_values(raw: Any, limit: float, metric: int) -> Any:
    if limit >= 0:
        return simd.ones_at_most(raw, limit)
    return simd.sqrt(raw) if metric == EUCLIDEAN else raw
