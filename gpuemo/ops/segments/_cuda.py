import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.typing import Array

THREADS = 64


def features(
    segments: Array,
    sources: Array,
    spectra: Array,
    quadratures: Array,
    weights: Array,
    bins: tuple[int, int],
    sfreq: float,
) -> Array:
    xp, (n_segments, length) = cuda.cupy(), segments.shape
    result = xp.empty((n_segments, 16), np.float64)
    cuda.launch(
        "segments.cu",
        "segment_features",
        cuda.blocks_for(n_segments, THREADS),
        (THREADS,),
        segments,
        sources,
        spectra,
        xp.ascontiguousarray(quadratures),
        xp.asarray(weights),
        np.int64(n_segments),
        *(np.int32(value) for value in (length, len(weights), *bins)),
        np.float64(sfreq),
        result,
    )
    return result
