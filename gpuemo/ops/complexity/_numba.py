import math

import numpy as np

from gpuemo._typing import Array
from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, kernel

LANES = 8


def curve_lengths(series: Array, weights: Array) -> Array:
    result = np.empty((len(series), len(weights)))
    in_parallel(_curve_lengths, len(series), series, np.pad(weights, ((0, 0), (0, LANES))), result)
    return result


def rescaled_ranges(series: Array, sizes: Array) -> Array:
    result = np.empty((len(series), len(sizes)))
    in_parallel(_rescaled_ranges, len(series), series, sizes, result)
    return result


@kernel
def _curve_lengths(start: int, stop: int, series: Array, weights: Array, result: Array) -> None:
    length = series.shape[1]
    x = np.zeros(length + LANES)
    for item in range(start, stop):
        for t in range(length):
            x[t] = series[item, t]
        for lag in range(1, len(weights) + 1):
            total = simd.load(x, length, LANES)  # the padding: zeros
            for t in range(0, length - lag, LANES):
                step = simd.absolute(simd.load(x, t + lag, LANES) - simd.load(x, t, LANES))
                total += step * simd.load(weights, (lag - 1) * weights.shape[1] + t, LANES)
            result[item, lag - 1] = simd.total(total)


@kernel
def _rescaled_ranges(start: int, stop: int, series: Array, sizes: Array, result: Array) -> None:
    for item in range(start, stop):
        x = series[item]
        for column, size in enumerate(sizes):
            total, n_blocks = 0.0, 0
            for first in range(0, len(x) - size + 1, size):
                mean = 0.0
                for t in range(first, first + size):
                    mean += x[t] - x[first]
                mean /= size
                walk, lowest, highest, squares = 0.0, math.inf, -math.inf, 0.0
                for t in range(first, first + size):
                    deviation = x[t] - x[first] - mean
                    walk += deviation
                    lowest, highest = min(lowest, walk), max(highest, walk)
                    squares += deviation * deviation
                if squares > 0:
                    total += (highest - lowest) / math.sqrt(squares / size)
                    n_blocks += 1
            result[item, column] = total / max(n_blocks, 1)
