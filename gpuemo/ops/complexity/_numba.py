import math

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array

LANES = 8


def curve_lengths(series: Array, weights: Array) -> Array:
    result = np.empty((len(series), len(weights)))
    in_parallel(_curve_lengths, len(series), series, np.pad(weights, ((0, 0), (0, LANES))), result)
    return result


def rescaled_ranges(series: Array, sizes: Array) -> Array:
    result = np.empty((len(series), len(sizes)))
    in_parallel(_rescaled_ranges, len(series), series, sizes, result)
    return result


@inlined
def curve_length(x: Array, length: int, weights: Array, lag: int) -> float:
    """`x` and each row of `weights` end in a vector of zeros."""
    total = simd.load(x, length, LANES)
    for t in range(0, length - lag, LANES):
        step = simd.absolute(simd.load(x, t + lag, LANES) - simd.load(x, t, LANES))
        total += step * simd.load(weights, (lag - 1) * weights.shape[1] + t, LANES)
    return simd.total(total)


@inlined
def rescaled_range(x: Array, size: int) -> float:
    """`size` is a multiple of the lanes."""
    total, n_blocks = 0.0, 0
    for first in range(0, len(x) - size + 1, size):
        block = x[first : first + size]
        sums = simd.load(block, 0, LANES) - block[0]
        for t in range(LANES, size, LANES):
            sums += simd.load(block, t, LANES) - block[0]
        mean = simd.total(sums) / size
        walk, lowest, highest, squares = 0.0, math.inf, -math.inf, 0.0
        for t in range(size):
            deviation = block[t] - block[0] - mean
            walk += deviation
            lowest, highest = min(lowest, walk), max(highest, walk)
            squares += deviation * deviation
        if squares > 0:
            total += (highest - lowest) / math.sqrt(squares / size)
            n_blocks += 1
    return total / max(n_blocks, 1)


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
    for item in range(start, stop):
        for column, size in enumerate(sizes):
            result[item, column] = rescaled_range(series[item], size)
