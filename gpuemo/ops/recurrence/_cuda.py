import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import Embedding

TILE, TILE_ROWS = 32, 8


def matrices(series: Array, limits: Array, embedding: Embedding, dtype: type) -> Array:
    n_series, length = series.shape
    n_states = length - embedding.span
    result = cuda.cupy().empty((n_series, n_states, n_states), dtype)
    cuda.launch(
        "recurrence.cu",
        "recurrence_matrix<bool>" if dtype is np.bool_ else "recurrence_matrix<float>",
        n_series * cuda.blocks_for(n_states, TILE) ** 2,
        (TILE, TILE_ROWS),
        series,
        limits,
        np.int64(n_series),
        np.int64(length),
        *embedding.kernel_arguments(),
        result,
    )
    return result
