"""Heterogeneous recurrence quantification (HRQA)."""

from functools import partial
from itertools import product
from typing import Any

from gpuemo.backend import cuda
from gpuemo.backend.arrays import divide, shannon_entropy
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_integer
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call
from gpuemo.ops._docs import SHARED
from gpuemo.ops.fractal import symbol_array
from gpuemo.ops.heterogeneous import _cuda, _numpy, _tables
from gpuemo.ops.heterogeneous._sets import (
    SMALLEST_DIAMETER,
    SMALLEST_SPREAD,
    Sets,
    count_sets,
    gather_sets,
)

HRQA_MEASURES = ("HRR", "HMean", "HVar", "HSkew", "HKurtosis", "HEnt", "HGini")
MAX_SETS = 2_000_000
MAX_BINS = 128


@takes(SHARED)
def hrqa(
    symbols: Any, n_states: int, *, max_level: int = 2, bins: int = 20, backend: str = "auto"
) -> Array:
    """Heterogeneous recurrence quantification: the `HRQA_MEASURES` of every set of addresses.

    A set of C members has `HRR = (C/L)²`; row 0 takes the sum of level 1. The other columns
    describe its pairwise distances, divided by α to the power of the level: four moments, then the
    entropy and Gini index of `bins` equal bins. They are 0 for a set with no extent.

    Returns
    -------
    array
        Of shape `(..., 1 + K + K² + ..., 7)`. Row 0 is all addresses, row `1 + k₁` the times whose
        symbol is k₁, and row `1 + K + k₁K + k₂` those where k₂ came before.

    References
    ----------
    Wang et al. 2024, doi 10.3389/fphys.2024.1425582.

    Examples
    --------
    >>> hrqa([0, 0, 1, 2], n_states=3, max_level=1)[:, 0].tolist()
    [0.375, 0.25, 0.0625, 0.0625]
    """
    call = Call("hrqa", backend)
    symbols = symbol_array(symbols, n_states)
    check_integer("bins", bins, 1, MAX_BINS)
    n_sets = count_sets(n_states, check_integer("max_level", max_level, 0, 20))
    if n_sets > MAX_SETS:
        raise GpuemoError(
            f"n_states={n_states} and max_level={max_level} make {n_sets:,} sets; "
            f"the limit is {MAX_SETS:,}."
        )
    summarise = _cuda.pair_summaries if call.backend == "cuda" else _numpy.pair_summaries
    length = symbols.shape[-1]

    def measures(batch: Array) -> Array:
        sets = gather_sets(batch, n_states, max_level)
        table = _measures(sets, summarise(sets, bins))
        result = cuda.namespace(batch).zeros((len(batch) * n_sets, len(HRQA_MEASURES)))
        result[sets.rows, 1:] = table
        result[:, 0] = (sets.all_sizes / length) ** 2
        result = result.reshape(len(batch), n_sets, -1)
        result[:, 0, 0] = (sets.symbol_shares**2).sum(axis=1)
        return result

    work_bytes = 160 * length * (max_level + 1) + 32 * bins * min(n_sets, length * max_level)
    shape = n_sets, len(HRQA_MEASURES)
    fill = partial(_tables.fill_tables, n_states, max_level, bins)
    return call.map(measures, symbols, shape=shape, work_bytes=work_bytes, in_place=fill)


@takes(SHARED)
def hrqa_names(n_states: int, max_level: int = 2) -> list[str]:
    """Names for `hrqa`'s flattened result.

    Returns
    -------
    list of str
        Such as `HVar[21→39]`, which reads before→now, with cells counted from 1.

    Examples
    --------
    >>> hrqa_names(3)[-1]
    'HGini[3→3]'
    """
    sets = ["all"] + [
        "→".join(str(cell) for cell in reversed(latest_first))
        for level in range(1, max_level + 1)
        for latest_first in product(range(1, n_states + 1), repeat=level)
    ]
    return [f"{measure}[{name}]" for name in sets for measure in HRQA_MEASURES]


def _measures(sets: Sets, summaries: Array) -> Array:
    """From each set's diameter, four sums of powers about its pivot, and histogram."""
    xp = cuda.namespace(summaries)
    diameter, histogram = summaries[:, 0], summaries[:, 5:]
    pairs = sets.sizes * (sets.sizes - 1) / 2
    shift, second, third, fourth = summaries[:, 1:5].T / pairs
    mean = sets.pivots + shift
    variance = xp.maximum(second - shift**2, 0)
    # In Horner's form: NumPy is slow at any power but the square.
    moment_3 = third - shift * (3 * second - 2 * shift**2)
    moment_4 = fourth - shift * (4 * third - shift * (6 * second - 3 * shift**2))
    spread = xp.where(variance < (SMALLEST_SPREAD * mean) ** 2, 0, variance)
    columns = [
        mean * sets.scales,
        variance * sets.scales**2,
        divide(moment_3, spread * xp.sqrt(spread)),
        divide(moment_4, spread**2),
        shannon_entropy(histogram),
        1 - ((histogram / pairs[:, None]) ** 2).sum(axis=1),
    ]
    has_extent = diameter * sets.scales >= SMALLEST_DIAMETER
    return xp.where(has_extent[:, None], xp.stack(columns, axis=1), 0)
