"""Each pair of states is compared once: each diagonal above the main one becomes a string of bits.

Its runs are the diagonal lines, and `_verticals` finds the others in the same strings.
"""

import math

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel, thread_count
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import Embedding
from gpuemo.ops._embedding_numba import (
    LANES,
    WORD,
    Lags,
    centred_and_padded,
)
from gpuemo.ops.line_counts._diagonals import diagonal_scratch, fill_diagonals
from gpuemo.ops.line_counts._verticals import (
    LONGER_STRETCHES,
    LONGEST,
    POINTS,
    STRETCHES,
    count_stretches,
    follow,
    keep_filled,
    reach,
    stretches_across,
)

_ONE, _TOP, _ALL = np.uint64(1), np.uint64(WORD - 1), np.uint64(2**WORD - 1)
_BURST = 4


def lines(
    series: Array, limits: Array, embedding: Embedding, first_lag: int, shortest: int
) -> tuple[Array, Array]:
    n_states = series.shape[1] - embedding.span
    shares = -(-thread_count() // len(series))  # threads share a series only if there are too few
    diagonals = np.zeros((len(series), shares, n_states + 1), np.int64)
    counts = np.zeros((len(series), shares, 4), np.int64)
    arguments = centred_and_padded(series), limits, embedding.lags, embedding.metric, first_lag
    in_parallel(
        _count, len(series) * shares, *arguments, min(shortest, n_states + 1), diagonals, counts
    )
    points, stretches, longer = counts[..., :LONGEST].sum(axis=1).T
    n_lines = stretches - longer
    vertical = points, stretches + (shortest - 1) * n_lines, n_lines, counts[..., LONGEST].max(1)
    return diagonals.sum(axis=1), np.column_stack(vertical).astype(np.float64)


@kernel
def describe(histogram: Array, shortest: int) -> tuple[Array, Array]:
    totals, entropy = np.zeros((len(histogram), 4)), np.zeros(len(histogram))
    for item in range(len(histogram)):
        counts, points, in_lines, n_lines, longest = histogram[item], 0, 0, 0, 0
        for length in range(len(counts)):
            if counts[length]:
                points, longest = points + counts[length] * length, length
                in_lines += counts[length] * length * (length >= shortest)
                n_lines += counts[length] * (length >= shortest)
        for length in range(shortest, longest + 1):
            if counts[length]:
                entropy[item] -= counts[length] / n_lines * math.log(counts[length] / n_lines)
        for column, total in enumerate((points, in_lines, n_lines, longest)):
            totals[item, column] = total
    return totals, entropy


@inlined
def _count_runs(words: Array, ends: Array, busy: Array, edges: Array, histogram: Array) -> None:
    """Of the runs in `words[1:-1]`. The next three are scratch."""
    singles, n_busy, n_edges = 0, 0, 0
    for w in range(len(words) - 2):
        word = words[w + 1]
        before = (word << _ONE) | (words[w] >> _TOP)
        after = (word >> _ONE) | (words[w + 2] << _TOP)
        singles += simd.count_bits(word & ~before & ~after)
        ends[w] = word & (before ^ after)  # the first and last bit of each longer run
    for w in range(len(words) - 2):
        busy[np.uint64(n_busy)] = w
        n_busy += ends[w] != 0
    for index in range(n_busy):
        word, cursor = ends[busy[index]], n_edges
        n_edges += simd.count_bits(word)
        while True:  # bursts write past the last edge, but spare a mispredicted branch per edge
            for slot in range(_BURST):
                edges[np.uint64(cursor + slot)] = busy[index] * WORD + simd.lowest_bit(word)
                word &= word - _ONE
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
    shortest: int,
    diagonals: Array,
    counts: Array,
) -> None:
    shares, n_states = diagonals.shape[1], diagonals.shape[2] - 1
    widest = n_states // WORD + 2
    # A group of diagonals lies in one string, where each ends in an empty word.
    group = np.zeros(LANES * widest + 1, np.uint64)
    scratch = diagonal_scratch(lags)
    latest = np.empty((2, shortest, widest), np.uint64)
    work = np.zeros((2, (LANES + 1) * widest), np.uint64)
    busy, edges = np.empty(LANES * widest, np.uint32), np.empty(LANES * n_states + _BURST, np.int32)
    # A line that beats the longest so far fills a whole block of half as many diagonals.
    filled, unused = np.empty((2, 2, widest + 1), np.uint64), np.zeros(4, np.int64)
    for position in range(start, stop):
        item, share = divmod(position, shares)
        x, limit, found = series[item], limits[item], counts[item, share]
        for i in range(share, n_states, shares):
            left, right = reach(x, n_states, i, i, lags, metric, limit)
            found[POINTS] += 1
            found[STRETCHES] += stretches_across(left, right, shortest)
            found[LONGER_STRETCHES] += stretches_across(left, right, shortest + 1)
            found[LONGEST] = max(found[LONGEST], left + right + 1)

        first = 1 + int((n_states - 1) * (1 - math.sqrt(1 - share / shares)))
        last = 1 + int((n_states - 1) * (1 - math.sqrt(1 - (share + 1) / shares)))
        latest[:], filled[:] = 0, _ALL
        block_end, lag = first + found[LONGEST] // 2, max(first - shortest, 1)
        while lag < last:  # the diagonals before the first only start its stretches
            is_own, width = lag >= first, (n_states - lag) // WORD + 2
            count = min(LANES, (last if is_own else first) - lag)
            fill_diagonals(x, n_states - lag, lag, lags, metric, limit, scratch, group[1:], width)
            words = group[1 : 1 + count * width]
            count_stretches(words, width, latest, work, found if is_own else unused)
            if is_own:
                lined = group[max(first_lag - lag, 0) * width : count * width + 1]
                _count_runs(lined, work[0], busy, edges, diagonals[item, share])
                for own in range(lag, lag + count):
                    keep_filled(filled, own % 2, words, (own - lag) * width, width)
                    if own == block_end or own == last - 1:
                        follow(x, n_states, own, lags, metric, limit, filled[own % 2], found)
                        filled[:], block_end = _ALL, own + 1 + found[LONGEST] // 2
            lag += count
