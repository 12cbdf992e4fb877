"""The sums that run along a segment step by step. A segment in each lane keeps the processor busy.

`x` has a column for each segment, which starts at 0, and each result is a row of as many values.
"""

from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import inlined
from gpuemo.core.typing import Array
from gpuemo.ops._lanes import LANES, logarithm

N_SUMS = 10
MEAN, VARIANCE, SLOPES, BENDS, PATH, REACH, TURNS = range(7)
SHORT_PAIRS, LONG_PAIRS, APPROXIMATE = range(7, N_SUMS)
_TOLERANCE = 0.2
#: One float holds two counts: that of short templates, and this many times that of long ones.
_LONG = 2.0**26
#: So many counts can be multiplied without overflow, and share one logarithm.
_FACTORS = 32


@inlined
def _row(x: Array, index: int) -> Any:
    return simd.load(x, index * LANES, LANES)


@inlined
def sum_steps(x: Array, sums: Array) -> None:
    """The rows up to `TURNS`. `SLOPES` and `BENDS` are variances too."""
    n, mean = len(x), _row(x, 0)
    for t in range(1, n):
        mean += _row(x, t)
    mean, slope = mean / n, _row(x, 1)
    mean_slope = _row(x, n - 1) / (n - 1)
    mean_bend = (_row(x, n - 1) - _row(x, n - 2) - slope) / (n - 2)
    spread = mean * mean + (slope - mean) * (slope - mean)
    slopes = (slope - mean_slope) * (slope - mean_slope)
    path = reach = simd.absolute(slope)
    bends = turns = nothing = _row(x, 0)
    for t in range(2, n):
        before, slope = slope, _row(x, t) - _row(x, t - 1)
        a, b, c = _row(x, t) - mean, slope - mean_slope, slope - before - mean_bend
        spread, slopes, bends = spread + a * a, slopes + b * b, bends + c * c
        path, reach = path + simd.absolute(slope), simd.maximum(reach, simd.absolute(_row(x, t)))
        rises, rose = simd.ones_at_most(nothing, slope), simd.ones_at_most(nothing, before)
        turns += simd.absolute(rises - rose)
    found = mean, spread / n, slopes / (n - 1), bends / (n - 2), path, reach, turns
    for row, values in enumerate(found):
        simd.store(sums, row * LANES, values)


@inlined
def match_templates(x: Array, counts: Array, sums: Array) -> None:
    """Templates of two and of three samples: their pairs, and the approximate entropy.

    Each pair of samples is compared once, on the way up its diagonal. `counts` is scratch.
    """
    n, nothing = len(x), _row(x, 0)
    radius = simd.sqrt(_row(sums, VARIANCE)) * _TOLERANCE
    for i in range(n):
        simd.store(counts, i * LANES, nothing + (1 + _LONG))  # each matches itself
    for lag in range(1, n - 1):
        second, third = nothing, nothing + 1  # what the pairs that follow make a match worth
        for i in range(n - lag - 1, -1, -1):
            gap = simd.absolute(_row(x, i) - _row(x, i + lag))
            close = simd.where_at_most(gap, radius, 1, 0)
            for row in (i, i + lag):
                simd.store(counts, row * LANES, simd.fused(close, second, _row(counts, row)))
            second, third = close * third, simd.fused(close, _LONG, nothing + 1)

    # The last short template has no long one. Sample entropy leaves it out altogether.
    last = _row(counts, n - 2) - _LONG
    short_pairs, long_pairs = nothing + 1 - last, nothing
    shorts, longs, logs = last, nothing + 1, nothing
    for i in range(n - 2):
        long = simd.floor(_row(counts, i) * (1 / _LONG))
        short = _row(counts, i) - long * _LONG
        short_pairs, long_pairs = short_pairs + short - 1, long_pairs + long - 1
        shorts, longs = shorts * short, longs * long
        if (n - 3 - i) % _FACTORS == 0:
            logs += logarithm(shorts) / (n - 1) - logarithm(longs) / (n - 2)
            shorts = longs = nothing + 1
    simd.store(sums, SHORT_PAIRS * LANES, short_pairs)
    simd.store(sums, LONG_PAIRS * LANES, long_pairs)
    simd.store(sums, APPROXIMATE * LANES, logs - np.log((n - 1) / (n - 2)))
