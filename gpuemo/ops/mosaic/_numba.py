"""Eight rows of pixels at a time, with each cell computed once and no sum across lanes.

The cells are summed down into a row for each of the eight. Those rows are turned over, so that the
sums along them also run down, and the pixels are then turned back.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import EUCLIDEAN, NO_THRESHOLD, Embedding
from gpuemo.ops._embedding_numba import LANES, Lags, centred_and_padded, plot_values, raw_distances
from gpuemo.ops.mosaic._layout import Layout, area_weights

_BAND = 8
_TAPS = 4
_NONE = np.float32(NO_THRESHOLD)
#: The lags, the metric and the limit.
Rule = tuple[Lags, int, Any]


def fill_images(
    embedding: Embedding, layout: Layout, series: Array, limits: Array, result: Array
) -> None:
    n_series, size, _ = result.shape
    arguments = centred_and_padded(series), limits, embedding.lags, embedding.metric, layout
    n_bands = -(-size // _BAND)
    in_parallel(_fill_bands, n_series * n_bands, *arguments, *_taps(layout.side, size), result)


@lru_cache(maxsize=16)
def _taps(n_cells: int, n_pixels: int) -> tuple[Array, Array, Array]:
    """For each pixel: its first cell, the one after its last, and their weights, padded with 0."""
    matrix = area_weights(n_cells, n_pixels)
    counts = np.diff(matrix.indptr).astype(np.int64)
    weights = np.zeros((n_pixels, -(-counts.max() // _TAPS) * _TAPS), np.float32)
    weights[np.arange(weights.shape[1]) < counts[:, None]] = matrix.data
    firsts = matrix.indices[matrix.indptr[:-1]].astype(np.int64)
    return firsts, firsts + counts, weights


@inlined
def _weighted(rows: Array, first: int, weights: Array, pixel: int, zeros: Any) -> Any:
    """A pixel's sum of the rows from `first` on, which are as wide as `zeros`."""
    total, tap = zeros, 0
    while True:
        for _ in range(_TAPS):
            row = simd.load_row(rows, first + tap, zeros)
            total, tap = simd.fused(row, weights[np.uint64(pixel), np.uint64(tap)], total), tap + 1
        if tap == weights.shape[1]:
            return total


@inlined
def _raw(x: Array, i: int, j: int, rule: Rule) -> Any:
    lags, metric, limit = rule
    if metric != EUCLIDEAN or limit >= 0:  # at a threshold, the rounding must be NumPy's
        return raw_distances(x, i, j, lags, metric)
    gap = simd.load_input(x, j, LANES) - x[np.uint64(i)]
    total = gap * gap
    for k in range(1, len(lags)):
        gap = simd.load_input(x, j + lags[k], LANES) - x[np.uint64(i + lags[k])]
        total = simd.fused(gap, gap, total)
    return total


@inlined
def _fill_tile(
    x: Array, halves: tuple[int, int], rows: range, j: int, rule: Rule, cells: Array, slot: int
) -> None:
    """A vector of cells in each row, from column j on. `halves` are its windows' first samples."""
    (left, right), (_, metric, limit) = halves, rule
    for i in range(rows.start, min(j, rows.stop)):
        raw = _raw(x, right + i, right + j, rule)
        simd.store(cells, (slot + i) * LANES, plot_values(raw, limit, metric))
    for i in range(max(j, rows.start), min(j + LANES, rows.stop)):
        raw = _raw(x, left + i, left + j, rule)
        raw = simd.splice(raw, i - j, _raw(x, right + i, right + j, rule))
        simd.store(cells, (slot + i) * LANES, plot_values(raw, limit, metric))
    for i in range(max(j + LANES, rows.start), rows.stop):
        raw = _raw(x, left + i, left + j, rule)
        simd.store(cells, (slot + i) * LANES, plot_values(raw, limit, metric))


@inlined
def _fill_cells(
    x: Array,
    band: tuple[range, range],
    column: int,
    j: int,
    rule: Rule,
    layout: Layout,
    cells: Array,
) -> None:
    """From column j of a column of tiles on. The band is its rows of cells, and of tiles."""
    (tiles, n_states, step), (rows, tile_rows) = layout, band
    for tile_row in tile_rows:
        lower, edge = 2 * (tile_row * tiles + column) * step, tile_row * n_states
        own = range(max(rows.start - edge, 0), min(rows.stop - edge, n_states))
        _fill_tile(x, (lower, lower + step), own, j, rule, cells, edge - rows.start)


@kernel
def _fill_bands(
    start: int,
    stop: int,
    series: Array,
    limits: Array,
    lags: Lags,
    metric: int,
    layout: Layout,
    firsts: Array,
    ends: Array,
    weights: Array,
    result: Array,
) -> None:
    (size, n_taps), side = weights.shape, layout.tiles * layout.n_states
    cells = np.zeros((min(_BAND * n_taps, side) + n_taps, LANES), np.float32)
    narrowed = np.zeros((_BAND, LANES), np.float32)
    pixels = np.empty((_BAND, size + _BAND), np.float32)
    turned = np.zeros((side + n_taps + LANES, _BAND), np.float32)
    for position in range(start, stop):
        item, index = divmod(position, -(-size // _BAND))
        x, limit, image = series[item], limits[item], result[item]
        first, count = index * _BAND, min(_BAND, size - index * _BAND)
        rows = range(firsts[first], ends[first + count - 1])
        band = rows, range(rows.start // layout.n_states, (rows.stop - 1) // layout.n_states + 1)
        if not index:  # a weight of 0 would not hide an overflow in the series before
            cells[:] = 0
        for column in range(layout.tiles):
            for j in range(0, layout.n_states, LANES):
                # With constants, the usual cases get copies that have no branches.
                if metric != EUCLIDEAN:
                    _fill_cells(x, band, column, j, (lags, metric, limit), layout, cells)
                elif limit >= 0:
                    _fill_cells(x, band, column, j, (lags, EUCLIDEAN, limit), layout, cells)
                else:
                    _fill_cells(x, band, column, j, (lags, EUCLIDEAN, _NONE), layout, cells)
                for p in range(first, first + count):
                    top = firsts[np.uint64(p)] - rows.start
                    own = _weighted(cells, top, weights, p, simd.zeros(LANES))
                    simd.store(narrowed, (p - first) * LANES, own)
                for lane in range(0, min(LANES, layout.n_states - j), _BAND):
                    cell = column * layout.n_states + j + lane  # spare lanes yield to the next tile
                    simd.transpose((narrowed, lane, LANES), (turned, cell * _BAND, _BAND))
        for left in range(0, size, _BAND):
            for q in range(left, min(left + _BAND, size)):
                own = _weighted(turned, firsts[np.uint64(q)], weights, q, simd.zeros(_BAND))
                simd.store(narrowed, (q - left) * LANES, own)
            simd.transpose((narrowed, 0, LANES), (pixels, left, size + _BAND))
        for p in range(count):
            for q in range(size):
                image[np.uint64(first + p), q] = pixels[p, q]
