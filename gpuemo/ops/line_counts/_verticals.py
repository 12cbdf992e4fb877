"""Vertical lines, found from the diagonals that they cross.

They need no histogram: the number of lines and of their points follows from how many stretches of
1, v and v + 1 cells recur throughout. Those are counted 64 columns at a time, by ANDing each
diagonal with the ones before. The plot is symmetric, so what lies left of the main diagonal in a
row lies above it in a column.
"""

from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops._embedding_numba import LANES, WORD, Lags, raw_distances

POINTS, STRETCHES, LONGER_STRETCHES, LONGEST = range(4)
_ROWS, _COLUMNS = range(2)
_ONE, _TOP = np.uint64(1), np.uint64(WORD - 1)


@inlined
def _one_earlier(words: Array, w: int) -> Any:
    """A column meets the next diagonal one bit earlier."""
    return (words[w] >> _ONE) | (words[w + 1] << _TOP)


@inlined
def _carry_on(before: Array, words: Array, side: int, after: Array) -> int:
    """Keep the stretches that reach these words' diagonals too, and count them."""
    count = 0
    if side == _ROWS:
        for w in range(len(words)):
            after[w] = kept = before[w] & words[w]
            count += simd.count_bits(kept)
    else:
        for w in range(len(words)):
            after[w] = kept = _one_earlier(before, w) & words[w]
            count += simd.count_bits(kept)
    return count


@inlined
def keep_filled(filled: Array, turn: int, words: Array, first: int, width: int) -> None:
    """Carry the other turn's lines on to one diagonal. In place, this would not be vectorised."""
    before, after = filled[np.uint64(1 - turn)], filled[np.uint64(turn)]
    for w in range(width):
        word = words[np.uint64(first + w)]
        after[_ROWS, w] = before[_ROWS, w] & word
        after[_COLUMNS, w] = _one_earlier(before[_COLUMNS], w) & word


@inlined
def count_stretches(words: Array, width: int, latest: Array, work: Array, found: Array) -> None:
    """Add a group's points and stretches to `found`.

    For each side, `latest` holds the stretches of 1, 2, ... cells that end at the latest diagonal.
    """
    points, shortest = 0, latest.shape[1]
    for w in range(len(words)):
        points += 2 * simd.count_bits(words[w])
    found[POINTS] += points
    found[STRETCHES] += points * (shortest == 1)
    for side in range(2):
        shorter = work[0]
        for w in range(len(words)):
            shorter[np.uint64(width + w)] = words[w]
        for length in range(1, shortest + 1):
            shorter, longer = work[(length - 1) % 2], work[length % 2]
            held = latest[side, length - 1]
            for w in range(width):
                shorter[w], held[w] = held[w], shorter[np.uint64(len(words) + w)]
            count = _carry_on(shorter, words, side, longer[width:])
            if length + 1 >= shortest:
                found[STRETCHES + length + 1 - shortest] += count


@kernel
def reach(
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
def stretches_across(left: int, right: int, length: int) -> int:
    """Of this length, through a cell whose line goes on so far to each side."""
    return max(min(left, length - 1) + min(right, length - 1) + 2 - length, 0)


@kernel
def follow(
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
                left, right = reach(x, n_states, row, column, lags, metric, limit)
                found[LONGEST] = max(found[LONGEST], left + right + 1)
