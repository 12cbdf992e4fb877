import numpy as np

from gpuemo.backend.memory import batches
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import Embedding, plot_values, raw_distances


def matrices(series: Array, limits: Array, embedding: Embedding, dtype: type) -> Array:
    n_states = series.shape[1] - embedding.span
    result: Array = np.empty((len(series), n_states, n_states), dtype)
    for x, limit, matrix in zip(series, limits, result, strict=True):
        for rows in batches(n_states, 16 * n_states):
            matrix[rows] = plot_values(raw_distances(x, rows, embedding), limit, embedding)
    return result
