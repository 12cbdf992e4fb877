import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.typing import Array
from gpuemo.ops.boxes._grid import LEVELS

THREADS = 128


def point_boxes(boxes: Array) -> Array:
    return _count("point_boxes", boxes)


def order_boxes(orders: Array, columns: Array, steps: Array) -> Array:
    return _count("order_boxes", orders, columns, *map(np.int64, columns.shape), steps)


def _count(name: str, items: Array, *arguments: object) -> Array:
    counts = cuda.cupy().zeros((len(items), LEVELS), np.int32)
    extent = map(np.int64, items.shape)
    cuda.launch("boxes.cu", name, len(items), (THREADS,), items, *extent, *arguments, counts)
    return counts
