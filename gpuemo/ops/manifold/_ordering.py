"""The order in which points are eliminated, by least degree, and the pattern that it gives L."""

from typing import NamedTuple

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import inlined, kernel
from gpuemo.core.typing import Array

_WORD, _ONE = 64, np.uint64(1)


class Pattern(NamedTuple):
    """Each point's place in the order, and L's entries, sorted, by columns and again by rows."""

    places: Array
    starts: Array
    rows: Array
    row_starts: Array
    columns: Array


@kernel
def pattern(nearest: Array) -> Pattern:
    places, starts, rows = _eliminate(nearest)
    row_starts, columns = _transposed(starts, rows)
    return Pattern(places, starts, _transposed(row_starts, columns)[1], row_starts, columns)


@kernel
def _eliminate(nearest: Array) -> tuple[Array, Array, Array]:
    """Each point's place in the order, and the pattern of L. The graph is a matrix of bits."""
    size = len(nearest)
    links = np.zeros((size, size // _WORD + 1), np.uint64)
    for i in range(size):
        for n in range(nearest.shape[1]):
            j = nearest[i, n]
            links[i, j // _WORD] |= _ONE << np.uint64(j % _WORD)
            links[j, i // _WORD] |= _ONE << np.uint64(i % _WORD)
    degrees = np.zeros(size, np.int16)
    for i in range(size):
        links[i, i // _WORD] |= _ONE << np.uint64(i % _WORD)
        for w in range(links.shape[1]):
            degrees[i] += simd.count_bits(links[i, w])
    places, starts = np.empty(size, np.uint32), np.zeros(size + 1, np.uint32)
    rows, used = np.empty(32 * size, np.uint32), np.empty(links.shape[1], np.uint64)
    count, point, least = 0, 0, np.int16(size + 1)
    for place in range(size):
        latest, point = point, _least(degrees, point, least)
        was_near = (links[latest, point // _WORD] >> np.uint64(point % _WORD)) & _ONE == _ONE
        places[point], least, degrees[point] = place, degrees[point], size + 2
        if count + least > len(rows):
            full, rows = rows, np.empty(2 * len(rows), np.uint32)
            for entry in range(count):
                rows[entry] = full[entry]
        links[point, point // _WORD] ^= _ONE << np.uint64(point % _WORD)
        first, n_used = count, 0
        # Its neighbours may be just those that the latest point has linked already.
        is_linked = place > 0 and was_near and least == starts[place] - starts[place - 1]
        for w in range(links.shape[1]):
            word = links[point, w]
            used[n_used] = w
            n_used += word != 0
            while word:
                rows[count] = w * _WORD + simd.lowest_bit(word)
                word &= word - _ONE
                count += 1
        starts[place + 1] = count
        for entry in range(first, count):  # its neighbours become each other's
            other, gained = rows[entry], -1
            links[other, np.uint64(point // _WORD)] ^= _ONE << np.uint64(point % _WORD)
            for slot in range(0 if is_linked else n_used):
                new = links[point, used[slot]] & ~links[other, used[slot]]
                links[other, used[slot]] |= new
                gained += simd.count_bits(new)
            degrees[other] += gained
            least = min(least, degrees[other])
    for entry in range(count):
        rows[entry] = places[rows[entry]]
    return places, starts, rows[:count]


@inlined
def _least(degrees: Array, latest: int, bound: np.int16) -> int:
    """A point of least degree, which is at least `bound`. One near the latest is found soonest."""
    for i in range(max(latest - _WORD, 0), min(latest + _WORD, len(degrees))):
        if degrees[np.uint64(i)] <= bound:
            return i
    least = degrees[0]
    for i in range(len(degrees)):
        least = min(least, degrees[i])
    point = np.uint64(0)
    while degrees[point] != least:
        point += _ONE
    return np.int64(point)  # type: ignore[return-value]


@kernel
def _transposed(starts: Array, rows: Array) -> tuple[Array, Array]:
    size = len(starts) - 1
    ends = np.zeros(size + 2, np.uint32)
    for row in rows:
        ends[row + 2] += 1
    for row in range(size):
        ends[row + 2] += ends[row + 1]
    columns = np.empty(len(rows), np.uint32)
    for column in range(size):
        for entry in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            slot = rows[entry] + _ONE
            columns[ends[slot]] = column
            ends[slot] += 1
    return ends[: size + 1], columns
