"""Rows of cells are summed down into a strip, which is narrowed once for each row of pixels."""

from functools import lru_cache

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import EUCLIDEAN, NO_THRESHOLD, Embedding
from gpuemo.ops._embedding_numba import LANES, Lags, padded, plot_values, raw_distances
from gpuemo.ops.mosaic._layout import Layout, area_weights

#: Few cells fall into a pixel, and summing a wide vector's lanes is slow.
_TAP_LANES = 4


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
    weights = np.zeros((n_pixels, -(-counts.max() // _TAP_LANES) * _TAP_LANES), np.float32)
    weights[np.arange(weights.shape[1]) < counts[:, None]] = matrix.data
    return matrix.indices[matrix.indptr[:-1]].astype(np.int64), counts, weights


@inlined
def _add_rows(
    x: Array,
    row: int,
    weights: Array,
    limit: float,
    lags: Lags,
    metric: int,
    layout: Layout,
    strip: Array,
) -> None:
    """Add weighted rows of cells, from `row` on and within one row of tiles, to the strip.

    The loop over rows is innermost, so a vector of states is loaded once for all of them.
    """
    tile_row, top = divmod(row, layout.n_states)
    bottom = top + len(weights)
    for column in range(layout.tiles):
        lower = 2 * (tile_row * layout.tiles + column) * layout.step
        upper, left = lower + layout.step, column * layout.n_states
        for j in range(0, layout.n_states, LANES):
            total = before = simd.load(strip, left + j, LANES)
            if j + LANES <= top or j >= bottom - 1:
                window = lower if j < top else upper
                for tap in range(len(weights)):
                    raw = raw_distances(x, window + top + tap, window + j, lags, metric)
                    total = simd.fused(plot_values(raw, limit, metric), weights[tap], total)
            else:  # the diagonal runs through these cells
                for tap in range(len(weights)):
                    below = raw_distances(x, lower + top + tap, lower + j, lags, metric)
                    above = raw_distances(x, upper + top + tap, upper + j, lags, metric)
                    raw = simd.splice(below, top + tap - j, above)
                    total = simd.fused(plot_values(raw, limit, metric), weights[tap], total)
            simd.store(strip, left + j, simd.splice(total, layout.n_states - j, before))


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
    strip = np.zeros(layout.tiles * layout.n_states + n_taps + LANES, np.float32)
    for position in range(start, stop):
        item, p = divmod(position, size)
        x, pixels = series[item], result[item, p]
        strip[:] = 0
        done = 0
        while done < counts[p]:
            row = firsts[p] + done
            until = min(counts[p], done + layout.n_states - row % layout.n_states)
            own, done = weights[p, done:until], until
            # With constants, the usual case gets a copy that has no branches.
            if metric == EUCLIDEAN and limits[item] < 0:
                _add_rows(x, row, own, NO_THRESHOLD, lags, EUCLIDEAN, layout, strip)
            else:
                _add_rows(x, row, own, limits[item], lags, metric, layout, strip)
        for q in range(size):
            pixel = simd.zeros(_TAP_LANES)
            for tap in range(0, n_taps, _TAP_LANES):
                under = simd.load(strip, firsts[q] + tap, _TAP_LANES)
                pixel = simd.fused(under, simd.load(weights, q * n_taps + tap, _TAP_LANES), pixel)
            pixels[q] = simd.total(pixel)
