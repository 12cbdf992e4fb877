import math
from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops.heterogeneous._histogram import (
    BLOCK,
    DIGITS,
    LANES,
    NO_BIN,
    WORD,
    add_block,
    count_planes,
)
from gpuemo.ops.heterogeneous._sets import BIN_MARGIN, Sets

_SMALL_SET = 32  # below this, whole vectors would be mostly empty


def pair_summaries(sets: Sets, bins: int) -> Array:
    result = np.zeros((len(sets.sizes), 5 + bins))
    x, y = (np.append(one, np.zeros(LANES, np.float32)) for one in (sets.x, sets.y))
    # Threads divide the pairs between them, not the sets: one set may hold nearly all the work.
    work = np.cumsum(sets.sizes**2)
    scale = np.float32(bins * BIN_MARGIN)
    arguments = (work - sets.sizes**2 // 2, x, y, sets.starts, sets.sizes, sets.pivots, scale)
    in_parallel(_summarise, int(work.max(initial=0)), *arguments, result)
    return result


@kernel
def _diameter(x: Array, y: Array, size: int) -> float:
    """Exact. Only members far from the centre can beat the best pair found so far."""
    left, right, bottom, top = x[0], x[0], y[0], y[0]
    for i in range(size):
        left, right = min(left, x[i]), max(right, x[i])
        bottom, top = min(bottom, y[i]), max(top, y[i])
    centre_x, centre_y = (left + right) / 2, (bottom + top) / 2
    radii, reach = np.empty(size), 0.0
    for i in range(size):
        radii[i] = math.sqrt((x[i] - centre_x) ** 2 + (y[i] - centre_y) ** 2)
        reach = max(reach, radii[i])
    best, lanes = np.float32(0), np.empty(LANES, np.float32)
    for i in range(1, size):
        if (radii[i] + reach) ** 2 * 1.00001 < best:
            continue
        largest = simd.zeros(LANES)
        for j in range(0, i, LANES):
            dx, dy = simd.load(x, j, LANES) - x[i], simd.load(y, j, LANES) - y[i]
            largest = simd.maximum(largest, simd.splice(dx * dx + dy * dy, i - j, 0))
        simd.store(lanes, 0, largest)
        for lane in range(LANES):
            best = max(best, lanes[lane])
    return np.sqrt(best)


@inlined
def _small_set(
    x: Array, y: Array, pivot: float, bin_scale: float, distances: Array, summary: Array
) -> None:
    count, diameter = 0, np.float32(0)
    for i in range(len(x)):
        for j in range(i):
            dx, dy = x[i] - x[j], y[i] - y[j]
            distances[count] = np.sqrt(dx * dx + dy * dy)
            count, diameter = count + 1, max(diameter, distances[count])
    summary[0] = diameter
    for pair in range(count if diameter > 0 else 0):
        offset = np.float64(distances[pair]) - pivot
        for power in range(1, 5):
            summary[power] += offset**power
        summary[5 + int(distances[pair] * (bin_scale / diameter))] += 1


@inlined
def _distances(x: Array, y: Array, i: int, j: int) -> Any:
    dx, dy = simd.load(x, j, LANES) - x[np.uint64(i)], simd.load(y, j, LANES) - y[np.uint64(i)]
    return simd.sqrt(dx * dx + dy * dy)


@inlined
def _with_powers(sums: tuple[Any, ...], offset: Any) -> tuple[Any, Any, Any, Any]:
    (first, second, third, fourth), square = sums, offset * offset
    third, fourth = simd.fused(square, offset, third), simd.fused(square, square, fourth)
    return first + offset, second + square, third, fourth


@kernel
def _large_set(x: Array, y: Array, size: int, pivot: float, scale: float, summary: Array) -> None:
    counts, filled = summary[5:], 0
    block, carries = np.empty((BLOCK, LANES), np.float32), np.empty((BLOCK // 4, LANES), np.uint32)
    planes = np.zeros((-(-len(counts) // WORD), DIGITS, LANES), np.uint32)
    for i in range(1, size):
        sums, j = (simd.zeros(LANES), simd.zeros(LANES), simd.zeros(LANES), simd.zeros(LANES)), 0
        while j < i:
            if i - j >= LANES:
                for _ in range(min((i - j) // LANES, BLOCK - filled)):
                    distance = _distances(x, y, i, j)
                    simd.store(block, filled * LANES, distance * scale)
                    sums, j, filled = _with_powers(sums, distance - pivot), j + LANES, filled + 1
            else:
                distance = _distances(x, y, i, j)
                simd.store(block, filled * LANES, simd.splice(distance * scale, i - j, NO_BIN))
                sums = _with_powers(sums, simd.splice(distance - pivot, i - j, 0))
                j, filled = i, filled + 1
            if filled == BLOCK or j == size - 1:
                block[filled:], filled = NO_BIN, 0
                add_block(block, planes, carries, counts)
        for power in range(4):
            summary[1 + power] += simd.total(sums[power])
    count_planes(planes, counts)


@kernel
def _summarise(
    start: int,
    stop: int,
    work_done: Array,
    all_x: Array,
    all_y: Array,
    starts: Array,
    sizes: Array,
    pivots: Array,
    bin_scale: float,
    result: Array,
) -> None:
    distances = np.empty(_SMALL_SET**2 // 2, np.float32)
    for index in range(len(sizes)):
        if not start <= work_done[index] < stop:
            continue
        x, y, size = all_x[starts[index] :], all_y[starts[index] :], sizes[index]
        if size < _SMALL_SET:
            _small_set(x[:size], y, pivots[index], bin_scale, distances, result[index])
            continue
        result[index, 0] = diameter = _diameter(x, y, size)
        if diameter > 0:
            _large_set(x, y, size, pivots[index], bin_scale / diameter, result[index])
