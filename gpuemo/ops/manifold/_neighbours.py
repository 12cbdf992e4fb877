"""Exact nearest neighbours from a k-d tree, a leaf of points at a time with one in each lane.

Each lane keeps its best candidates sorted by minima and maxima alone, so no branch depends on a
distance. For that, a candidate's number takes the place of its distance's lowest bits. A point
whose distances differ only in those bits is searched again, plainly.
"""

from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import inlined, kernel
from gpuemo.core.typing import Array

LEAF = 8
_LOW, _HIGH = range(2)
#: One entry for each coordinate. A tuple's length is part of its Numba type, so loops are unrolled.
Axes = tuple[int, ...]


@kernel
def neighbours(points: Array, count: int, axes: Axes) -> Array:
    """`points` must be distinct, and sorted by their first coordinate."""
    size = len(points)
    n_leaves, width, tag = -(-size // LEAF), 1, LEAF - 1
    while width < n_leaves:
        width, tag = 2 * width, 2 * tag + 1
    members, boxes = _tree(points, width)
    nearest = np.empty((size, count), np.uint32)
    # The first is the point itself, and the last shows whether the one before it is tied.
    best, own = np.empty((count + 2, LEAF)), np.empty((len(axes), LEAF))
    bits, distances = best.view(np.int64), np.empty(count)
    for leaf in range(n_leaves):
        for lane in range(LEAF):
            for axis in range(len(axes)):
                own[axis, lane] = points[members[min(leaf * LEAF + lane, size - 1)], axis]
        best[:] = 1e300
        # XOR with 0, 1, 2, ... gives the leaf itself, its sibling, and ever larger subtrees.
        step = level = 0
        while step < width:
            node = ((width + leaf) ^ step) >> level
            worst = simd.load(best, (count + 1) * LEAF, LEAF)
            if simd.bits_at_most(_to_box(own, boxes[node], axes), worst):
                if level:
                    level -= 1
                    continue
                first = (node - width) * LEAF
                for position in range(first, min(first + LEAF, size)):
                    _offer(own, points, members[position], tag, axes, best)
            step += 1 << level
            level = simd.lowest_bit(np.uint64(step))
        for lane in range(min(LEAF, size - leaf * LEAF)):
            point, is_tied = int(members[leaf * LEAF + lane]), False
            for rank in range(count):
                nearest[point, rank] = bits[rank + 1, lane] & tag
                is_tied |= (bits[rank + 1, lane] ^ bits[rank + 2, lane]) <= tag
            if is_tied:
                distances[:] = best[count, lane] * (1 + 2.0**-50 * tag)
                _search_plainly(points, point, distances, nearest[point])
    return nearest


@inlined
def _to_box(own: Array, box: Array, axes: Axes) -> Any:
    total = simd.widen(simd.zeros(LEAF))
    for axis in range(len(axes)):
        x = simd.load(own, axis * LEAF, LEAF)
        gap = x - simd.minimum(simd.maximum(x, box[_LOW, axis]), box[_HIGH, axis])
        total += gap * gap
    return total


@inlined
def _offer(own: Array, points: Array, other: int, tag: int, axes: Axes, best: Array) -> None:
    gap = simd.load(own, 0, LEAF) - points[other, 0]
    total = gap * gap
    for axis in range(1, len(axes)):
        gap = simd.load(own, axis * LEAF, LEAF) - points[other, axis]
        total += gap * gap
    candidate = simd.with_bits(total, tag, other)
    for rank in range(len(best)):
        held = simd.load(best, rank * LEAF, LEAF)
        simd.store(best, rank * LEAF, simd.minimum(held, candidate))
        candidate = simd.maximum(held, candidate)


@inlined
def _search_plainly(points: Array, point: int, distances: Array, nearest: Array) -> None:
    """`distances` starts as a bound, within which enough others lie."""
    first, reach = point, np.sqrt(distances[0])
    while first > 0 and points[point, 0] - points[first - 1, 0] <= reach:
        first -= 1
    for other in range(first, len(points)):
        if points[other, 0] - points[point, 0] > reach:
            break
        distance, rank = 0.0, len(nearest) - 1
        for axis in range(points.shape[1]):
            distance += (points[point, axis] - points[other, axis]) ** 2
        if distance < distances[rank] and other != point:
            while rank > 0 and distance < distances[rank - 1]:
                distances[rank], nearest[rank] = distances[rank - 1], nearest[rank - 1]
                rank -= 1
            distances[rank], nearest[rank] = distance, other


@kernel
def _tree(points: Array, width: int) -> tuple[Array, Array]:
    """The points in the order of their leaves, and each node's box. Node n holds 2n and 2n + 1."""
    size, n_axes = points.shape
    members, boxes = np.empty(size, np.uint32), np.empty((2 * width, 2, n_axes))
    for point in range(size):
        members[point] = point
    level_start, span, values = 1, width * LEAF, np.empty(size)
    for node in range(1, 2 * width):
        if node == 2 * level_start:
            level_start, span = node, span // 2
        own, widest, extent = members[(node - level_start) * span :][:span], 0, 0.0
        for axis in range(n_axes):
            low, high = np.inf, -np.inf  # which puts an empty box out of every reach
            for i in range(len(own)):
                low, high = min(low, points[own[i], axis]), max(high, points[own[i], axis])
            boxes[node, _LOW, axis], boxes[node, _HIGH, axis] = low, high
            if high - low > extent:
                widest, extent = axis, high - low
        if span > LEAF and len(own) > span // 2:
            for i in range(len(own)):
                values[i] = points[own[i], widest]
            _select(own, values, span // 2)
    return members, boxes


@inlined
def _select(members: Array, values: Array, count: int) -> None:
    """Bring the `count` members of least value to the front: quickselect, without branches."""
    low, high = 0, len(members)
    while low < count < high:
        pivot = values[count]
        split = _partition(members, values, low, high, pivot)
        if split == low:  # the pivot is the least, and its equals go first
            split = _partition(members, values, low, high, np.nextafter(pivot, np.inf))
            if split == high:
                break
        low, high = (split, high) if split <= count else (low, split)


@inlined
def _partition(members: Array, values: Array, low: int, high: int, pivot: float) -> int:
    for i in range(np.uint64(low), np.uint64(high)):
        front, value = np.uint64(low), values[i]
        values[i], values[front] = values[front], value
        members[i], members[front] = members[front], members[i]
        low += value < pivot
    return low
