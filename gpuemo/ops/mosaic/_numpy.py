import numpy as np

from gpuemo.backend.memory import batches
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import Embedding, plot_values, raw_distances
from gpuemo.ops.mosaic._layout import Layout, area_weights


def images(series: Array, limits: Array, embedding: Embedding, layout: Layout, size: int) -> Array:
    weights = area_weights(layout.side, size)
    result = np.zeros((len(series), size, size))
    for x, limit, image in zip(series, limits, result, strict=True):
        for tile_row in range(layout.tiles):
            top = tile_row * layout.n_states
            tiles = range(tile_row * layout.tiles, (tile_row + 1) * layout.tiles)
            for rows in batches(layout.n_states, 32 * layout.side):
                raw = np.hstack([_tile(x, tile, rows, embedding, layout) for tile in tiles])
                narrowed = weights @ plot_values(raw, limit, embedding).T
                image += weights[:, top + rows.start : top + rows.stop] @ narrowed.T
    return result


def _tile(x: Array, tile: int, rows: slice, embedding: Embedding, layout: Layout) -> Array:
    lower, upper = (
        raw_distances(x[start : start + layout.n_states + embedding.span], rows, embedding)
        for start in (2 * tile * layout.step, (2 * tile + 1) * layout.step)
    )
    states = np.arange(layout.n_states)
    return np.where(states < states[rows, None], lower, upper)
