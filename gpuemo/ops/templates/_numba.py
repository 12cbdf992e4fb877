"""A sample's neighbours are a string of bits; a template's matches are those strings ANDed."""

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array

WORD = 64


def matches(series: Array, radii: Array, order: int) -> Array:
    counts = np.empty((len(series), 2, series.shape[1] - order + 1), np.int32)
    in_parallel(_count, len(series), series, radii, order, counts)
    return counts


@inlined
def _count_matches(x: Array, radius: float, order: int, close: Array, counts: Array) -> None:
    """`x` ends in a word of infinities, which nothing is close to. `close` is scratch."""
    length, n_templates, first = len(x) - WORD, counts.shape[1], 0
    counts[:] = 0
    while first < n_templates:
        others = simd.load(x, first, WORD)
        for t in range(length):
            close[t] = simd.bits_at_most(simd.absolute(others - x[t]), radius)
        is_last = first + WORD >= length
        own = ~np.uint64(0) >> np.uint64(0 if is_last else order)
        for i in range(n_templates):
            matched = own
            for k in range(order):
                matched &= close[np.uint64(i + k)] >> np.uint64(k)
            counts[0, i] += simd.count_bits(matched)
            extended = close[np.uint64(i + order)] >> np.uint64(order)
            counts[1, i] += simd.count_bits(matched & extended)
        # Words overlap, so that every template lies within one.
        first = n_templates if is_last else first + WORD - order


@kernel
def _count(start: int, stop: int, series: Array, radii: Array, order: int, counts: Array) -> None:
    length = series.shape[1]
    x, close = np.full(length + WORD, np.inf), np.zeros(length + 1, np.uint64)
    for item in range(start, stop):
        for t in range(length):
            x[t] = series[item, t]
        _count_matches(x, radii[item], order, close, counts[item])
