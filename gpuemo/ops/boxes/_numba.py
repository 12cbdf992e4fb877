"""The finest grid is an 8 KiB bitmap, which stays in the first-level cache."""

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops.boxes._grid import FRACTION_BITS, LEVELS, SIDE

_ONE, _WORD = np.uint64(1), np.uint64(64)
_ROW_WORDS = SIDE // 64
_ROW_SHIFT, _COLUMN_SHIFT = np.uint64(32 + FRACTION_BITS), np.uint64(FRACTION_BITS)
_SIDE = np.uint64(SIDE)
#: Entry k has the lowest bit set in each group of 2^k bits.
_GROUP_STARTS = np.array([(2**64 - 1) // (2 ** (2**k) - 1) for k in range(7)], np.uint64)


def point_boxes(boxes: Array) -> Array:
    counts = np.empty((len(boxes), LEVELS), np.int32)
    in_parallel(_count_points, len(boxes), boxes, counts)
    return counts


def order_boxes(orders: Array, columns: Array, steps: Array) -> Array:
    counts = np.empty((len(orders), LEVELS), np.int32)
    # A tuple's length is part of its type, so the loop over a word's symbols is unrolled.
    in_parallel(_count_orders, len(orders), orders, tuple(columns), steps, counts)
    return counts


@inlined
def _mark(bitmap: Array, box: np.uint64) -> None:
    bitmap[box // _WORD] |= _ONE << (box % _WORD)


@kernel
def _count_levels(bitmap: Array, counts: Array) -> None:
    """Merge rows in pairs, and columns within each word, in place."""
    n_rows = SIDE
    for merges in range(LEVELS - 1):
        starts, occupied = _GROUP_STARTS[merges], 0
        for w in range(n_rows * _ROW_WORDS):
            occupied += simd.count_bits(bitmap[w] & starts)
        counts[LEVELS - 1 - merges] = occupied
        n_rows //= 2
        reach = np.uint64((1 << merges) % 64)
        for row in range(n_rows):
            for w in range(_ROW_WORDS):
                top = np.uint64(2 * row * _ROW_WORDS + w)
                word = bitmap[top] | bitmap[top + np.uint64(_ROW_WORDS)]
                bitmap[np.uint64(row * _ROW_WORDS + w)] = word | (word >> reach)
    counts[0] = 0  # the coarsest boxes are two words wide
    for box in range(4):
        counts[0] += (bitmap[2 * box] | bitmap[2 * box + 1]) & _ONE


@kernel
def _count_points(start: int, stop: int, boxes: Array, counts: Array) -> None:
    bitmap = np.empty(SIDE * _ROW_WORDS, np.uint64)
    for item in range(start, stop):
        bitmap[:] = 0
        for box in boxes[item]:
            _mark(bitmap, np.uint64(box))
        _count_levels(bitmap, counts[item])


@kernel
def _count_orders(
    start: int, stop: int, orders: Array, columns: tuple[Array, ...], steps: Array, counts: Array
) -> None:
    bitmap = np.empty(SIDE * _ROW_WORDS, np.uint64)
    ordered = np.empty_like(steps)
    for item in range(start, stop):
        for place in range(len(columns)):
            for cell in range(orders.shape[1]):
                ordered[place, cell] = steps[place, orders[item, cell]]
        bitmap[:] = 0
        for word in range(len(columns[0])):
            packed = np.uint64(0)
            for place in range(len(columns)):
                packed += ordered[place, columns[place][word]]
            _mark(bitmap, (packed >> _ROW_SHIFT) * _SIDE + (packed >> _COLUMN_SHIFT) % _SIDE)
        _count_levels(bitmap, counts[item])
