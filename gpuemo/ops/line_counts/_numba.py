"""Each pair of states is compared once: each diagonal above the main one becomes a string of bits.

Its runs are the diagonal lines. Vertical lines cross the diagonals, and need no histogram: the
number of lines and of their points follows from how many stretches of 1, v and v + 1 cells recur
throughout. Those are counted 64 columns at a time, by ANDing each diagonal with the ones before.
The plot is symmetric, so what lies left of the main diagonal in a row lies above it in a column.
"""

import math

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel, thread_count
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import Embedding
from gpuemo.ops._embedding_numba import LANES, WORD, Lags, accumulate, padded, raw_distances

_ONE, _TOP, _ALL = np.uint64(1), np.uint64(WORD - 1), np.uint64(2**WORD - 1)
_BURST = 4
_ROWS, _COLUMNS = range(2)
_POINTS, _STRETCHES, _LONGER_STRETCHES, _LONGEST = range(4)


def lines(
    series: Array, limits: Array, embedding: Embedding, first_lag: int, shortest: int
) -> tuple[Array, Array]:
    n_states = series.shape[1] - embedding.span
    shares = -(-thread_count() // len(series))  # threads share a series only if there are too few
    diagonals = np.zeros((len(series), shares, n_states + 1), np.int64)
    counts = np.zeros((len(series), shares, 4), np.int64)
    arguments = padded(series), limits, embedding.lags, embedding.metric, first_lag
    in_parallel(
        _count, len(series) * shares, *arguments, min(shortest, n_states + 1), diagonals, counts
    )
    points, stretches, longer = counts[..., :_LONGEST].sum(axis=1).T
    n_lines = stretches - longer
    vertical = points, stretches + (shortest - 1) * n_lines, n_lines, counts[..., _LONGEST].max(1)
    return diagonals.sum(axis=1), np.column_stack(vertical).astype(np.float64)


@inlined
def _count_runs(words: Array, n_words: int, edges: Array, histogram: Array) -> None:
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


@inlined
def _diagonal(
    x: Array, n: int, lag: int, lags: Lags, metric: int, limit: float, words: Array
) -> None:
    """Bit i says whether state i recurs with state i + lag, for the n such pairs."""
    for w in range(n // WORD + 1):
        total = simd.zeros(WORD)
        for shift in lags:
            j = w * WORD + shift
            gap = simd.load(x, j + lag, WORD) - simd.load(x, j, WORD)
            total = accumulate(total, gap, metric)
        words[w] = simd.bits_at_most(total, limit)
    words[n // WORD] &= (_ONE << np.uint64(n % WORD)) - _ONE
    words[n // WORD + 1] = 0


@inlined
def _continue(before: Array, words: Array, n_words: int, side: int, after: Array) -> int:
    """Keep the stretches that reach this diagonal too, and count them."""
    count = 0
    if side == _ROWS:
        for w in range(n_words):
            after[w] = kept = before[w] & words[w]
            count += simd.count_bits(kept)
    else:  # a column meets the next diagonal one bit earlier
        for w in range(n_words):
            after[w] = kept = ((before[w] >> _ONE) | (before[w + 1] << _TOP)) & words[w]
            count += simd.count_bits(kept)
    after[n_words] = 0
    return count


@kernel
def _reach(
    x: Array, n_states: int, i: int, j: int, lags: Lags, metric: int, limit: float
) -> tuple[int, int]:
    """How far the line through cell j of row i goes on, to the left and to the right."""
    right = j + 1
    while right < n_states:
        recurs = simd.bits_at_most(raw_distances(x, i, right, lags, metric), limit)
        right += simd.lowest_bit(~recurs)
        if simd.lowest_bit(~recurs) < LANES:
            break
    left = j
    while left > 0:
        first = max(left - LANES, 0)
        recurs = simd.bits_at_most(raw_distances(x, i, first, lags, metric), limit)
        while left > first and (recurs >> np.uint64(left - 1 - first)) & _ONE:
            left -= 1
        if left > first:
            break
    return j - left, min(right, n_states) - j - 1


@inlined
def _stretches_across(left: int, right: int, length: int) -> int:
    """Of this length, through a cell whose line goes on so far to each side."""
    return max(min(left, length - 1) + min(right, length - 1) + 2 - length, 0)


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
    words = np.zeros(n_states // WORD + 2, np.uint64)
    edges = np.empty(n_states + _BURST, np.int32)
    # For each side, the stretches of 1, 2, ... cells that end at the latest diagonal.
    ending = np.empty((2, shortest + 1, len(words)), np.uint64)
    # A line that beats the longest so far fills a whole block of half as many diagonals.
    filled = np.empty((2, len(words)), np.uint64)
    for position in range(start, stop):
        item, share = divmod(position, shares)
        x, limit, found = series[item], limits[item], counts[item, share]
        for i in range(share, n_states, shares):
            left, right = _reach(x, n_states, i, i, lags, metric, limit)
            found[_POINTS] += 1
            found[_STRETCHES] += _stretches_across(left, right, shortest)
            found[_LONGER_STRETCHES] += _stretches_across(left, right, shortest + 1)
            found[_LONGEST] = max(found[_LONGEST], left + right + 1)

        first = 1 + int((n_states - 1) * (1 - math.sqrt(1 - share / shares)))
        last = 1 + int((n_states - 1) * (1 - math.sqrt(1 - (share + 1) / shares)))
        ending[:], filled[:] = 0, _ALL
        block_end = first + found[_LONGEST] // 2
        for lag in range(max(first - shortest, 1), last):
            n_words, is_own = (n_states - lag) // WORD + 1, lag >= first
            _diagonal(x, n_states - lag, lag, lags, metric, limit, words)
            if is_own and lag >= first_lag:
                _count_runs(words, n_words, edges, diagonals[item, share])
            for side in range(2):
                for length in range(shortest + 1, 1, -1):
                    shorter, own = ending[side, length - 2], ending[side, length - 1]
                    count = _continue(shorter, words, n_words, side, own)
                    if is_own and length >= shortest:
                        found[_STRETCHES + length - shortest] += count
                for w in range(n_words + 1):
                    ending[side, 0, w] = words[w]
            if not is_own:
                continue
            points = 0
            for w in range(n_words):
                points += 2 * simd.count_bits(words[w])
            found[_POINTS] += points
            found[_STRETCHES] += points * (shortest == 1)
            for side in range(2):
                _continue(filled[side], words, n_words, side, filled[side])
            if lag == block_end or lag == last - 1:
                _follow(x, n_states, lag, lags, metric, limit, filled, found)
                filled[:], block_end = _ALL, lag + 1 + found[_LONGEST] // 2


@kernel
def _follow(
    x: Array,
    n_states: int,
    lag: int,
    lags: Lags,
    metric: int,
    limit: float,
    cells: Array,
    found: Array,
) -> None:
    """Measure the lines through these cells of a diagonal."""
    for side in range(2):
        for w in range((n_states - lag) // WORD + 1):
            word = cells[side, w]
            while word:
                i = w * WORD + simd.lowest_bit(word)
                word &= word - _ONE
                row, column = (i, i + lag) if side == _ROWS else (i + lag, i)
                left, right = _reach(x, n_states, row, column, lags, metric, limit)
                found[_LONGEST] = max(found[_LONGEST], left + right + 1)
