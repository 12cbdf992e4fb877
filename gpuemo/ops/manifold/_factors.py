"""The sparse LU factors of (I - W)ᵀ, compiled.

The neighbour graph is nearly symmetric and rarely needs pivoting. So points are eliminated by least
degree on the symmetrised graph, and L and Uᵀ share one pattern and are computed as pairs.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import tril

from gpuemo.backend import simd
from gpuemo.backend.threads import inlined, kernel
from gpuemo.core.typing import Array

#: Above this, the graph's bit matrix would be too large.
MOST_POINTS = 8192
#: Rounding errors grow with the multipliers. Above this, pivoting is needed after all.
_LARGEST_MULTIPLIER = 1e4
_WORD, _ONE = 64, np.uint64(1)
_PAIR = 2


class Triangle(NamedTuple):
    """A sparse lower triangular matrix by columns, with its diagonal held apart."""

    starts: Array
    rows: Array
    values: Array
    diagonal: Array


class Factors(NamedTuple):
    lower: Triangle
    transposed_upper: Triangle
    row_order: Array
    column_order: Array

    @classmethod
    def of(cls, superlu: Any) -> "Factors":
        def triangle(matrix: Any) -> Triangle:
            below = tril(matrix, -1, "csc")
            indices = below.indptr.astype(np.uint32), below.indices.astype(np.uint32)
            return Triangle(*indices, below.data, matrix.diagonal())

        orders = superlu.perm_r.astype(np.uint32), superlu.perm_c.astype(np.uint32)
        return cls(triangle(superlu.L), triangle(superlu.U.T), *orders)


def without_pivoting(nearest: Array, weights: Array, anchor: int) -> Factors | None:
    """With 1 added to the anchor's diagonal entry. None where that would be inaccurate."""
    places, starts, rows = _eliminate(nearest)
    across = _transposed(starts, rows)
    rows = _transposed(*across)[1]  # which sorts each column
    values, pivots = _fill(nearest, weights, anchor, places, starts, rows, *across)
    lower, upper = np.ascontiguousarray(values.T)
    if not (np.abs(lower).max() < _LARGEST_MULTIPLIER and pivots.all()):
        return None
    ones = np.ones(len(pivots))
    return Factors(
        Triangle(starts, rows, lower, ones), Triangle(starts, rows, upper, pivots), places, places
    )


@kernel
def _eliminate(nearest: Array) -> tuple[Array, Array, Array]:
    """Each point's place in the order, and the pattern of L. The graph is a matrix of bits."""
    size = len(nearest)
    links = np.zeros((size, size // _WORD + 1), np.uint64)
    for i in range(size):
        for j in nearest[i]:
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
            rows = np.concatenate((rows, np.empty(len(rows), np.uint32)))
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
            links[other, point // _WORD] ^= _ONE << np.uint64(point % _WORD)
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


@kernel
def _fill(
    nearest: Array,
    weights: Array,
    anchor: int,
    places: Array,
    starts: Array,
    rows: Array,
    row_starts: Array,
    columns: Array,
) -> tuple[Array, Array]:
    """Left-looking elimination. Each entry (i, j) below the diagonal holds L[i, j] and U[j, i]."""
    size = len(places)
    values, pivots = np.zeros((len(rows), _PAIR)), np.ones(size)
    pivots[places[anchor]] += 1
    for point in range(size):
        for n in range(nearest.shape[1]):
            i, j = places[nearest[point, n]], places[point]
            found = np.uint64(starts[min(i, j)])
            while rows[found] != max(i, j):
                found += _ONE
            values[found, int(i < j)] = -weights[point, n]
    cursors, work, swapped = starts.copy(), np.zeros((size, _PAIR)), np.empty(_PAIR)
    for j in range(size):
        for slot in range(np.uint64(row_starts[j]), np.uint64(row_starts[j + 1])):
            k = columns[slot]
            own = np.uint64(cursors[k])
            cursors[k] += 1
            pivots[j] -= values[own, 0] * values[own, 1]
            swapped[0], swapped[1] = values[own, 1], values[own, 0]
            factor = simd.load(swapped, 0, _PAIR)
            for entry in range(own + _ONE, np.uint64(starts[k + _ONE])):
                at = _PAIR * rows[entry]
                term = simd.load(values, _PAIR * entry, _PAIR)
                simd.store(work, at, simd.fused(term, factor, simd.load(work, at, _PAIR)))
        inverse = 1 / pivots[j]
        for entry in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            values[entry, 0] = (values[entry, 0] - work[rows[entry], 0]) * inverse
            values[entry, 1] -= work[rows[entry], 1]
            work[rows[entry], 0] = work[rows[entry], 1] = 0
    return values, pivots


@kernel
def solve(factors: Factors, given: Array, transposed: bool, result: Array) -> None:
    """For each row of `given`, two at a time: the cost is in following the indices."""
    count, size = given.shape
    first, second, inward, outward = factors
    if transposed:
        first, second, inward, outward = second, first, outward, inward
    x = np.empty((size, _PAIR))
    for row in range(0, count, _PAIR):
        partner = min(row + 1, count - 1)
        for i in range(size):
            x[inward[i], 0], x[inward[i], 1] = given[row, i], given[partner, i]
        _forward(first, x)
        _backward(second, x)
        for i in range(size):
            result[row, i], result[partner, i] = x[outward[i], 0], x[outward[i], 1]


@inlined
def _forward(matrix: Triangle, x: Array) -> None:
    starts, rows, values, diagonal = matrix
    for column in range(len(diagonal)):
        own = simd.load(x, _PAIR * column, _PAIR) * (1 / diagonal[column])
        simd.store(x, _PAIR * column, own)
        own = own * -1.0
        for entry in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            at = _PAIR * rows[entry]
            simd.store(x, at, simd.fused(own, values[entry], simd.load(x, at, _PAIR)))


@inlined
def _backward(matrix: Triangle, x: Array) -> None:
    """With the transpose. Two sums, since one would wait for each addition."""
    starts, rows, values, diagonal = matrix
    for column in range(len(diagonal) - 1, -1, -1):
        first, entry = np.uint64(starts[column]), np.uint64(starts[column + 1])
        even = simd.load(x, _PAIR * column, _PAIR) * -1.0
        odd = even * 0.0
        while entry > first + _ONE:  # the latest results are needed last
            entry -= np.uint64(2)
            odd = simd.fused(
                simd.load(x, _PAIR * rows[entry + _ONE], _PAIR), values[entry + _ONE], odd
            )
            even = simd.fused(simd.load(x, _PAIR * rows[entry], _PAIR), values[entry], even)
        if entry > first:
            odd = simd.fused(simd.load(x, _PAIR * rows[first], _PAIR), values[first], odd)
        simd.store(x, _PAIR * column, (even + odd) * (-1 / diagonal[column]))
