"""A random forest on 64 quantiles of each feature, as cuML grows its own, for the CPU.

RFW fits dozens of forests in each fold and keeps none. scikit-learn's sorts at every node, and
takes over ten times as long. It remains the definition, which `backend=numpy` uses.
"""

from typing import NamedTuple, Self

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array

_BINS = 64  # so that one word says which of them are in use
_ONE = np.uint64(1)


class _Trees(NamedTuple):
    """For each tree and node. A node's children are neighbours, and a leaf has none."""

    first_child: Array
    feature: Array
    last_left_bin: Array
    label: Array


class HistogramForest:
    """Full-grown Gini trees on bootstrap samples, trying the root of the features at each split."""

    def __init__(self, n_estimators: int, seed: int) -> None:
        self.n_estimators, self.seed = n_estimators, seed

    def fit(self, X: Array, y: Array) -> Self:
        """`y` holds `0..K-1`."""
        columns = np.ascontiguousarray(X.T, np.float32)
        self._edges = np.sort(columns)[:, (np.arange(1, _BINS) * len(X) - 1) // _BINS].copy()
        self._n_classes, shape = int(y.max()) + 1, (self.n_estimators, 2 * len(X))
        self._trees = _Trees(*(np.zeros(shape, np.int32) for _ in _Trees._fields))
        gains = np.zeros((self.n_estimators, X.shape[1]))
        seeds = np.random.default_rng(self.seed).integers(2**62, size=self.n_estimators)
        given = self._binned(columns), y.astype(np.int32), self._n_classes, seeds
        in_parallel(_grow, self.n_estimators, *given, self._trees, gains)
        shares = (gains / np.maximum(gains.sum(axis=1, keepdims=True), 1e-300)).sum(axis=0)
        self.feature_importances_ = shares / (shares.sum() or 1)
        return self

    def predict(self, X: Array) -> Array:
        votes = np.zeros((len(X), self._n_classes), np.int32)
        in_parallel(
            _vote, len(X), self._binned(np.ascontiguousarray(X.T, np.float32)), self._trees, votes
        )
        return votes.argmax(axis=1)

    def _binned(self, columns: Array) -> Array:
        bins = np.empty(columns.shape, np.uint8)
        in_parallel(_bin, len(columns), columns, self._edges, bins)
        return bins


@kernel
def _bin(start: int, stop: int, columns: Array, edges: Array, bins: Array) -> None:
    for feature in range(start, stop):
        for row in range(columns.shape[1]):
            below = 0
            for step in (32, 16, 8, 4, 2, 1):
                below += step * (
                    edges[feature, np.uint64(below + step - 1)] < columns[feature, row]
                )
            bins[feature, row] = below


@kernel
def _vote(start: int, stop: int, bins: Array, trees: _Trees, votes: Array) -> None:
    for tree in range(len(trees.label)):
        for row in range(start, stop):
            node = 0
            while trees.first_child[tree, node]:
                is_right = bins[trees.feature[tree, node], row] > trees.last_left_bin[tree, node]
                node = trees.first_child[tree, node] + is_right
            votes[row, trees.label[tree, node]] += 1


@inlined
def _draw(state: Array, count: int) -> int:
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64((state[0] >> np.uint64(32)) * np.uint64(count) >> np.uint64(32)))


@inlined
def _best_cut(
    column: Array, rows: Array, y: Array, weights: Array, totals: Array, counts: Array
) -> tuple[float, int]:
    """The best cut's purity and last bin, or -1 if all rows are in one. It clears `counts`."""
    used, left, size = np.uint64(0), counts[_BINS], 0
    for row in rows:
        counts[column[row], np.uint32(y[row])] += weights[row]
        used |= _ONE << np.uint64(column[row])
    for label in range(len(totals)):
        left[label], size = 0, size + totals[label]
    best, cut, n_left = 0.0, -1, 0
    while used:
        own, used = simd.lowest_bit(used), used & (used - _ONE)
        left_squares = right_squares = 0
        for label in range(len(totals)):
            left[label] += counts[own, label]
            n_left += counts[own, label]
            counts[own, label] = 0
            left_squares += left[label] * left[label]
            right_squares += (totals[label] - left[label]) * (totals[label] - left[label])
        purity = left_squares / n_left + right_squares / max(size - n_left, 1)
        if purity > best and n_left < size:
            best, cut = purity, (own + simd.lowest_bit(used) - 1) // 2
    return best, cut


@kernel
def _grow(
    start: int,
    stop: int,
    bins: Array,
    y: Array,
    n_classes: int,
    seeds: Array,
    trees: _Trees,
    gains: Array,
) -> None:
    n_features, n_rows = bins.shape
    n_tried, state = max(1, int(np.sqrt(n_features))), np.empty(1, np.uint64)
    counts, totals = np.zeros((_BINS + 1, n_classes), np.int64), np.empty(n_classes, np.int64)
    rows, spans = np.empty(n_rows, np.uint32), np.empty((2 * n_rows, 2), np.int64)
    for tree in range(start, stop):
        state[0], weights, features = seeds[tree], np.zeros(n_rows, np.int32), np.arange(n_features)
        for _ in range(n_rows):
            weights[_draw(state, n_rows)] += 1
        n_drawn = 0
        for row in range(n_rows):
            rows[n_drawn], n_drawn = row, n_drawn + (weights[row] > 0)
        spans[0, 0], spans[0, 1], node, n_nodes = 0, n_drawn, -1, 1
        while node + 1 < n_nodes:
            node += 1
            own = rows[spans[node, 0] : spans[node, 1]]
            totals[:] = 0
            for row in own:
                totals[y[row]] += weights[row]
            size, squares, label = 0, 0, 0
            for other in range(n_classes):
                size, squares = size + totals[other], squares + totals[other] * totals[other]
                label = other if totals[other] > totals[label] else label
            trees.label[tree, node], best, chosen, cut, tried = label, 0.0, -1, -1, 0
            while totals[label] < size and tried < (n_features if chosen < 0 else n_tried):
                other = tried + _draw(state, n_features - tried)
                features[tried], features[other] = features[other], features[tried]
                purity, last = _best_cut(bins[features[tried]], own, y, weights, totals, counts)
                if purity > best:
                    best, chosen, cut = purity, features[tried], last
                tried += 1
            if chosen < 0:
                continue
            n_left = 0
            for place in range(len(own)):
                row = own[place]
                own[place], own[n_left] = own[n_left], row
                n_left += bins[chosen, row] <= cut
            gains[tree, chosen] += max(best - squares / size, 0)
            trees.first_child[tree, node], trees.feature[tree, node] = n_nodes, chosen
            trees.last_left_bin[tree, node] = cut
            spans[n_nodes, 0], spans[n_nodes + 1, 1] = spans[node, 0], spans[node, 1]
            spans[n_nodes, 1] = spans[n_nodes + 1, 0] = spans[node, 0] + n_left
            n_nodes += 2
