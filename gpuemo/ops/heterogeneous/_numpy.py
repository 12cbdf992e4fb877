from collections.abc import Iterator

import numpy as np

from gpuemo.backend.memory import batches
from gpuemo.core.typing import Array
from gpuemo.ops.heterogeneous._sets import BIN_MARGIN, Sets


def pair_summaries(sets: Sets, bins: int) -> Array:
    """For each set: its diameter, Σ(distance - pivot)^k for k = 1..4, and its histogram."""
    result = np.zeros((len(sets.sizes), 5 + bins))
    for summary, start, size, pivot in zip(
        result, sets.starts, sets.sizes, sets.pivots, strict=True
    ):
        x, y = sets.x[start : start + size], sets.y[start : start + size]
        summary[0] = diameter = max(block.max(initial=0) for block in _distances(x, y))
        if diameter == 0:
            continue
        for block in _distances(x, y):
            offsets = block.astype(np.float64) - pivot
            squares = offsets * offsets
            summary[1:5] += offsets.sum(), squares.sum(), squares @ offsets, squares @ squares
            positions = block * (np.float32(bins * BIN_MARGIN) / diameter)
            summary[5:] += np.bincount(positions.astype(np.int64), minlength=bins)
    return result


def _distances(x: Array, y: Array) -> Iterator[Array]:
    members = np.arange(len(x))
    for rows in batches(len(x), 32 * len(x)):
        dx, dy = x[rows, None] - x, y[rows, None] - y
        yield np.sqrt((dx * dx + dy * dy)[members < members[rows, None]])
