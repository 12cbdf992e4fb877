"""UMAP for the CPU (McInnes et al., arXiv:1802.03426).

umap-learn compiles itself anew in each process, and holds the GIL while it works, so folds could
not share the cores. It remains the definition: `backend=numpy` uses it, and tests compare the two.
This starts from the principal components, as umap-learn does with `init="pca"`.
"""

import numpy as np
from scipy.optimize import curve_fit
from scipy.sparse import coo_array

from gpuemo.backend.threads import inlined, kernel
from gpuemo.core.typing import Array

_NEGATIVES = 5
_BISECTIONS = 48
_LARGEST_STEP = 4


def embed(
    points: Array,
    distances: Array,
    neighbours: Array,
    seed: int,
    n_components: int,
    n_epochs: int = 200,
    min_dist: float = 0.1,
    spread: float = 1.0,
) -> Array:
    """`neighbours` and their `distances` are `(N, k)`, nearest first, with each point itself."""
    rng, graph = np.random.default_rng(seed), fuzzy_graph(distances, neighbours)
    centred = (points - points.mean(axis=0)).astype(np.float64)
    leading = centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :n_components]
    layout = rng.normal(0, 1e-4 * (centred.std() or 1), (len(points), n_components))
    layout[:, : leading.shape[1]] += leading
    layout = (10 * (layout - layout.min(axis=0)) / np.ptp(layout, axis=0)).astype(np.float32)
    rates = (graph.data / graph.data.max()).astype(np.float32)
    heads, tails = (side.astype(np.uint32) for side in graph.coords)
    _descend(
        layout, heads, tails, rates, *_curve(min_dist, spread), n_epochs, int(rng.integers(2**62))
    )
    return layout


def fuzzy_graph(distances: Array, neighbours: Array) -> coo_array:
    """Each point's weights sum to log₂ k beyond its nearest; the two directions are then united."""
    size, count = distances.shape
    nearest = np.where(distances > 0, distances, np.inf).min(axis=1, keepdims=True)
    gaps = np.maximum(distances[:, 1:] - nearest, 0)
    low, high = np.zeros((size, 1)), np.full((size, 1), 1e3 * (gaps.max() or 1))
    for _ in range(_BISECTIONS):
        scale = (low + high) / 2
        is_wide = np.exp(-gaps / scale).sum(axis=1, keepdims=True) > np.log2(count)
        low, high = np.where(is_wide, low, scale), np.where(is_wide, scale, high)
    scale = np.maximum(high, 1e-3 * distances.mean(axis=1, keepdims=True))
    own = np.arange(size)[:, None]
    weights = np.exp(-np.maximum(distances - nearest, 0) / scale) * (neighbours != own)
    places = np.repeat(own.ravel(), count), neighbours.ravel()
    directed = coo_array((weights.ravel(), places), shape=(size, size)).tocsr()
    return (directed + directed.T - directed * directed.T).tocoo()


def _curve(min_dist: float, spread: float) -> tuple[np.float32, np.float32]:
    """The a and b of the closeness 1 / (1 + a d²ᵇ) that falls off as asked."""
    distances = np.linspace(0, 3 * spread, 300)
    wanted = np.exp(-np.maximum(distances - min_dist, 0) / spread)
    fitted = curve_fit(lambda d, a, b: 1 / (1 + a * d ** (2 * b)), distances, wanted)[0]
    return np.float32(fitted[0]), np.float32(fitted[1])


@inlined
def _squared_distance(layout: Array, i: int, j: int) -> np.float32:
    total = np.float32(0)
    for k in range(layout.shape[1]):
        total += (layout[i, k] - layout[j, k]) * (layout[i, k] - layout[j, k])
    return total


@inlined
def _clipped(step: np.float32) -> np.float32:
    return min(max(step, np.float32(-_LARGEST_STEP)), np.float32(_LARGEST_STEP))


@kernel
def _descend(
    layout: Array,
    heads: Array,
    tails: Array,
    rates: Array,
    a: np.float32,
    b: np.float32,
    n_epochs: int,
    seed: int,
) -> None:
    """An edge is due as often as it is strong. It draws its ends in, and repels some others."""
    one, state, due = np.float32(1), np.uint64(seed), np.zeros_like(rates)
    for epoch in range(n_epochs):
        pace = np.float32(1 - epoch / n_epochs)
        for edge in range(len(heads)):
            due[edge] += rates[edge]
            if due[edge] < one:
                continue
            due[edge] -= one
            i, j = heads[edge], tails[edge]
            squared = _squared_distance(layout, i, j)
            if squared > 0:
                power = a * squared**b
                pull = -(b + b) * power / (squared * (one + power))
                for k in range(layout.shape[1]):
                    step = pace * _clipped(pull * (layout[i, k] - layout[j, k]))
                    layout[i, k] += step
                    layout[j, k] -= step
            for _ in range(_NEGATIVES):
                state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                other = (state >> np.uint64(32)) * np.uint64(len(layout)) >> np.uint64(32)
                squared = _squared_distance(layout, i, other)  # type: ignore[arg-type]
                push = (b + b) / ((np.float32(1e-3) + squared) * (one + a * squared**b))
                for k in range(layout.shape[1]):
                    layout[i, k] += pace * _clipped(push * (layout[i, k] - layout[other, k]))
