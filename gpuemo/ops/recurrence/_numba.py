import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, kernel
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import Embedding
from gpuemo.ops._embedding_numba import LANES, Lags, centred_and_padded, plot_values, raw_distances


def fill_matrices(embedding: Embedding, series: Array, limits: Array, result: Array) -> None:
    cells = result.view(np.uint8) if result.dtype == np.bool_ else result
    in_parallel(
        _fill_rows,
        len(series) * result.shape[1],
        centred_and_padded(series),
        limits,
        embedding.lags,
        embedding.metric,
        cells,
    )


@kernel
def _fill_rows(
    start: int, stop: int, series: Array, limits: Array, lags: Lags, metric: int, result: Array
) -> None:
    n_states = result.shape[1]
    whole = n_states - n_states % LANES
    tail = np.empty(LANES, result.dtype)
    for position in range(start, stop):
        item, i = divmod(position, n_states)
        x, limit, row = series[item], limits[item], result[item, i]
        for j in range(0, whole, LANES):
            raw = raw_distances(x, i, j, lags, metric)
            simd.store(row, j, plot_values(raw, limit, metric))
        raw = raw_distances(x, i, whole, lags, metric)
        simd.store(tail, 0, plot_values(raw, limit, metric))
        for j in range(whole, n_states):
            row[j] = tail[j - whole]
