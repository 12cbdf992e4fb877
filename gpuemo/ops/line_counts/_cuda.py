import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import Embedding
from gpuemo.ops.line_counts._numpy import totals

THREADS = 128


def lines(
    series: Array, limits: Array, embedding: Embedding, first_lag: int, shortest: int
) -> tuple[Array, Array]:
    n_series, length = series.shape
    n_states = length - embedding.span
    result = cuda.cupy().zeros((n_series, 2, n_states + 1), np.uint64)
    cuda.launch(
        "line_counts.cu",
        "line_histograms",
        n_series * 2 * cuda.blocks_for(n_states, THREADS),
        (THREADS,),
        series,
        limits,
        np.int64(n_series),
        np.int64(length),
        *embedding.kernel_arguments(),
        np.int32(first_lag),
        result,
    )
    histograms = result.view(np.int64)
    return histograms[:, 0], totals(histograms[:, 1], shortest)
