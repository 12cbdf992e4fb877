import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import Embedding
from gpuemo.ops.mosaic._layout import Layout

THREADS = 128


def images(series: Array, limits: Array, embedding: Embedding, layout: Layout, size: int) -> Array:
    n_series, length = series.shape
    result = cuda.cupy().empty((n_series, size, size), np.float32)
    cuda.launch(
        "mosaic.cu",
        "mosaic",
        cuda.blocks_for(n_series * size**2, THREADS),
        (THREADS,),
        series,
        limits,
        np.int64(n_series),
        np.int64(length),
        *embedding.kernel_arguments(),
        *(np.int32(value) for value in (*layout, size)),
        result,
    )
    return result
