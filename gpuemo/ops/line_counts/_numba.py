"""Each row or diagonal becomes a string of bits, whose runs are found a word at a time."""

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel, thread_count
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import Embedding
from gpuemo.ops._embedding_numba import WORD, Lags, accumulate, padded

_ONE, _TOP = np.uint64(1), np.uint64(WORD - 1)
_BURST = 4


def histograms(series: Array, limits: Array, embedding: Embedding, first_lag: int) -> Array:
    n_states = series.shape[1] - embedding.span
    shares = -(-thread_count() // len(series))  # threads share a series only if there are too few
    result = np.zeros((len(series), shares, 2, n_states + 1), np.int64)
    in_parallel(
        _count,
        len(series) * shares,
        padded(series),
        limits,
        embedding.lags,
        embedding.metric,
        first_lag,
        result,
    )
    return result.sum(axis=1)


@inlined
def _count_runs(words: Array, n_bits: int, edges: Array, histogram: Array) -> None:
    n_words = n_bits // WORD + 1
    words[n_words - 1] &= (_ONE << np.uint64(n_bits % WORD)) - _ONE
    words[n_words] = 0
    n_edges, singles, carry = 0, 0, np.uint64(0)
    for w in range(n_words):
        word = words[w]
        before = (word << _ONE) | carry
        after = (word >> _ONE) | (words[w + 1] << _TOP)
        carry = word >> _TOP
        singles += simd.count_bits(word & ~before & ~after)
        ends = word & (before ^ after)  # the first and last bit of each longer run
        cursor = n_edges
        n_edges += simd.count_bits(ends)
        while True:  # bursts write past the last edge, but spare a mispredicted branch per edge
            for slot in range(_BURST):
                edges[np.uint64(cursor + slot)] = w * WORD + simd.lowest_bit(ends)
                ends &= ends - _ONE
            cursor += _BURST
            if cursor >= n_edges:
                break
    histogram[1] += singles
    for run in range(n_edges // 2):
        histogram[np.uint64(edges[2 * run + 1] - edges[2 * run] + 1)] += 1


@kernel
def _count(
    start: int,
    stop: int,
    series: Array,
    limits: Array,
    lags: Lags,
    metric: int,
    first_lag: int,
    result: Array,
) -> None:
    shares, n_states = result.shape[1], result.shape[3] - 1
    words = np.zeros(n_states // WORD + 2, np.uint64)
    edges = np.empty(n_states + _BURST, np.int32)
    for position in range(start, stop):
        item, share = divmod(position, shares)
        x, limit = series[item], limits[item]
        diagonals, verticals = result[item, share, 0], result[item, share, 1]
        for lag in range(first_lag + share, n_states, shares):
            for w in range((n_states - lag + WORD - 1) // WORD):
                total = simd.zeros(WORD)
                for shift in lags:
                    j = w * WORD + shift
                    gap = simd.load(x, j + lag, WORD) - simd.load(x, j, WORD)
                    total = accumulate(total, gap, metric)
                words[w] = simd.bits_at_most(total, limit)
            _count_runs(words, n_states - lag, edges, diagonals)
        for i in range(share, n_states, shares):  # the plot is symmetric: a row is a column
            for w in range((n_states + WORD - 1) // WORD):
                total = simd.zeros(WORD)
                for shift in lags:
                    gap = simd.load(x, w * WORD + shift, WORD) - x[np.uint64(i + shift)]
                    total = accumulate(total, gap, metric)
                words[w] = simd.bits_at_most(total, limit)
            _count_runs(words, n_states, edges, verticals)
