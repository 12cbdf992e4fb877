"""A series in each lane, for work in which every step waits for the one before."""

import math
from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import inlined
from gpuemo.core.typing import Array

LANES = 8


def count_groups(series: Array) -> int:
    return -(-len(series) // LANES)


@inlined
def interleave(series: Array, x: Array) -> None:
    """Put each series, less its first sample, in a column of `x`. The last fills any spare ones."""
    for t in range(series.shape[1]):
        for lane in range(LANES):
            row = np.uint64(min(lane, len(series) - 1))
            x[t, lane] = series[row, t] - series[row, 0]


@inlined
def logarithm(vector: Any) -> Any:
    """Natural, of float64 lanes, to 1e-15. Zeros and subnormal numbers give about -709.

    LLVM would call the C library for each lane.
    """
    scaled = vector * math.sqrt(2)
    mantissa = simd.with_bits(scaled, 0x7FF << 52, 1023 << 52)
    ratio = (mantissa - math.sqrt(2)) / (mantissa + math.sqrt(2))
    square, series = ratio * ratio, simd.filled(ratio, 2 / 19)
    for power in range(17, 0, -2):  # of 2 artanh(ratio)
        series = simd.fused(series, square, simd.filled(square, 2 / power))
    return simd.fused(simd.exponent(scaled), math.log(2), series * ratio)
