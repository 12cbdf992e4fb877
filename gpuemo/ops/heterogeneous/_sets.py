"""Sort the addresses of a batch of windows into their sets, on NumPy or CuPy arrays."""

from typing import NamedTuple

import numpy as np

from gpuemo.backend import cuda
from gpuemo.backend.arrays import count_codes, divide
from gpuemo.core.typing import Array
from gpuemo.ops.fractal import addresses_of

SMALLEST_DIAMETER = 1e-9
#: Distances that vary by less than this share of their mean have no skew or kurtosis.
SMALLEST_SPREAD = 1e-6
# Bins are closed on the right. This keeps a distance on an edge there, whichever way it rounded.
BIN_MARGIN = 1 - 1e-6


class Sets(NamedTuple):
    """The sets with two members or more, one after another."""

    x: Array  #: float32 coordinates of the members, in units of their set's scale
    y: Array
    owners: Array  #: the set of each member
    starts: Array  #: each set's first member
    sizes: Array
    scales: Array
    pivots: Array  #: float32 root-mean-square distances: moments about them do not cancel
    rows: Array  #: each set's row in the flattened result
    all_sizes: Array  #: the size for every row of that result, the small sets too
    symbol_shares: Array  #: `(n_windows, n_states)`


def count_sets(n_states: int, max_level: int) -> int:
    return sum(n_states**level for level in range(max_level + 1))


def gather_sets(symbols: Array, n_states: int, max_level: int) -> Sets:
    xp = cuda.namespace(symbols)
    symbols = symbols.astype(np.int64)
    n_windows, length = symbols.shape
    n_sets = count_sets(n_states, max_level)
    addresses = addresses_of(symbols, n_states).reshape(-1, 2)
    windows = xp.arange(n_windows)[:, None]

    # Level N's distances over α^N are those between the addresses N steps earlier.
    keys, sources = [xp.zeros_like(symbols)], [xp.arange(1, length + 1)]
    words = xp.zeros((n_windows, length + 1), np.int64)
    for level in range(1, min(max_level, length) + 1):
        words = words[:, 1:] * n_states + symbols[:, : length - level + 1]
        keys.append(count_sets(n_states, level - 1) + words)
        sources.append(xp.arange(length - level + 1))
    key, source = xp.concatenate(keys, axis=1), xp.concatenate(sources)
    # One sort of key and source together gives the same order on every back end.
    packed = xp.sort(key * (length + 1) + source, axis=1)
    key = packed // (length + 1)
    source = (packed + (windows - key) * (length + 1)).ravel()
    row = (key + windows * n_sets).ravel()

    all_sizes = xp.bincount(row, minlength=n_windows * n_sets)
    has_pairs = all_sizes > 1
    kept, rows = has_pairs[row], xp.flatnonzero(has_pairs)
    sizes = all_sizes[rows]
    starts = xp.cumsum(sizes) - sizes
    owners = (xp.cumsum(has_pairs) - 1)[row[kept]]

    def set_means(values: Array) -> Array:
        if not len(rows):  # CuPy cannot count an empty array
            return xp.zeros(0)
        return xp.bincount(owners, weights=values) / sizes

    points = addresses.take(source[kept], axis=0)
    x, y = (points - points.take(starts[owners], axis=0)).T
    spread = set_means(x * x + y * y) - set_means(x) ** 2 - set_means(y) ** 2
    rms = xp.sqrt(xp.maximum(2 * spread * sizes / (sizes - 1), 0))
    # A power of two scales exactly, and keeps fourth powers of tiny distances within float32.
    scales = xp.exp2(xp.rint(xp.log2(xp.maximum(rms, SMALLEST_DIAMETER))))
    x, y = ((values / scales[owners]).astype(np.float32) for values in (x, y))
    pivots = divide(rms, scales).astype(np.float32)
    shares = count_codes(symbols, n_states) / length
    return Sets(x, y, owners, starts, sizes, scales, pivots, rows, all_sizes, shares)
