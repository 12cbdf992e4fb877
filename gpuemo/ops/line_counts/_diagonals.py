"""Diagonals of a recurrence plot as strings of bits, with a diagonal in each lane.

Going up the diagonals, each difference of two samples is worked out once, and kept to serve the
other coordinates of the states that follow.
"""

from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import EUCLIDEAN, MAXIMUM
from gpuemo.ops._embedding_numba import LANES, WORD, Lags, begun

_HALF = WORD // 2
#: Read from memory, a bit costs no arithmetic.
_BITS = np.uint32(1) << np.arange(_HALF, dtype=np.uint32)


@kernel
def diagonal_scratch(lags: Lags) -> tuple[Array, Array]:
    """Terms for a cache-sized stretch of states and one more span, and three rows of bits."""
    n_terms = (2 + lags[-1] // _HALF) * WORD + lags[-1]
    return simd.scratch(n_terms, LANES), np.zeros((3, LANES), np.uint32)


@inlined
def fill_diagonals(
    x: Array,
    n: int,
    lag: int,
    lags: Lags,
    metric: int,
    limit: float,
    scratch: tuple[Array, Array],
    rows: Array,
    width: int,
) -> None:
    """Bit i of row k says whether state i recurs with state i + lag + k; row 0 has n such pairs.

    The rows, of `width` words, lie one after another.
    """
    words, (terms, lanes) = rows[: LANES * width].reshape(LANES, width), scratch
    stretch = len(terms) - lags[-1]
    for first in range(0, n, stretch):
        own, others, count = x[first:], x[first + lag :], min(stretch, n - first)
        # A constant gives the usual case a copy that has no branches.
        if metric == EUCLIDEAN:
            _fill(own, others, count, lags, EUCLIDEAN, limit, terms, lanes, words, first // WORD)
        else:
            _fill(own, others, count, lags, metric, limit, terms, lanes, words, first // WORD)
    for lane in range(min(LANES, n)):
        last, count = divmod(n - lane, WORD)
        words[lane, last] &= (np.uint64(1) << np.uint64(count)) - np.uint64(1)
        words[lane, last + 1] = words[lane, width - 1] = 0


@inlined
def _term(own: Array, others: Array, i: int, metric: int, terms: Array) -> Any:
    term = begun(simd.load(others, i, LANES) - own[np.uint64(i)], metric)
    simd.store(terms, i * LANES, term)
    return term


@inlined
def _fill(
    own: Array,
    others: Array,
    count: int,
    lags: Lags,
    metric: int,
    limit: float,
    terms: Array,
    lanes: Array,
    words: Array,
    first_word: int,
) -> None:
    """Row 0 of `lanes` is zero, and the next two take the halves of a word."""
    for i in range(count, count + lags[-1]):
        _term(own, others, i, metric, terms)
    for w in range((count - 1) // WORD, -1, -1):
        for half in range(1, -1, -1):
            bits, first = simd.load(lanes, 0, LANES), w * WORD + half * _HALF
            for i in range(min(first + _HALF, count) - 1, first - 1, -1):
                total = _term(own, others, i, metric, terms)
                for k in range(1, len(lags)):
                    term = simd.load(terms, (i + lags[k]) * LANES, LANES)
                    total = simd.maximum(total, term) if metric == MAXIMUM else total + term
                bits = simd.set_at_most(bits, _BITS[np.uint64(i - first)], total, limit)
            simd.store(lanes, (1 + half) * LANES, bits)
        for lane in range(LANES):
            high = np.uint64(lanes[2, lane]) << np.uint64(_HALF)
            words[lane, np.uint64(first_word + w)] = high | lanes[1, lane]
