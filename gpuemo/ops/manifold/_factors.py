"""The sparse LU factors of (I - W)ᵀ, compiled.

The neighbour graph is nearly symmetric and rarely needs pivoting. So points are eliminated by least
degree on the symmetrised graph, and L and Uᵀ share one pattern and are computed as pairs.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from gpuemo.backend import simd
from gpuemo.backend.threads import inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops.manifold._ordering import Pattern

#: Above this, the graph's bit matrix would be too large.
MOST_POINTS = 8192
#: Rounding errors grow with the multipliers. Above this, pivoting is needed after all.
_LARGEST_MULTIPLIER = 1e7
_ONE = np.uint64(1)
_PAIR, _QUAD = 2, 4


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
            below = scipy.sparse.tril(matrix, -1, "csc")
            indices = below.indptr.astype(np.uint32), below.indices.astype(np.uint32)
            return Triangle(*indices, below.data, matrix.diagonal())

        orders = superlu.perm_r.astype(np.uint32), superlu.perm_c.astype(np.uint32)
        return cls(triangle(superlu.L), triangle(superlu.U.T), *orders)


@kernel
def factorise(nearest: Array, weights: Array, anchor: int, layout: Pattern) -> tuple[Factors, bool]:
    """With 1 added to the anchor's diagonal entry; and whether the factors are accurate.

    The elimination looks left. Each entry (i, j) below the diagonal holds L[i, j] and U[j, i].
    """
    places, starts, rows, row_starts, columns = layout
    size = len(places)
    values, pivots = np.zeros((len(rows) + 1, _PAIR)), np.ones(size)
    pivots[places[anchor]] += 1
    for point in range(size):
        for n in range(nearest.shape[1]):
            i, j = places[nearest[point, n]], places[point]
            found = np.uint64(starts[min(i, j)])
            while rows[found] != max(i, j):
                found += _ONE
            values[found, int(i < j)] = -weights[point, n]
    # From each column on, so many have the same rows below their own: a supernode.
    widths, cursors = np.empty(size, np.uint32), np.empty(size, np.uint32)
    for k in range(size - 1, -1, -1):
        widths[k], cursors[k], length = 1, starts[k], starts[k + 1] - starts[k]
        if length and rows[starts[k]] == k + 1 and starts[k + 2] - starts[k + 1] + _ONE == length:
            widths[k] += widths[k + 1]
    work, shared = np.zeros((size, _PAIR)), np.zeros((size + 1, _PAIR))
    lower, upper, is_accurate = np.empty(len(rows)), np.empty(len(rows)), True
    for j in range(size):
        slot = np.int64(row_starts[j])
        while slot < row_starts[j + 1]:
            k = columns[np.uint64(slot)]
            width = min(widths[k], j - k)
            pivots[j] -= _update(values, rows, cursors, k, width, starts[k + _ONE], shared, work)
            slot += width
        inverse = 1 / pivots[j]
        is_accurate &= pivots[j] != 0
        for entry in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            values[entry, 0] = lower[entry] = (values[entry, 0] - work[rows[entry], 0]) * inverse
            values[entry, 1] = upper[entry] = values[entry, 1] - work[rows[entry], 1]
            work[rows[entry], 0] = work[rows[entry], 1] = 0
            is_accurate &= abs(lower[entry]) < _LARGEST_MULTIPLIER
    triangles = Triangle(starts, rows, lower, np.ones(size)), Triangle(starts, rows, upper, pivots)
    return Factors(triangles[0], triangles[1], places, places), is_accurate


@inlined
def _update(
    values: Array,
    rows: Array,
    cursors: Array,
    k: int,
    width: int,
    end: int,
    sums: Array,
    work: Array,
) -> float:
    """Add to `work` what the supernode from column k takes from the current column.

    Its columns are summed four at a time, and scattered once. It returns what the pivot loses.
    """
    loss, last = 0.0, k + width - 1
    for column in range(np.uint64(k), np.uint64(last + 1)):
        loss += values[cursors[column], 0] * values[cursors[column], 1]
        cursors[column] += 1
    first, length = np.int64(cursors[k]), np.int64(end) - cursors[k]
    if width == 1:
        factor = simd.shuffle(simd.load(values, _PAIR * (first - 1), _PAIR), "10")
        for entry in range(np.uint64(first), np.uint64(end)):
            term, at = simd.load(values, _PAIR * entry, _PAIR), _PAIR * rows[entry]
            simd.store(work, at, simd.fused(term, factor, simd.load(work, at, _PAIR)))
        return loss
    for column in range(k, last + 1, 4):
        a, factor_a = _terms(values, cursors, column, last)
        b, factor_b = _terms(values, cursors, column + 1, last)
        c, factor_c = _terms(values, cursors, column + 2, last)
        d, factor_d = _terms(values, cursors, column + 3, last)
        for at in range(0, _PAIR * length, _QUAD):
            total = simd.load(values, a + at, _QUAD) * factor_a
            total = simd.fused(simd.load(values, b + at, _QUAD), factor_b, total)
            total = simd.fused(simd.load(values, c + at, _QUAD), factor_c, total)
            total = simd.fused(simd.load(values, d + at, _QUAD), factor_d, total)
            simd.store(sums, at, total + simd.load(sums, at, _QUAD) if column > k else total)
    for entry in range(length):
        term, at = simd.load(sums, _PAIR * entry, _PAIR), _PAIR * rows[np.uint64(first + entry)]
        simd.store(work, at, term + simd.load(work, at, _PAIR))
    return loss


@inlined
def _terms(values: Array, cursors: Array, column: int, last: int) -> tuple[Any, Any]:
    """Where a column's terms start, and their factor, which is 0 past the last column."""
    first = _PAIR * np.int64(cursors[np.uint64(min(column, last))])
    factor = simd.shuffle(simd.load(values, first - _PAIR, _PAIR), "1010")
    return first, factor * (column <= last)


@kernel
def solve(factors: Factors, given: Array, result: Array) -> None:
    """For each row of `given`, two at a time: the cost is in following the indices."""
    count, size = given.shape
    first, second, inward, outward = factors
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
