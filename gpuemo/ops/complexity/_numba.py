import math
from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops._lanes import LANES, count_groups, interleave

_WIDE = 16


def curve_lengths(series: Array, weights: Array) -> Array:
    result = np.empty((len(series), len(weights)))
    in_parallel(_curve_lengths, len(series), series, np.pad(weights, ((0, 0), (0, LANES))), result)
    return result


def rescaled_ranges(series: Array, sizes: Array) -> Array:
    result = np.empty((len(series), len(sizes)))
    in_parallel(_rescaled_ranges, count_groups(series), series, sizes, result)
    return result


def variances(series: Array) -> Array:
    result = np.empty(len(series))
    in_parallel(_variances, len(series), series.astype(np.float64, order="C", copy=False), result)
    return result


@inlined
def _sum_about(x: Array, origin: float, mean: float, is_squared: bool) -> float:
    lanes, whole = simd.widen(simd.zeros(_WIDE)), len(x) - len(x) % _WIDE
    for t in range(0, whole, _WIDE):
        offsets = simd.load(x, t, _WIDE) - origin - mean
        lanes += offsets * offsets if is_squared else offsets
    total = simd.total(lanes)
    for t in range(whole, len(x)):
        total += (x[t] - origin - mean) ** (1 + is_squared)
    return total


@kernel
def _variances(start: int, stop: int, series: Array, result: Array) -> None:
    """Taking the first sample out makes that of a flat series exactly 0."""
    for item in range(start, stop):
        x = series[item]
        mean = _sum_about(x, x[0], 0.0, False) / len(x)
        result[item] = _sum_about(x, x[0], mean, True) / len(x)


@inlined
def curve_length(x: Array, length: int, weights: Array, lag: int) -> float:
    """`x` and each row of `weights` end in a vector of zeros."""
    total = simd.load(x, length, LANES)
    for t in range(0, length - lag, LANES):
        step = simd.absolute(simd.load(x, t + lag, LANES) - simd.load(x, t, LANES))
        total += step * simd.load(weights, (lag - 1) * weights.shape[1] + t, LANES)
    return simd.total(total)


@inlined
def rescaled_range(x: Array, size: int) -> Any:
    """For each column of `x`: the mean over the blocks that are not flat."""
    total = n_blocks = nothing = simd.widen(simd.zeros(LANES))
    for first in range(0, (len(x) - size + 1) * LANES, size * LANES):
        origin, mean = simd.load(x, first, LANES), nothing
        for t in range(size):
            mean += simd.load(x, first + t * LANES, LANES) - origin
        mean = mean / size
        walk = squares = nothing
        lowest, highest = nothing + math.inf, nothing - math.inf
        for t in range(size):
            deviation = simd.load(x, first + t * LANES, LANES) - origin - mean
            walk, squares = walk + deviation, simd.fused(deviation, deviation, squares)
            lowest, highest = simd.minimum(lowest, walk), simd.maximum(highest, walk)
        total += simd.where_at_most(squares, 0, 0, (highest - lowest) / simd.sqrt(squares / size))
        n_blocks += simd.where_at_most(squares, 0, 0, 1)
    return total / simd.maximum(n_blocks, 1)


@kernel
def _curve_lengths(start: int, stop: int, series: Array, weights: Array, result: Array) -> None:
    length = series.shape[1]
    x = np.zeros(length + LANES)
    for item in range(start, stop):
        for t in range(length):
            x[t] = series[item, t]
        for lag in range(1, len(weights) + 1):
            result[item, lag - 1] = curve_length(x, length, weights, lag)


@kernel
def _rescaled_ranges(start: int, stop: int, series: Array, sizes: Array, result: Array) -> None:
    x, lanes = np.zeros((series.shape[1], LANES)), np.empty(LANES)
    for first in range(start * LANES, stop * LANES, LANES):
        interleave(series[first : first + LANES], x)
        for column, size in enumerate(sizes):
            simd.store(lanes, 0, rescaled_range(x, size))
            for lane in range(min(LANES, len(series) - first)):
                result[first + lane, column] = lanes[lane]
