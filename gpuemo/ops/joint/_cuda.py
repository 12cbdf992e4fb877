import numpy as np

from gpuemo.backend import cuda
from gpuemo.backend.arrays import without_offset
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import Embedding

TILE, ROWS = 32, 8


def covariances(
    signals: Array, limits: Array, embedding: Embedding, stride: int, theiler: int
) -> Array:
    n_items, n_channels, length = signals.shape
    result = cuda.cupy().empty((n_items, n_channels, n_channels), np.float64)
    cuda.launch(
        "joint.cu",
        "recurrence_covariance",
        n_items * cuda.blocks_for(n_channels, TILE) ** 2,
        (TILE, ROWS),
        without_offset(signals, np.float32),
        limits,
        np.int64(n_items),
        np.int32(n_channels),
        np.int64(length),
        *embedding.kernel_arguments(),
        np.int32(stride),
        np.int32(theiler),
        result,
    )
    return result
