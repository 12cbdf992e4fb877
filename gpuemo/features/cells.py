"""Voronoi cells of the embedded states: how many, which one a point is in, and in what order."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from gpuemo import ops
from gpuemo.backend import cuda, learners
from gpuemo.core.errors import GpuemoError, check_integer
from gpuemo.core.typing import Array
from gpuemo.ops.fractal import contraction

CELL_COUNTS = range(10, 101)
_SMOOTHING = 9
_LEVEL_SHARE = 0.1
_PARENT_SHARE = 0.2
_MUTATION_RATE = 0.5


def nearest_cells(points: Array, centres: Array) -> Array:
    centres = cuda.namespace(points).asarray(centres)
    return ((centres**2).sum(axis=1) / 2 - points @ centres.T).argmin(axis=-1)


def davies_bouldin_curve(points: Array, seed: int, backend: str) -> Array:
    """The index for each of `CELL_COUNTS`."""
    from sklearn.metrics import davies_bouldin_score

    cells = (
        nearest_cells(points, learners.fit_kmeans(points, k, seed, backend)) for k in CELL_COUNTS
    )
    return np.array([davies_bouldin_score(points, labels) for labels in cells])


def levelling_point(curve: Array) -> int:
    """The first count at which the smoothed curve has made nine tenths of its whole descent."""
    smooth = uniform_filter1d(curve, _SMOOTHING, mode="nearest")
    return CELL_COUNTS[int(np.argmax(smooth <= smooth.min() + _LEVEL_SHARE * np.ptp(smooth)))]


def sample_words(symbols: Array, n_states: int, most: int, rng: np.random.Generator) -> Array:
    """Distinct runs of symbols from within windows, long enough to fix an address's finest box.

    The sample is also kept to half of the possible words: if all occur, all orders score alike.
    """
    length = math.floor(math.log(2**-8) / math.log(contraction(n_states))) + 1
    if symbols.shape[1] < length:
        raise GpuemoError(f"Ordering {n_states} cells needs windows of at least {length} samples.")
    words = sliding_window_view(symbols, length, axis=1).reshape(-1, length)
    size = min(len(words), most, n_states**length // 2)
    return np.unique(words[rng.choice(len(words), size, replace=False)], axis=0)


class Search(NamedTuple):
    order: Array
    history: Array  #: the best dimension in each generation


def search_order(
    words: Array,
    n_states: int,
    rng: np.random.Generator,
    *,
    population: int,
    generations: int,
    patience: int,
    target: float | None = None,
    backend: str = "auto",
) -> Search:
    """A genetic search for the numbering of the cells whose fractal has the highest dimension."""
    n_parents = max(2, round(_PARENT_SHARE * check_integer("population", population, 4, 10**7)))
    orders = rng.permuted(np.tile(np.arange(n_states, dtype=np.int16), (population, 1)), axis=1)
    history: list[float] = []
    for _ in range(check_integer("generations", generations)):
        scores = ops.order_dimensions(words, orders, backend=backend)
        # One parent for each score, or copies of the leader would soon be all that is left.
        parents = orders[np.unique(-scores.round(12), return_index=True)[1][:n_parents]]
        history.append(float(scores.max()))
        stalled = len(history) > patience and history[-1] <= history[-1 - patience]
        if stalled or (target is not None and history[-1] >= target):
            break
        mothers, fathers = parents[rng.integers(len(parents), size=(2, population - 1))]
        orders = np.vstack([parents[:1], _mutate(_cross(mothers, fathers, rng), rng)])
    return Search(parents[0], np.array(history))


def _cross(mothers: Array, fathers: Array, rng: np.random.Generator) -> Array:
    """Order crossover: a stretch from the mother, and the other numbers in the father's order."""
    n_children, size = mothers.shape
    start, stop = np.sort(rng.integers(size + 1, size=(2, n_children, 1)), axis=0)
    inherited = (start <= np.arange(size)) & (np.arange(size) < stop)
    taken = np.empty_like(inherited)
    np.put_along_axis(taken, mothers, inherited, axis=1)
    children = mothers.copy()
    children[~inherited] = fathers[~np.take_along_axis(taken, fathers, axis=1)]
    return children


def _mutate(orders: Array, rng: np.random.Generator) -> Array:
    rows = np.flatnonzero(rng.random(len(orders)) < _MUTATION_RATE)
    first, second = rng.integers(orders.shape[1], size=(2, len(rows)))
    orders[rows, first], orders[rows, second] = orders[rows, second], orders[rows, first]
    return orders
