"""A sample's neighbours are a string of bits; a template's matches are those strings ANDed."""

import numpy as np

from gpuemo._typing import Array
from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, kernel

WORD = 64


def matches(series: Array, radii: Array, order: int) -> Array:
    counts = np.zeros((len(series), 2, series.shape[1] - order + 1), np.int32)
    in_parallel(_count, len(series), series, radii, order, counts)
    return counts


@kernel
def _count(start: int, stop: int, series: Array, radii: Array, order: int, counts: Array) -> None:
    length, n_templates = series.shape[1], counts.shape[2]
    stride = WORD - order  # words overlap, so that every template lies within one
    x = np.full(length + WORD, np.inf)  # nothing is close to the padding
    close = np.zeros(length + 1, np.uint64)
    for item in range(start, stop):
        for t in range(length):
            x[t] = series[item, t]
        first = 0
        while first < n_templates:
            others = simd.load(x, first, WORD)
            for t in range(length):
                close[t] = simd.bits_at_most(simd.absolute(others - x[t]), radii[item])
            is_last = first + WORD >= length
            own = ~np.uint64(0) >> np.uint64(0 if is_last else order)
            for i in range(n_templates):
                matched = own
                for k in range(order):
                    matched &= close[np.uint64(i + k)] >> np.uint64(k)
                counts[item, 0, i] += simd.count_bits(matched)
                extended = close[np.uint64(i + order)] >> np.uint64(order)
                counts[item, 1, i] += simd.count_bits(matched & extended)
            first = n_templates if is_last else first + stride
