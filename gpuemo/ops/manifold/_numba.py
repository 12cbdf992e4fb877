"""The steps of LLE, compiled."""

import math
from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops.manifold import _factors, _lanczos, _numpy
from gpuemo.ops.manifold._numpy import REGULARISATION

LANES = 16
_NEARBY = 4 * LANES


def neighbours(points: Array, count: int) -> Array:
    """`points` must be sorted by their first coordinate, which bounds the search."""
    nearest = np.empty((len(points), count), np.int64)
    coordinates = np.full((points.shape[1], len(points) + LANES), np.inf)
    coordinates[:, :-LANES] = points.T
    _sweep(coordinates, nearest)
    return nearest


@inlined
def _distances(coordinates: Array, i: int, block: int) -> Any:
    gap = simd.load(coordinates, block, LANES) - coordinates[0, i]
    total = gap * gap
    for k in range(1, len(coordinates)):
        gap = simd.load(coordinates, k * coordinates.shape[1] + block, LANES) - coordinates[k, i]
        total += gap * gap
    return total


@inlined
def _bound(coordinates: Array, i: int, count: int, lanes: Array) -> float:
    """A distance within which `count` other points surely lie, which spares most insertions.

    Each lane's least distance over the nearby blocks belongs to a different point.
    """
    first, last = max(i - _NEARBY, 0), min(i + _NEARBY, coordinates.shape[1] - LANES)
    least = _distances(coordinates, i, first)
    for block in range(first + LANES, last, LANES):
        least = simd.minimum(least, _distances(coordinates, i, block))
    simd.store(lanes, 0, least)
    bound = 1e300
    for lane in range(LANES):
        is_enough = simd.count_bits(simd.bits_at_most(least, lanes[lane])) > count
        bound = min(bound, lanes[lane] if is_enough else bound)
    return bound


@kernel
def _sweep(coordinates: Array, nearest: Array) -> None:
    """Search outward from each point, until the first coordinate alone is too far."""
    n_points, count = nearest.shape
    distances, lanes = np.empty(count), np.empty(LANES)
    for i in range(n_points):
        distances[:] = _bound(coordinates, i, count, lanes)
        nearest[i] = n_points
        left = right = i - i % LANES
        while True:
            own = coordinates[0, i]
            gap_left = own - coordinates[0, left - 1] if left > 0 else math.inf
            gap_right = max(coordinates[0, min(right, n_points)] - own, 0.0)
            if min(gap_left, gap_right) ** 2 > distances[-1]:
                break
            if gap_right <= gap_left:
                block, right = right, right + LANES
            else:
                block = left = left - LANES
            total = _distances(coordinates, i, block)
            candidates = simd.bits_at_most(total, distances[-1])
            simd.store(lanes, 0, total)
            while candidates:
                lane = simd.lowest_bit(candidates)
                candidates &= candidates - np.uint64(1)
                distance, j, slot = lanes[lane], block + lane, count
                if j == i:
                    continue
                while slot > 0 and (distance, j) < (distances[slot - 1], nearest[i, slot - 1]):
                    if slot < count:
                        distances[slot], nearest[i, slot] = (
                            distances[slot - 1],
                            nearest[i, slot - 1],
                        )
                    slot -= 1
                if slot < count:
                    distances[slot], nearest[i, slot] = distance, j


def weights(points: Array, nearest: Array) -> Array:
    return _weights(points, nearest, (0,) * points.shape[1])


@kernel
def _weights(points: Array, nearest: Array, axes: tuple[int, ...]) -> Array:
    """A tuple's length is part of its Numba type, so the loops over coordinates are unrolled."""
    count, size = nearest.shape[1], len(axes)
    result = np.empty(nearest.shape)
    offsets, system = np.empty((count, size)), np.empty((size, size + 1))
    for i in range(len(points)):
        system[:] = 0
        trace = 0.0
        for n in range(count):
            for a in range(size):
                offsets[n, a] = points[nearest[i, n], a] - points[i, a]
                trace += offsets[n, a] ** 2
            for a in range(size):
                system[a, size] += offsets[n, a]
                for b in range(size):
                    system[a, b] += offsets[n, a] * offsets[n, b]
        for a in range(size):
            system[a, a] += REGULARISATION * trace
        for a in range(size):  # Gauss-Jordan; the system is positive definite, so needs no pivots
            for b in range(size):
                factor = 0.0 if b == a else system[b, a] / system[a, a]
                for c in range(a, size + 1):
                    system[b, c] -= factor * system[a, c]
        total = 0.0
        for n in range(count):
            result[i, n] = 1
            for a in range(size):
                result[i, n] -= offsets[n, a] * system[a, size] / system[a, a]
            total += result[i, n]
        for n in range(count):
            result[i, n] /= total
    return result


@kernel
def closed_groups(nearest: Array) -> Array:
    """Tarjan's search, which can stop short: whatever reaches a finished point is not closed."""
    n_points, count = nearest.shape
    visited, lowest = np.full(n_points, -1), np.zeros(n_points, np.int64)
    path, next_edge = np.empty(n_points, np.int64), np.zeros(n_points, np.int64)
    anchors = np.empty(n_points, np.int64)
    n_anchors = clock = 0
    for root in range(n_points):
        if visited[root] >= 0:
            continue
        began, depth = clock, 0
        path[0], visited[root], lowest[root] = root, clock, clock
        clock += 1
        while True:
            point = path[depth]
            if next_edge[point] == count:
                if lowest[point] == visited[point]:
                    anchors[n_anchors] = point
                    n_anchors += 1
                    break
                depth -= 1
                lowest[path[depth]] = min(lowest[path[depth]], lowest[point])
                continue
            other = nearest[point, next_edge[point]]
            next_edge[point] += 1
            if visited[other] < 0:
                depth += 1
                path[depth], visited[other], lowest[other] = other, clock, clock
                clock += 1
            elif visited[other] < began:
                break
            else:
                lowest[point] = min(lowest[point], visited[other])
    return anchors[:n_anchors]


def factorise(nearest: Array, weights: Array, anchor: int) -> tuple[_factors.Factors, Array]:
    is_small = len(nearest) <= _factors.MOST_POINTS
    if not (is_small and (factors := _factors.without_pivoting(nearest, weights, anchor))):
        superlu, left_null = _numpy.factorise(nearest, weights, anchor)
        return _factors.Factors.of(superlu), left_null
    left_null = np.eye(1, len(nearest), anchor)
    _factors.solve(factors, left_null, False, left_null)
    return factors, left_null[0]


inverse_singular_vectors = _lanczos.singular_vectors
