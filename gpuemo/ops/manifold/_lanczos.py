"""Block Lanczos bidiagonalisation of a pseudo-inverse, compiled so that threads can share it out.

ARPACK would call back into Python, holding the GIL, for each of some thirty solves.
"""

from typing import Any, NamedTuple

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import inlined, kernel
from gpuemo.core.typing import Array

_MOST_STEPS = 40
_TOLERANCE = 1e-7
_PAIR = 2


class Triangle(NamedTuple):
    """A sparse triangular matrix by columns, with its diagonal held apart."""

    starts: Array
    rows: Array
    values: Array
    diagonal: Array

    @classmethod
    def of(cls, matrix: Any) -> "Triangle":
        indices = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
        triangle = cls(*indices, matrix.data, np.empty(matrix.shape[0]))
        _take_diagonal(triangle)
        return triangle


class Factors(NamedTuple):
    lower: Triangle
    upper: Triangle
    row_order: Array
    column_order: Array

    @classmethod
    def of(cls, superlu: Any) -> "Factors":
        return cls(Triangle.of(superlu.L), Triangle.of(superlu.U), superlu.perm_r, superlu.perm_c)


@kernel
def _take_diagonal(matrix: Triangle) -> None:
    for column in range(len(matrix.diagonal)):
        for entry in range(matrix.starts[column], matrix.starts[column + 1]):
            if matrix.rows[entry] == column:
                matrix.diagonal[column], matrix.values[entry] = matrix.values[entry], 0


@inlined
def _substitute(matrix: Triangle, columns: range, x: Array, transposed: bool) -> None:
    starts, rows, values, diagonal = matrix
    for column in columns:
        entries = range(np.uint64(starts[column]), np.uint64(starts[column + 1]))
        own = simd.load(x, _PAIR * column, _PAIR)
        if transposed:
            for entry in entries:
                own = own - simd.load(x, _PAIR * rows[entry], _PAIR) * values[entry]
        own = own * (1 / diagonal[column])
        simd.store(x, _PAIR * column, own)
        if not transposed:
            for entry in entries:
                other = _PAIR * rows[entry]
                simd.store(x, other, simd.load(x, other, _PAIR) - own * values[entry])


@kernel
def _solve(factors: Factors, given: Array, transposed: bool, result: Array) -> None:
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
        _substitute(first, range(size), x, transposed)
        _substitute(second, range(size - 1, -1, -1), x, transposed)
        for i in range(size):
            result[row, i], result[partner, i] = x[outward[i], 0], x[outward[i], 1]


@kernel
def _orthonormalise(basis: Array, index: int, coefficients: Array) -> None:
    """Make `basis[index]` a unit vector orthogonal to the rows above; twice is enough."""
    vector, earlier = basis[index], basis[:index]
    for _ in range(2):
        overlaps = earlier @ vector
        shadow = overlaps @ earlier
        for i in range(len(vector)):
            vector[i] -= shadow[i]
        for i in range(index):
            coefficients[i] += overlaps[i]
    coefficients[index] = norm = np.sqrt(vector @ vector)
    for i in range(len(vector)):
        vector[i] /= norm


def singular_vectors(factors: Factors, left_null: Array, start: Array) -> Array:
    count, size = start.shape
    most = min(_MOST_STEPS, size // count - 2) * count
    # Row 0 of each basis is its null vector, so orthogonalising projects that out as well.
    right, left = np.empty((2, 1 + most + count, size))
    right[0], left[0], right[1 : 1 + count] = size**-0.5, left_null, start
    projection = np.zeros((1 + most, 1 + most))
    done, goal = 0, min(6 * count, most)
    while True:
        _extend(factors, right, left, projection, done, goal, count)
        mixes = np.linalg.svd(projection[1 : 1 + goal, 1 : 1 + goal])[0][:, :count]
        if goal == most or np.abs(mixes[-count:]).max() < _TOLERANCE:
            return mixes.T @ right[1 : 1 + goal]
        done, goal = goal, min(goal + count, most)


@kernel
def _extend(
    factors: Factors, right: Array, left: Array, projection: Array, done: int, goal: int, count: int
) -> None:
    unused = np.zeros(len(right))
    for first in range(1 + done, 1 + goal, count):
        last = first + count
        for index in range(first, last):
            _orthonormalise(right, index, unused)
        _solve(factors, right[first:last], False, left[first:last])
        for index in range(first, last):
            _orthonormalise(left, index, projection[index])
        _solve(factors, left[first:last], True, right[last : last + count])
