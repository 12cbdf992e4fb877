"""The finest grid, and fixed-point positions on it. kernels/boxes.cu uses the same numbers."""

import numpy as np

from gpuemo.core.typing import Array

LEVELS = 8
SIDE = 1 << LEVELS
FRACTION_BITS = 24


def pack(x: Array, y: Array) -> Array:
    """Two 32-bit coordinates in one word, so that one addition moves both."""
    return x | (y << np.uint64(32))
