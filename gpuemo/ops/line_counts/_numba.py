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
from gpuemo.ops._embedding_numba import (
    LANES,
    WORD,
    Lags,
    centred_and_padded,
    raw_distances,
)
from gpuemo.ops.line_counts._diagonals import count_terms, fill_diagonals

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
    arguments = centred_and_padded(series), limits, embedding.lags, embedding.metric, first_lag
    in_parallel(
        _count, len(series) * shares, *arguments, min(shortest, n_states + 1), diagonals, counts
    )
    points, stretches, longer = counts[..., :_LONGEST].sum(axis=1).T
    n_lines = stretches - longer
    vertical = points, stretches + (shortest - 1) * n_lines, n_lines, counts[..., _LONGEST].max(1)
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


@inlined
def _continue(before: Array, words: Array, side: int, after: Array) -> int:
    """Keep the stretches that reach these words' diagonals too, and count them."""
    count = 0
    if side == _ROWS:
        for w in range(len(words)):
            after[w] = kept = before[w] & words[w]
            count += simd.count_bits(kept)
    else:  # a column meets the next diagonal one bit earlier
        for w in range(len(words)):
            after[w] = kept = ((before[w] >> _ONE) | (before[w + 1] << _TOP)) & words[w]
            count += simd.count_bits(kept)
    return count


@inlined
def _count_stretches(words: Array, width: int, latest: Array, work: Array, found: Array) -> None:
    """Add a group's points and stretches to `found`.

    For each side, `latest` holds the stretches of 1, 2, ... cells that end at the latest diagonal.
    """
    points, shortest = 0, latest.shape[1]
    for w in range(len(words)):
        points += 2 * simd.count_bits(words[w])
    found[_POINTS] += points
    found[_STRETCHES] += points * (shortest == 1)
    for side in range(2):
        shorter = work[0]
        for w in range(len(words)):
            shorter[np.uint64(width + w)] = words[w]
        for length in range(1, shortest + 1):
            shorter, longer, held = (
                work[(length - 1) % 2],
                work[length % 2],
                latest[side, length - 1],
            )
            for w in range(width):
                shorter[w], held[w] = held[w], shorter[np.uint64(len(words) + w)]
            count = _continue(shorter, words, side, longer[width:])
            if length + 1 >= shortest:
                found[_STRETCHES + length + 1 - shortest] += count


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
    widest = n_states // WORD + 2
    # A group of diagonals lies in one string, where each ends in an empty word.
    group, terms = (
        np.zeros(LANES * widest + 1, np.uint64),
        np.empty((count_terms(lags), LANES), np.float32),
    )
    latest, work = (
        np.empty((2, shortest, widest), np.uint64),
        np.zeros((2, (LANES + 1) * widest), np.uint64),
    )
    busy, edges = np.empty(LANES * widest, np.uint32), np.empty(LANES * n_states + _BURST, np.int32)
    # A line that beats the longest so far fills a whole block of half as many diagonals.
    filled, unused = np.empty((2, widest + 1), np.uint64), np.zeros(4, np.int64)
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
        latest[:], filled[:] = 0, _ALL
        block_end, lag = first + found[_LONGEST] // 2, max(first - shortest, 1)
        while lag < last:  # the diagonals before the first only start its stretches
            is_own, width = lag >= first, (n_states - lag) // WORD + 2
            count = min(LANES, (last if is_own else first) - lag)
            fill_diagonals(x, n_states - lag, lag, lags, metric, limit, terms, group[1:], width)
            words = group[1 : 1 + count * width]
            _count_stretches(words, width, latest, work, found if is_own else unused)
            if is_own:
                lined = group[max(first_lag - lag, 0) * width : count * width + 1]
                _count_runs(lined, work[0], busy, edges, diagonals[item, share])
                for own in range(lag, lag + count):
                    diagonal = words[(own - lag) * width :][:width]
                    for side in range(2):
                        _continue(filled[side], diagonal, side, filled[side])
                    if own == block_end or own == last - 1:
                        _follow(x, n_states, own, lags, metric, limit, filled, found)
                        filled[:], block_end = _ALL, own + 1 + found[_LONGEST] // 2
            lag += count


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
