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
    """Each pixel's first cell, the one after its last, and a column of their weights.

    Weights are padded with 0, and the last pixel is repeated to fill its band.
    """
    matrix = area_weights(n_cells, n_pixels)
    counts = np.diff(matrix.indptr).astype(np.int64)
    weights = np.zeros((n_pixels, counts.max()), np.float32)
    weights[np.arange(weights.shape[1]) < counts[:, None]] = matrix.data
    firsts = matrix.indices[matrix.indptr[:-1]].astype(np.int64)
    pixels = np.minimum(np.arange(-(-n_pixels // _BAND) * _BAND), n_pixels - 1)
    return firsts[pixels], (firsts + counts)[pixels], weights[pixels].T.copy()


@inlined
def _narrow(
    rows: Array, top: int, pixel: int, firsts: Array, weights: Array, zeros: Any, sums: Array
) -> None:
    """A band of pixels' sums of the rows, which start at cell `top` and are as wide as `zeros`."""
    for slot in range(0, _BAND, 4):  # four at once, so that no sum waits for its last step
        p, a, b, c, d = pixel + slot, zeros, zeros, zeros, zeros
        for tap in range(len(weights)):
            a = _with_tap(a, rows, tap - top, firsts, weights[tap], p)
            b = _with_tap(b, rows, tap - top, firsts, weights[tap], p + 1)
            c = _with_tap(c, rows, tap - top, firsts, weights[tap], p + 2)
            d = _with_tap(d, rows, tap - top, firsts, weights[tap], p + 3)
        simd.store(sums, slot * LANES, a)
        simd.store(sums, (slot + 1) * LANES, b)
        simd.store(sums, (slot + 2) * LANES, c)
        simd.store(sums, (slot + 3) * LANES, d)


@inlined
def _with_tap(
    total: Any, rows: Array, shift: int, firsts: Array, weights: Array, pixel: int
) -> Any:
    row = simd.load_row(rows, firsts[np.uint64(pixel)] + shift, total)
    return simd.fused(row, weights[np.uint64(pixel)], total)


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
def _fill_half(
    x: Array, window: int, rows: range, j: int, rule: Rule, cells: Array, slot: int
) -> None:
    """Rows on one side of a tile's diagonal. They go in pairs, so one more may be written."""
    _, metric, limit = rule
    for i in range(rows.start, rows.stop, 2):
        one, other = (
            _raw(x, window + i, window + j, rule),
            _raw(x, window + i + 1, window + j, rule),
        )
        simd.store(cells, (slot + i) * LANES, plot_values(one, limit, metric))
        # The divider is busy with the first row's roots, and the multipliers are free.
        is_root = metric == EUCLIDEAN and limit < 0
        values = simd.quick_sqrt(other) if is_root else plot_values(other, limit, metric)
        simd.store(cells, (slot + i + 1) * LANES, values)


@inlined
def _fill_tile(
    x: Array, halves: tuple[int, int], rows: range, j: int, rule: Rule, cells: Array, slot: int
) -> None:
    """A vector of cells in each row, from column j on. `halves` are its windows' first samples."""
    (left, right), (_, metric, limit) = halves, rule
    _fill_half(x, right, range(rows.start, min(j, rows.stop)), j, rule, cells, slot)
    for i in range(max(j, rows.start), min(j + LANES, rows.stop)):
        raw = _raw(x, left + i, left + j, rule)
        raw = simd.splice(raw, i - j, _raw(x, right + i, right + j, rule))
        simd.store(cells, (slot + i) * LANES, plot_values(raw, limit, metric))
    _fill_half(x, left, range(max(j + LANES, rows.start), rows.stop), j, rule, cells, slot)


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
    size, n_taps, side = result.shape[1], len(weights), layout.tiles * layout.n_states
    cells = simd.scratch(min(_BAND * n_taps, side) + n_taps, LANES)
    narrowed = simd.scratch(_BAND, LANES)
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
                _narrow(cells, rows.start, first, firsts, weights, simd.zeros(LANES), narrowed)
                for lane in range(0, min(LANES, layout.n_states - j), _BAND):
                    cell = column * layout.n_states + j + lane  # spare lanes yield to the next tile
                    simd.transpose((narrowed, lane, LANES), (turned, cell * _BAND, _BAND))
        for left in range(0, size, _BAND):
            _narrow(turned, 0, left, firsts, weights, simd.zeros(_BAND), narrowed)
            if count == _BAND and left + _BAND <= size:
                simd.transpose((narrowed, 0, LANES), (image, first * size + left, size))
                continue
            for q in range(min(_BAND, size - left)):
                for p in range(count):
                    image[np.uint64(first + p), np.uint64(left + q)] = narrowed[q, p]
