import math

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops.heterogeneous._sets import BIN_MARGIN, Sets

LANES = 16
_SMALL_SET = 24  # below this, whole vectors would be mostly empty
_BYTE = 256
_TRAIL = 4 * LANES


def pair_summaries(sets: Sets, bins: int) -> Array:
    result = np.zeros((len(sets.sizes), 5 + bins))
    x, y = np.pad(sets.x, (0, LANES)), np.pad(sets.y, (0, LANES))
    # Threads divide the pairs between them, not the sets: one set may hold nearly all the work.
    work = np.cumsum(sets.sizes**2)
    scale = np.float32(bins * BIN_MARGIN)
    arguments = (work - sets.sizes**2 // 2, x, y, sets.starts, sets.sizes, sets.pivots, scale)
    in_parallel(_summarise, int(work.max(initial=0)), *arguments, result)
    return result


@kernel
def _diameter(x: Array, y: Array, size: int) -> float:
    """Exact. Only members far from the centre can beat the best pair found so far."""
    centre_x, centre_y = 0.0, 0.0
    for i in range(size):
        centre_x, centre_y = centre_x + x[i] / size, centre_y + y[i] / size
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
def _small_set(x: Array, y: Array, size: int, pivot: float, scale: float, summary: Array) -> None:
    for i in range(size):
        for j in range(i):
            dx, dy = x[i] - x[j], y[i] - y[j]
            distance = np.sqrt(dx * dx + dy * dy)
            offset = np.float64(distance) - pivot
            for power in range(1, 5):
                summary[power] += offset**power
            summary[5 + int(distance * scale)] += 1


@kernel
def _large_set(x: Array, y: Array, size: int, pivot: float, scale: float, summary: Array) -> None:
    bins = len(summary) - 5
    row_bins = np.empty(size // 2 + LANES, np.uint16)
    as_bytes = row_bins.view(np.uint8)
    # Two neighbouring bytes index one joint table, which halves the increments.
    joint = np.zeros(bins * _BYTE, np.int64)
    for i in range(1, size):
        first = second = third = fourth = simd.zeros(LANES)
        own_x, own_y, counted = x[i], y[i], 0
        for j in range(0, i, LANES):
            dx, dy = simd.load(x, j, LANES) - own_x, simd.load(y, j, LANES) - own_y
            distance = simd.sqrt(dx * dx + dy * dy)
            simd.store(as_bytes, j, distance * scale)
            offset = simd.splice(distance - pivot, i - j, 0)
            square = offset * offset
            first, second = first + offset, second + square
            third, fourth = simd.fused(square, offset, third), simd.fused(square, square, fourth)
            if j >= _TRAIL:  # counting earlier bins here costs nothing: the square root is busy
                for pair in range(LANES // 2):
                    joint[row_bins[np.uint64(counted + pair)]] += 1
                counted += LANES // 2
        summary[1] += simd.total(first)
        summary[2] += simd.total(second)
        summary[3] += simd.total(third)
        summary[4] += simd.total(fourth)
        for pair in range(counted, i // 2):
            joint[row_bins[np.uint64(pair)]] += 1
        if i % 2:
            summary[5 + as_bytes[i - 1]] += 1
    for high in range(bins):
        for low in range(bins):
            summary[5 + high] += joint[high * _BYTE + low]
            summary[5 + low] += joint[high * _BYTE + low]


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
    for index in range(len(sizes)):
        if not start <= work_done[index] < stop:
            continue
        x, y, size = all_x[starts[index] :], all_y[starts[index] :], sizes[index]
        result[index, 0] = diameter = _diameter(x, y, size)
        if diameter > 0 and size < _SMALL_SET:
            _small_set(x, y, size, pivots[index], bin_scale / diameter, result[index])
        elif diameter > 0:
            _large_set(x, y, size, pivots[index], bin_scale / diameter, result[index])
