"""A channel in each lane. The values of a block of pairs stay in the cache, to be multiplied."""

from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops._embedding import EUCLIDEAN, Embedding
from gpuemo.ops._embedding_numba import LANES, Lags, accumulate

#: Pairs in a block. Their sums are in float32, and those of the blocks in float64.
_BLOCK = 192
_ROWS = 8


def covariances(
    signals: Array, limits: Array, embedding: Embedding, stride: int, theiler: int
) -> Array:
    n_items, n_channels, _ = signals.shape
    result = np.empty((n_items, n_channels, n_channels))
    padded_limits = np.zeros((n_items, -(-n_channels // LANES) * LANES), np.float32)
    padded_limits[:, :n_channels] = limits
    signals = signals.astype(np.float64, order="C", copy=False)
    settings = embedding.lags, embedding.metric, stride, theiler
    in_parallel(_covariances, n_items, signals, padded_limits, *settings, result)
    return result


@inlined
def _add_to(totals: Array, offset: int, vector: Any) -> None:
    simd.store(totals, offset, simd.load(totals, offset, LANES) + simd.widen(vector))


@inlined
def _multiply(block: Array, n_pairs: int, products: Array, sums: Array) -> None:
    """Add the block's products, for the tiles on and above the diagonal, and its sums."""
    width = block.shape[1]
    for column in range(0, width, LANES):
        total = simd.zeros(LANES)
        for pair in range(n_pairs):
            total += simd.load(block, pair * width + column, LANES)
        _add_to(sums, column, total)
        for row in range(0, column + LANES, _ROWS):
            a = b = c = d = e = f = g = h = simd.zeros(LANES)
            for pair in range(n_pairs):
                right = simd.load(block, pair * width + column, LANES)
                left = block[np.uint64(pair), row:]
                a, b = simd.fused(right, left[0], a), simd.fused(right, left[1], b)
                c, d = simd.fused(right, left[2], c), simd.fused(right, left[3], d)
                e, f = simd.fused(right, left[4], e), simd.fused(right, left[5], f)
                g, h = simd.fused(right, left[6], g), simd.fused(right, left[7], h)
            for offset, vector in enumerate((a, b, c, d, e, f, g, h)):
                _add_to(products, (row + offset) * width + column, vector)


@inlined
def _fill(
    states: Array, i: int, others: range, limits: Array, lags: Lags, metric: int, block: Array
) -> None:
    """The values of state i with each of the others, a row of the block for each."""
    width = block.shape[1]
    for column in range(0, width, LANES):
        limit, own = simd.load(limits, column, LANES), i * len(lags) * width + column
        for row, j in enumerate(others):
            total, other = simd.zeros(LANES), j * len(lags) * width + column
            for k in range(len(lags)):
                gap = simd.load(states, other + k * width, LANES)
                total = accumulate(total, gap - simd.load(states, own + k * width, LANES), metric)
            if limits[0] >= 0:
                total = simd.ones_at_most(total, limit)
            elif metric == EUCLIDEAN:
                total = simd.sqrt(total)
            simd.store(block, row * width + column, total)


@kernel
def _covariances(
    start: int,
    stop: int,
    signals: Array,
    limits: Array,
    lags: Lags,
    metric: int,
    stride: int,
    theiler: int,
    result: Array,
) -> None:
    n_channels, width = signals.shape[1], limits.shape[1]
    n_states = (signals.shape[2] - lags[-1] + stride - 1) // stride
    n_pairs = (n_states - theiler) * (n_states - theiler + 1) // 2
    states = np.zeros((n_states, len(lags), width), np.float32)
    block = np.empty((_BLOCK, width), np.float32)
    for item in range(start, stop):
        for channel in range(n_channels):
            x = signals[item, channel]
            for i in range(n_states):
                for k, lag in enumerate(lags):
                    states[i, k, channel] = x[np.uint64(i * stride + lag)] - x[0]
        products, sums, filled = np.zeros((width, width)), np.zeros(width), 0
        for i in range(n_states - theiler):
            j = i + theiler
            while j < n_states:
                count = min(n_states - j, _BLOCK - filled)
                _fill(states, i, range(j, j + count), limits[item], lags, metric, block[filled:])
                j, filled = j + count, filled + count
                if filled == _BLOCK or i + theiler == n_states - 1:
                    _multiply(block, filled, products, sums)
                    filled = 0
        for a in range(n_channels):
            for b in range(a, n_channels):
                value = products[a, b] / n_pairs - sums[a] / n_pairs * (sums[b] / n_pairs)
                result[item, a, b] = result[item, b, a] = value
