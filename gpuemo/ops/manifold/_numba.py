"""From a cloud of points to its weighted neighbour graph, in one compiled call."""

import numpy as np

from gpuemo.backend.threads import inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops.manifold._neighbours import Axes, neighbours
from gpuemo.ops.manifold._numpy import REGULARISATION, RESOLUTION, SPARE_NEIGHBORS, Graph


def graph(cloud: Array, count: int, grow: bool) -> Graph:
    return _graph(cloud, count, grow, (0,) * cloud.shape[1])


@kernel
def _graph(cloud: Array, count: int, grow: bool, axes: Axes) -> Graph:
    order, sites, lattice, points = _distinct(cloud)
    most = len(points) - 1
    least, searched = min(count, most), min(count + SPARE_NEIGHBORS, most)
    while True:
        found, enough = neighbours(lattice, searched, axes), searched + 1
        anchors, trial = order[:0], least  # the fewest are tried first: they are often enough
        while least < enough:
            groups = closed_groups(found, trial)
            if len(groups) == 1 or not grow:
                enough, anchors = trial, groups
            else:
                least = trial + 1
            trial = (least + enough - 1) // 2
        if enough <= searched:
            nearest = found[:, :enough].copy()
            return order, sites, nearest, _weights(points, nearest, axes), anchors
        searched = min(2 * searched, most)


@kernel
def _distinct(cloud: Array) -> tuple[Array, Array, Array, Array]:
    """The order and sites of `Graph`, and the distinct points on the lattice and off it."""
    size, n_axes = cloud.shape
    keys, extent = np.empty((size, 2 * n_axes)), 0.0
    for axis in range(n_axes):
        low = cloud[0, axis]
        for i in range(size):
            low = min(low, cloud[i, axis])
        for i in range(size):
            keys[i, n_axes + axis] = offset = cloud[i, axis] / 2 - low / 2
            extent = max(extent, offset)
    for i in range(size):
        for axis in range(n_axes):
            keys[i, n_axes + axis] /= extent if extent > 0 else 1.0
            keys[i, axis] = np.rint(keys[i, n_axes + axis] / RESOLUTION)
    order, spare = np.arange(size), np.empty(size, np.int64)
    run = 1
    while run < size:
        for first in range(0, size, 2 * run):
            _merge(keys, order[first : first + 2 * run], run, spare[first:])
        order, spare, run = spare, order, 2 * run
    sites, lattice, points, count = spare, np.empty((size, n_axes)), np.empty((size, n_axes)), 0
    for i in range(size):
        is_new = i == 0
        for axis in range(n_axes):
            lattice[count, axis] = keys[order[i], axis]
            points[count, axis] = keys[order[i], n_axes + axis]
            is_new |= keys[order[i], axis] != keys[order[i - 1], axis]
        count += is_new
        sites[i] = count - 1
    return order, sites, lattice[:count], points[:count]


@inlined
def _merge(keys: Array, rows: Array, split: int, merged: Array) -> None:
    """Two runs of row numbers, each in the lexical order of the keys."""
    split = min(split, len(rows))
    left, right = 0, split
    for slot in range(len(rows)):
        is_right = left == split
        if left < split and right < len(rows):
            a, b, column = np.uint64(rows[left]), np.uint64(rows[right]), 0
            while keys[a, column] == keys[b, column] and column < keys.shape[1] - 1:
                column += 1
            is_right = keys[b, column] < keys[a, column]
        merged[slot] = rows[np.uint64(right if is_right else left)]
        left, right = left + 1 - is_right, right + is_right


@kernel
def _weights(points: Array, nearest: Array, axes: Axes) -> Array:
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
def closed_groups(nearest: Array, count: int) -> Array:
    """With the first `count` neighbours of each point.

    It is Tarjan's search, which can stop short: whatever reaches a finished point is not closed.
    """
    n_points = len(nearest)
    visited, lowest = np.full(n_points, -1), np.zeros(n_points, np.int64)
    path, next_edge = np.empty(n_points, np.uint32), np.zeros(n_points, np.int64)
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
            other = nearest[point, np.uint64(next_edge[point])]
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
