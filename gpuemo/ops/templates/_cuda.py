import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.typing import Array

THREADS = 128


def matches(series: Array, radii: Array, order: int) -> Array:
    n_series, length = series.shape
    n_templates = length - order + 1
    counts = cuda.cupy().empty((n_series, 2, n_templates), np.int32)
    cuda.launch(
        "templates.cu",
        "template_matches",
        cuda.blocks_for(n_series * n_templates, THREADS),
        (THREADS,),
        series,
        radii,
        np.int64(n_series),
        np.int64(length),
        np.int32(order),
        counts,
    )
    return counts
