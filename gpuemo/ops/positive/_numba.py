"""A matrix in each lane. Only lower triangles are kept, so that 32 channels fit the first cache.

An inverse is the sweep operator: for each pivot, one update of rank one, with no exchange of rows.
Four pivots go through the matrix together.
"""

import math
from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops.positive._fractions import Fractions

LANES = _PIVOTS = 4


def fill_summed(
    fractions: Fractions, frame: Array | None, matrices: Array, result: Array, norms: Array
) -> None:
    """The sum of fractions of each matrix over its norm, and that norm: NaN if it is not positive.

    With a frame F, that is of Fᵀ C F in place of each matrix C.
    """
    size = matrices.shape[1]
    padded = np.zeros((0 if frame is None else size, -(-size // _PIVOTS) * _PIVOTS))
    if frame is not None:
        padded[:, :size] = frame
    in_parallel(_groups, -(-len(matrices) // LANES), matrices, padded, *fractions, result, norms)


@inlined
def _row(i: int) -> int:
    """Where a row begins. Rows go in pairs, so an even one has a copy of its neighbour's entry."""
    return 2 * (i >> 1) * ((i >> 1) + 1) + (i & 1) * (i + 1)


@inlined
def _get(cells: Array, place: int) -> Any:
    return simd.load(cells, place * LANES, LANES)


@inlined
def _put(cells: Array, place: int, vector: Any) -> None:
    simd.store(cells, place * LANES, vector)


@inlined
def _entry(cells: Array, i: int, j: int) -> Any:
    return _get(cells, _row(i) + j if j <= i else _row(j) + i)


@inlined
def _norm(cells: Array, size: int) -> Any:
    """Frobenius's, which no eigenvalue exceeds."""
    beside = diagonal = simd.filled(_get(cells, 0), 0.0)
    for i in range(size):
        first, own = _row(i), simd.filled(beside, 0.0)
        for place in range(first, first + i):
            own = simd.fused(_get(cells, place), _get(cells, place), own)
        beside += own
        diagonal = simd.fused(_get(cells, first + i), _get(cells, first + i), diagonal)
    return simd.sqrt(simd.fused(beside, 2.0, diagonal))


@inlined
def _add_to_diagonal(cells: Array, size: int, amount: Any) -> None:
    for i in range(size):
        _put(cells, _row(i) + i, _get(cells, _row(i) + i) + amount)


@inlined
def _columns(cells: Array, size: int, k: int, plain: Array, scaled: Array) -> Any:
    """The columns of the pivots from k on, as each will find its own; and the least pivot."""
    minus = simd.filled(_get(cells, 0), -1.0)
    a, b, c, d = _row(k) + k, _row(k + 1) + k, _row(k + 2) + k, _row(k + 3) + k
    pivot0 = _get(cells, a)
    over0 = minus / pivot0
    b0, c0, d0 = _get(cells, b) * over0, _get(cells, c) * over0, _get(cells, d) * over0
    pivot1 = simd.fused(b0, _get(cells, b), _get(cells, b + 1))
    over1 = minus / pivot1
    cb = simd.fused(c0, _get(cells, b), _get(cells, c + 1))
    db = simd.fused(d0, _get(cells, b), _get(cells, d + 1))
    c1, d1 = cb * over1, db * over1
    pivot2 = simd.fused(c1, cb, simd.fused(c0, _get(cells, c), _get(cells, c + 2)))
    over2 = minus / pivot2
    dc = simd.fused(d1, cb, simd.fused(d0, _get(cells, c), _get(cells, d + 2)))
    d2 = dc * over2
    pivot3 = simd.fused(d1, db, simd.fused(d0, _get(cells, d), _get(cells, d + 3)))
    pivot3 = simd.fused(d2, dc, pivot3)
    over3 = minus / pivot3
    for i in range(size):
        if i >= k + _PIVOTS:
            own = _row(i) + k
            p, q = _get(cells, own), _get(cells, own + 1)
            r, s = _get(cells, own + 2), _get(cells, own + 3)
        elif i < k:
            p, q = _get(cells, a - k + i), _get(cells, b - k + i)
            r, s = _get(cells, c - k + i), _get(cells, d - k + i)
        else:  # with 1 off each pivot, the update makes the pivot's own row and column too
            p, q = _entry(cells, i, k) - (i == k), _entry(cells, i, k + 1) - (i == k + 1)
            r, s = _entry(cells, i, k + 2) - (i == k + 2), _entry(cells, i, k + 3) - (i == k + 3)
        q = simd.fused(p, b0, q)
        r = simd.fused(q, c1, simd.fused(p, c0, r))
        s = simd.fused(r, d2, simd.fused(q, d1, simd.fused(p, d0, s)))
        _put(plain, _PIVOTS * i, p)
        _put(plain, _PIVOTS * i + 1, q)
        _put(plain, _PIVOTS * i + 2, r)
        _put(plain, _PIVOTS * i + 3, s)
        _put(scaled, _PIVOTS * i, p * over0)
        _put(scaled, _PIVOTS * i + 1, q * over1)
        _put(scaled, _PIVOTS * i + 2, r * over2)
        _put(scaled, _PIVOTS * i + 3, s * over3)
    return simd.minimum(simd.minimum(pivot3, pivot2), simd.minimum(pivot1, pivot0))


@inlined
def _update(cells: Array, size: int, plain: Array, scaled: Array) -> None:
    for i in range(0, size, 2):
        upper, lower, own = _row(i), _row(i + 1), _PIVOTS * i
        a0, a1 = _get(scaled, own), _get(scaled, own + 1)
        a2, a3 = _get(scaled, own + 2), _get(scaled, own + 3)
        b0, b1 = _get(scaled, own + 4), _get(scaled, own + 5)
        b2, b3 = _get(scaled, own + 6), _get(scaled, own + 7)
        for j in range(i + 2):
            p, q = _get(plain, _PIVOTS * j), _get(plain, _PIVOTS * j + 1)
            r, s = _get(plain, _PIVOTS * j + 2), _get(plain, _PIVOTS * j + 3)
            x = simd.fused(a1, q, simd.fused(a0, p, _get(cells, upper + j)))
            y = simd.fused(b1, q, simd.fused(b0, p, _get(cells, lower + j)))
            _put(cells, upper + j, simd.fused(a3, s, simd.fused(a2, r, x)))
            _put(cells, lower + j, simd.fused(b3, s, simd.fused(b2, r, y)))


@kernel
def _invert(cells: Array, size: int, plain: Array, scaled: Array, least: Array) -> None:
    """Leaves the negative of the inverse. A diagonal entry above 1 would cost digits."""
    pivot = simd.filled(_get(cells, 0), 1.0)
    for k in range(0, size, _PIVOTS):
        pivot = simd.minimum(_columns(cells, size, k, plain, scaled), pivot)
        _update(cells, size, plain, scaled)
    _add_to_diagonal(cells, size, -2.0)
    _put(least, 0, pivot)


@inlined
def _gather(matrices: Array, cells: Array, is_whole: bool) -> None:
    """Their lower triangles, or whole rows. The last matrix fills any spare lanes."""
    size, last = matrices.shape[1], len(matrices) - 1
    a, b, c, d = matrices[0], matrices[min(1, last)], matrices[min(2, last)], matrices[last]
    for i in range(size):
        own = cells[i * size if is_whole else _row(i) :]
        for j in range(np.uint64(size if is_whole else i + 1)):
            own[j, 0], own[j, 1], own[j, 2], own[j, 3] = a[i, j], b[i, j], c[i, j], d[i, j]


@inlined
def _tile(rows: Array, i: int, frame: Array, j: int) -> tuple[Any, ...]:
    """Rows i and i + 1 times the frame's four columns from j, as a pair for each column."""
    size = len(frame)
    a = b = c = d = e = f = g = h = simd.filled(_get(rows, 0), 0.0)
    for k in range(size):
        upper, lower = _get(rows, i * size + k), _get(rows, (i + 1) * size + k)
        own = frame[np.uint64(k), j:]
        a, b = simd.fused(upper, own[0], a), simd.fused(lower, own[0], b)
        c, d = simd.fused(upper, own[1], c), simd.fused(lower, own[1], d)
        e, f = simd.fused(upper, own[2], e), simd.fused(lower, own[2], f)
        g, h = simd.fused(upper, own[3], g), simd.fused(lower, own[3], h)
    return a, b, c, d, e, f, g, h


@kernel
def _whiten(whole: Array, frame: Array, half_way: Array, cells: Array) -> None:
    size, padded = frame.shape
    for i in range(0, size, 2):
        for j in range(0, padded, 4):
            for index, vector in enumerate(_tile(whole, i, frame, j)):
                if i + (index & 1) < size:
                    _put(half_way, (j + (index >> 1)) * size + i + (index & 1), vector)
    for i in range(0, padded, 2):
        for j in range(0, i + 2, 4):
            for index, vector in enumerate(_tile(half_way, i, frame, j)):
                if j + (index >> 1) < i + 2:
                    _put(cells, _row(i + (index & 1)) + j + (index >> 1), vector)


@inlined
def _scatter(cells: Array, matrices: Array) -> None:
    for lane in range(len(matrices)):
        own = matrices[lane]
        for i in range(len(own)):
            first = _row(i)
            for j in range(i + 1):
                own[i, np.uint64(j)] = own[np.uint64(j), i] = cells[np.uint64(first + j), lane]


@kernel
def _groups(
    start: int,
    stop: int,
    matrices: Array,
    frame: Array,
    counts: Array,
    constants: Array,
    shifts: Array,
    weights: Array,
    result: Array,
    norms: Array,
) -> None:
    size = frame.shape[1]
    n_cells, levels = _row(size), np.empty(LANES, np.int64)
    room = simd.scratch(3 * n_cells + 2 * _PIVOTS * size + 3, 2 * LANES).view(np.float64)
    given, work, total = room[:n_cells], room[n_cells : 2 * n_cells], room[2 * n_cells :]
    plain, scaled, lanes = total[n_cells:], total[n_cells + _PIVOTS * size :], room[-3:]
    squares = simd.scratch(2 * size * size, 2 * LANES).view(np.float64)
    for first in range(start * LANES, stop * LANES, LANES):
        _gather(matrices[first : first + LANES], squares if len(frame) else given, len(frame) > 0)
        if len(frame):
            _whiten(squares, frame, squares[size * size :], given)
        for i in range(matrices.shape[1], size):  # padded with a value from within the spectrum
            _put(given, _row(i) + i, _get(given, 0))
        norm = _norm(given, size)
        one = simd.filled(norm, 1.0)
        shrink = one / norm
        for place in range(n_cells):
            _put(work, place, _get(given, place) * shrink)
            _put(total, place, simd.filled(one, 0.0))
        _invert(work, size, plain, scaled, lanes)
        _put(lanes, 1, _norm(work, size))  # the inverse's norm bounds the least eigenvalue
        _put(lanes, 2, norm)
        for lane in range(LANES):
            is_positive = lanes[0, lane] > 0 and lanes[1, lane] < 2.0 ** (len(counts) - 1)
            levels[lane] = max(0, math.ceil(math.log2(lanes[1, lane]))) if is_positive else 0
            if first + lane < len(norms):
                norms[first + lane] = lanes[2, lane] if is_positive else np.nan
        for term in range(counts[levels.max()]):
            for lane in range(LANES):
                lanes[1, lane] = shifts[levels[lane], term]
                lanes[2, lane] = -weights[levels[lane], term]
            shift, weight = _get(lanes, 1), _get(lanes, 2)
            factor = shrink / (one + shift)
            for place in range(n_cells):
                _put(work, place, _get(given, place) * factor)
            _add_to_diagonal(work, size, shift / (one + shift))
            _invert(work, size, plain, scaled, lanes)
            for place in range(n_cells):
                _put(total, place, simd.fused(_get(work, place), weight, _get(total, place)))
        for lane in range(LANES):
            lanes[1, lane] = constants[levels[lane]]
        _add_to_diagonal(total, size, _get(lanes, 1))
        _scatter(total, result[first : first + LANES])
