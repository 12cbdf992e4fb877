"""The steps before and after the pairs, compiled: a window has a thousand sets of a few members."""

import math

import numpy as np

from gpuemo.backend.threads import inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops.fractal import contraction, corners
from gpuemo.ops.heterogeneous._numba import pair_summaries
from gpuemo.ops.heterogeneous._sets import SMALLEST_DIAMETER, SMALLEST_SPREAD, Sets


def fill_tables(n_states: int, max_level: int, bins: int, symbols: Array, result: Array) -> None:
    symbols = symbols.astype(np.int64, order="C", copy=False)
    fractal = corners(n_states), contraction(n_states)
    sets = Sets(*_gather(symbols, *fractal, max_level, result.shape[1]))
    _tabulate(sets, pair_summaries(sets, bins), symbols.shape[1], result)


@inlined
def _find_rows(symbols: Array, n_states: int, keys: Array, counts: Array) -> None:
    """For each level, the set of each address. Rows are numbered like the nodes of a tree."""
    keys[0], counts[0] = 0, len(symbols)
    for level in range(1, len(keys)):
        for t in range(len(symbols) - level + 1):
            keys[level, t] = keys[level - 1, t + (level > 1)] * n_states + 1 + symbols[t]
            counts[keys[level, t]] += 1


@kernel
def _gather(
    symbols: Array, pulls: Array, alpha: float, max_level: int, n_sets: int
) -> tuple[Array, ...]:
    """The fields of `gather_sets`, by a counting sort."""
    (n_windows, length), n_states = symbols.shape, len(pulls)
    n_levels, addresses = min(max_level, length) + 1, np.zeros((length + 1, 2))
    keys, all_sizes = np.empty((n_levels, length), np.int64), np.zeros(n_windows * n_sets, np.int64)
    most = n_windows * n_levels * length
    x, y = np.empty(most, np.float32), np.empty(most, np.float32)
    sources, owners, scales = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    starts, sizes = np.empty(most, np.int64), np.empty(most, np.int64)
    rows, pivots = np.empty(most, np.int64), np.empty(most, np.float32)
    shares, cursors = np.zeros((n_windows, n_states)), np.empty(n_sets, np.int64)
    k = n = 0  # the sets and the members so far
    for window in range(n_windows):
        own, counts, first = symbols[window], all_sizes[window * n_sets :], k
        for t in range(length):
            shares[window, own[t]] += 1
            for axis in range(2):
                addresses[t + 1, axis] = alpha * addresses[t, axis] + pulls[own[t], axis]
        for state in range(n_states):
            shares[window, state] /= length
        _find_rows(own, n_states, keys, counts)
        for key in range(n_sets):
            if counts[key] > 1:
                starts[k], sizes[k], rows[k] = n, counts[key], window * n_sets + key
                cursors[key], k, n = n, k + 1, n + counts[key]
        for level in range(n_levels):
            for t in range(length - max(level - 1, 0)):
                key = keys[level, t]
                if counts[key] > 1:
                    sources[cursors[key]] = t + (level == 0)
                    cursors[key] += 1
        for kept in range(first, k):
            a, b = starts[kept], starts[kept] + sizes[kept]
            owners[a:b] = kept
            scales[kept], pivots[kept] = _place(addresses, sources[a:b], x[a:b], y[a:b])
    starts, sizes, scales, pivots, rows = starts[:k], sizes[:k], scales[:k], pivots[:k], rows[:k]
    return x[:n], y[:n], owners[:n], starts, sizes, scales, pivots, rows, all_sizes, shares


@inlined
def _place(addresses: Array, sources: Array, x: Array, y: Array) -> tuple[float, float]:
    """Fill in a set's coordinates, and return its scale and its pivot."""
    size, origin = len(sources), addresses[sources[0]]
    across = up = squares = 0.0
    for member in range(size):
        a, b = addresses[sources[member], 0] - origin[0], addresses[sources[member], 1] - origin[1]
        across, up, squares = across + a, up + b, squares + (a * a + b * b)
    spread = squares / size - (across / size) ** 2 - (up / size) ** 2
    rms = math.sqrt(max(2 * spread * size / (size - 1), 0.0))
    scale = 2.0 ** np.rint(math.log2(max(rms, SMALLEST_DIAMETER)))
    for member in range(size):
        x[member] = (addresses[sources[member], 0] - origin[0]) / scale
        y[member] = (addresses[sources[member], 1] - origin[1]) / scale
    return scale, rms / scale


@kernel
def _tabulate(sets: Sets, summaries: Array, length: int, result: Array) -> None:
    n_windows, n_sets, _ = result.shape
    result[:] = 0
    for window in range(n_windows):
        for row in range(1, n_sets):
            result[window, row, 0] = (sets.all_sizes[window * n_sets + row] / length) ** 2
        for share in sets.symbol_shares[window]:
            result[window, 0, 0] += share**2
    for index in range(len(summaries)):
        own, scale, size = summaries[index], sets.scales[index], sets.sizes[index]
        if own[0] * scale < SMALLEST_DIAMETER:
            continue
        out, pairs = result[divmod(sets.rows[index], n_sets)], size * (size - 1) / 2
        shift, second = own[1] / pairs, own[2] / pairs
        third, fourth = own[3] / pairs, own[4] / pairs
        mean, variance = sets.pivots[index] + shift, max(second - shift**2, 0.0)
        out[1], out[2], out[6] = mean * scale, variance * scale**2, 1
        if variance >= (SMALLEST_SPREAD * mean) ** 2:
            moment_3 = third - shift * (3 * second - 2 * shift**2)
            moment_4 = fourth - shift * (4 * third - shift * (6 * second - 3 * shift**2))
            out[3], out[4] = moment_3 / (variance * math.sqrt(variance)), moment_4 / variance**2
        for column in range(5, len(own)):
            if own[column]:
                out[5] -= own[column] / pairs * math.log(own[column] / pairs)
                out[6] -= (own[column] / pairs) ** 2
