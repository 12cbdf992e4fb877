import numpy as np

from gpuemo.core.typing import Array
from gpuemo.ops.boxes._grid import FRACTION_BITS, LEVELS, SIDE


def point_boxes(boxes: Array) -> Array:
    """Occupied boxes at each level, coarsest first, from each point's `row * SIDE + column`."""
    return np.array([_count_levels(occupied) for occupied in boxes])


def order_boxes(orders: Array, columns: Array, steps: Array) -> Array:
    counts = []
    for order in orders:
        packed = np.sum([step[order][cells] for step, cells in zip(steps, columns, strict=True)], 0)
        row, column = packed >> (32 + FRACTION_BITS), (packed >> FRACTION_BITS) % SIDE
        counts.append(_count_levels(row * SIDE + column))
    return np.array(counts)


def _count_levels(occupied: Array) -> list[int]:
    grid = np.zeros((SIDE, SIDE), bool)
    grid.ravel()[occupied] = True
    counts = []
    for _ in range(LEVELS):
        counts.append(int(np.count_nonzero(grid)))
        grid = grid[::2] | grid[1::2]
        grid = grid[:, ::2] | grid[:, 1::2]
    return counts[::-1]
