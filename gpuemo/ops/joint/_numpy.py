import numpy as np

from gpuemo.backend.arrays import without_offset
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import Embedding, plot_values, raw_distances


def covariances(
    signals: Array, limits: Array, embedding: Embedding, stride: int, theiler: int
) -> Array:
    n_items, n_channels, length = signals.shape
    kept = range(0, length - embedding.span, stride)
    result = np.empty((n_items, n_channels, n_channels))
    for item, channels in enumerate(without_offset(signals, np.float32)):
        products, sums, n_pairs = np.zeros(result.shape[1:]), np.zeros(n_channels), 0
        for first in range(0, len(kept), 64):
            rows = slice(kept[first], kept[first] + 64 * stride, stride)
            plots = [
                plot_values(raw_distances(x, rows, embedding)[:, ::stride], limit, embedding)
                for x, limit in zip(channels, limits[item], strict=True)
            ]
            i, j = np.triu_indices(len(plots[0]), first + theiler, len(kept))
            values = np.array(plots, np.float64)[:, i, j]
            products, sums, n_pairs = (
                products + values @ values.T,
                sums + values.sum(1),
                n_pairs + len(i),
            )
        result[item] = products / n_pairs - np.outer(sums / n_pairs, sums / n_pairs)
    return result
