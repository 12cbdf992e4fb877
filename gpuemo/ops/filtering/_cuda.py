import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.typing import Array

THREADS = 32


def filtered(series: Array, sections: Array, steady_states: Array, padding: int) -> Array:
    xp, (n_series, length), (n_bands, n_sections, _) = cuda.cupy(), series.shape, sections.shape
    result = xp.empty((n_series, n_bands, length), np.float64)
    cuda.launch(
        "filter.cu",
        f"filter_both_ways<{n_sections}>",
        cuda.blocks_for(n_series * n_bands, THREADS),
        (THREADS,),
        series,
        xp.asarray(np.concatenate([sections, steady_states], axis=2)),
        np.int64(n_series),
        np.int64(length),
        np.int32(n_bands),
        np.int32(padding),
        xp.empty((padding, n_series * n_bands), np.float64),
        result,
    )
    return result
