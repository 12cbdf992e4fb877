import numpy as np

from gpuemo._typing import Array
from gpuemo.backend import cuda
from gpuemo.ops._embedding import Embedding
from gpuemo.ops.mosaic._layout import Layout

THREADS = 128


def images(series: Array, limits: Array, embedding: Embedding, layout: Layout, size: int) -> Array:
    n_series, length = series.shape
    result = cuda.cupy().zeros((n_series, size, size), np.float32)
    cuda.launch(
        "mosaic.cu",
        "mosaic",
        n_series * size,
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
