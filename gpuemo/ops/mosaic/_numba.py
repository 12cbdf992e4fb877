"""Rows of cells are summed down into a strip, which is narrowed once for each row of pixels."""

from functools import lru_cache

import numpy as np

from gpuemo._typing import Array
from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.ops._embedding import EUCLIDEAN, NO_THRESHOLD, Embedding
from gpuemo.ops._embedding_numba import LANES, Lags, padded, plot_values, raw_distances
from gpuemo.ops.mosaic._layout import Layout, area_weights


def images(series: Array, limits: Array, embedding: Embedding, layout: Layout, size: int) -> Array:
    result = np.empty((len(series), size, size), np.float32)
    taps = _taps(layout.side, size)
    in_parallel(
        _fill_rows,
        len(series) * size,
        padded(series),
        limits,
        embedding.lags,
        embedding.metric,
        layout,
        *taps,
        result,
    )
    return result


@lru_cache(maxsize=16)
def _taps(n_cells: int, n_pixels: int) -> tuple[Array, Array, Array]:
    """For each pixel: its first cell, its number of cells, and their weights in whole vectors."""
    matrix = area_weights(n_cells, n_pixels)
    counts = np.diff(matrix.indptr).astype(np.int64)
    weights = np.zeros((n_pixels, -(-counts.max() // LANES) * LANES), np.float32)
    weights[np.arange(weights.shape[1]) < counts[:, None]] = matrix.data
    return matrix.indices[matrix.indptr[:-1]].astype(np.int64), counts, weights


@inlined
def _fill_cells(
    x: Array, row: int, limit: float, lags: Lags, metric: int, layout: Layout, cells: Array
) -> None:
    """One row of the mosaic. What a tile writes past its end, the next tile overwrites."""
    tile_row, i = divmod(row, layout.n_states)
    crossing = i - i % LANES
    for column in range(layout.tiles):
        lower = 2 * (tile_row * layout.tiles + column) * layout.step
        upper, left = lower + layout.step, column * layout.n_states
        for j in range(0, crossing, LANES):
            raw = raw_distances(x, lower + i, lower + j, lags, metric)
            simd.store(cells, left + j, plot_values(raw, limit, metric))
        raw = simd.splice(
            raw_distances(x, lower + i, lower + crossing, lags, metric),
            i - crossing,
            raw_distances(x, upper + i, upper + crossing, lags, metric),
        )
        simd.store(cells, left + crossing, plot_values(raw, limit, metric))
        for j in range(crossing + LANES, layout.n_states, LANES):
            raw = raw_distances(x, upper + i, upper + j, lags, metric)
            simd.store(cells, left + j, plot_values(raw, limit, metric))


@kernel
def _fill_rows(
    start: int,
    stop: int,
    series: Array,
    limits: Array,
    lags: Lags,
    metric: int,
    layout: Layout,
    firsts: Array,
    counts: Array,
    weights: Array,
    result: Array,
) -> None:
    size, n_taps = weights.shape
    side = layout.tiles * layout.n_states
    cells = np.zeros(side + n_taps, np.float32)
    strip = np.zeros(side + n_taps, np.float32)
    held = (-1, -1)  # a row of cells that two rows of pixels share is computed once
    for position in range(start, stop):
        item, p = divmod(position, size)
        x, pixels = series[item], result[item, p]
        strip[:] = 0
        for tap in range(counts[p]):
            row, weight = firsts[p] + tap, weights[p, tap]
            if held != (item, row):
                if (
                    metric == EUCLIDEAN and limits[item] < 0
                ):  # constants give a copy with no branches
                    _fill_cells(x, row, NO_THRESHOLD, lags, EUCLIDEAN, layout, cells)
                else:
                    _fill_cells(x, row, limits[item], lags, metric, layout, cells)
                held = (item, row)
            for j in range(0, side, LANES):
                weighted = simd.load(cells, j, LANES) * weight
                simd.store(strip, j, simd.load(strip, j, LANES) + weighted)
        for q in range(size):
            pixel = simd.zeros(LANES)
            for tap in range(0, n_taps, LANES):
                under = simd.load(strip, firsts[q] + tap, LANES)
                pixel += under * simd.load(weights, q * n_taps + tap, LANES)
            pixels[q] = simd.total(pixel)
