"""Spherical phase-space partitions (Tavakkoli and Nasrabadi, doi 10.3389/fnhum.2022.936393)."""

import math
from typing import Any

import numpy as np

from gpuemo.backend import cuda
from gpuemo.backend.arrays import count_codes, divide, shannon_entropy, without_offset
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_choice, check_integer, check_positive
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, check_length, real_array
from gpuemo.ops._docs import SHARED
from gpuemo.ops.fractal import MAX_STATES, symbol_array

PARTITIONS = ("max_entropy", "uniform")
MAX_WORDS = 1 << 20


@takes(SHARED, x="Signals of shape `(..., channels, T)`.")
def spherical_symbols(
    x: Any, n_symbols: int = 8, *, partition: str = "max_entropy", backend: str = "auto"
) -> Array:
    """The shell around the mean point that each sample of all channels lies in.

    A radius on an edge takes the outer shell.

    Returns
    -------
    array
        Of shape `(..., T)`, from 1 for the innermost shell to `n_symbols`.

    References
    ----------
    Tavakkoli and Nasrabadi 2022, doi 10.3389/fnhum.2022.936393.

    Examples
    --------
    >>> spherical_symbols([[-3, -1, 1, 3]], n_symbols=2).tolist()
    [2, 1, 1, 2]
    """
    call = Call("spherical_symbols", backend)
    x = real_array(x, "x", 2)
    check_choice("partition", partition, PARTITIONS)
    check_integer("n_symbols", n_symbols, 2, MAX_STATES)
    check_length(x, n_symbols, f"A partition into {n_symbols} shells")

    def compute(batch: Array) -> Array:
        centred = without_offset(batch, np.float64)
        centred = centred - centred.mean(axis=2, keepdims=True)
        return _shells(cuda.namespace(batch).sqrt((centred**2).sum(axis=1)), n_symbols, partition)

    return call.map(compute, x, item_axes=2, shape=x.shape[-1:], dtype=np.int16)


@takes(SHARED, x="Signals of shape `(..., channels, T)`.")
def alphabet_size(
    x: Any, *, epsilon: float = 0.2, partition: str = "max_entropy", backend: str = "auto"
) -> int:
    """Choose the number of shells for `spherical_symbols`.

    Returns
    -------
    int
        The first size at which one more symbol gains under `epsilon` bits, averaged over `x`.

    References
    ----------
    Tavakkoli and Nasrabadi 2022, doi 10.3389/fnhum.2022.936393.

    Examples
    --------
    >>> alphabet_size(np.random.default_rng(0).normal(size=(4, 1000)))
    8
    """
    check_positive("epsilon", epsilon)
    entropy = 0.0
    for size in range(2, MAX_STATES):
        symbols = spherical_symbols(x, size, partition=partition, backend=backend)
        counts = count_codes(symbols.reshape(-1, symbols.shape[-1]) - 1, size)
        previous, entropy = entropy, float(shannon_entropy(counts).mean()) / math.log(2)
        if entropy - previous < epsilon:
            return size
    raise GpuemoError(f"No alphabet under {MAX_STATES} symbols reaches epsilon={epsilon:g}.")


@takes(
    SHARED,
    symbols="Sequences of shape `(..., T)`, from 1 to `n_symbols`.",
    length="The symbols in a word.",
    lag="The distance between a word's symbols, in samples.",
)
def word_histogram(
    symbols: Any, n_symbols: int, *, length: int = 3, lag: int = 1, backend: str = "auto"
) -> Array:
    """The frequency of each word: a short run of symbols.

    Returns
    -------
    array
        Of shape `(..., n_symbols**length)`, with the words in dictionary order.

    Examples
    --------
    >>> word_histogram([1, 2, 1, 2, 2], n_symbols=2, length=2).tolist()
    [0.0, 0.5, 0.25, 0.25]
    """
    call = Call("word_histogram", backend)
    symbols = symbol_array(symbols, n_symbols, first=1)
    span = (check_integer("length", length, most=20) - 1) * check_integer("lag", lag)
    check_length(symbols, span + 1, f"A word of {length} symbols at a lag of {lag}")
    n_words, n_places = n_symbols**length, symbols.shape[-1] - span
    if n_words > MAX_WORDS:
        raise GpuemoError(f"There would be {n_words:,} words; the limit is {MAX_WORDS:,}.")

    def compute(batch: Array) -> Array:
        codes = cuda.namespace(batch).zeros((len(batch), n_places), np.int64)
        for first in range(0, span + 1, lag):
            codes = codes * n_symbols + batch[:, first : first + n_places].astype(np.int64) - 1
        return count_codes(codes, n_words) / n_places

    return call.map(compute, symbols, shape=(n_words,))


def _shells(radii: Array, n_symbols: int, partition: str) -> Array:
    xp = cuda.namespace(radii)
    # Radii that differ by rounding alone must share a shell on every back end.
    radii = xp.rint(divide(radii, radii.max(axis=1, keepdims=True)) * 2.0**36)
    cuts = xp.arange(1, n_symbols)
    if partition == "max_entropy":
        edges = xp.sort(radii, axis=1)[:, cuts * radii.shape[1] // n_symbols]
    else:
        low, high = radii.min(axis=1, keepdims=True), radii.max(axis=1, keepdims=True)
        edges = low + (high - low) * cuts / n_symbols - 1
    symbols = xp.ones(radii.shape, np.int16)
    for cut in range(n_symbols - 1):
        symbols += radii >= edges[:, cut, None]
    return symbols
