"""Multilevel heterogeneous recurrence analysis, from windows to named features."""

from typing import Any, Literal

import numpy as np

from gpuemo import ops
from gpuemo.backend import cuda, learners
from gpuemo.backend.arrays import divide
from gpuemo.backend.memory import batches
from gpuemo.core.declaring import setting
from gpuemo.core.errors import GpuemoError, check_integer
from gpuemo.core.typing import Array
from gpuemo.estimators.base import parameters, seed_setting
from gpuemo.estimators.subset import Rows
from gpuemo.features import cells
from gpuemo.features.base import SignalTransformer, centred
from gpuemo.features.embedding import MEANINGS, StateEmbedding
from gpuemo.ops._docs import SHARED

_MOST_WORDS = 20_000
_WINDOWS_FOR_WORDS = 64


@parameters
class MHRA(SignalTransformer):
    """UMAP, k-means cells, a genetic search for their order, and HRQA of each window.

    The result is `(epochs, 7 * (1 + K + K²))`. Each window's channel means are removed first, or
    the cells would tell electrode offsets apart and little else. UMAP and the cells are fitted on
    `n_points` samples of the training windows, without their labels.

    References
    ----------
    Wang et al. 2024, doi 10.3389/fphys.2024.1425582.

    Examples
    --------
    >>> import numpy as np
    >>> signals = np.random.default_rng(0).normal(size=(6, 4, 512))
    >>> MHRA(n_points=300, n_states=4, population=20).fit_transform(signals).shape
    (6, 147)
    """

    stateless = False

    scale_windows: bool = setting(
        True,
        "Divide each window by its deviation, or the cells mostly tell loud people from quiet.",
    )
    n_points: int = setting(8000, "How many samples of the training windows UMAP is fitted on.")
    n_components: int = setting(4, MEANINGS["n_components"])
    n_neighbors: int = setting(5, MEANINGS["n_neighbors"])
    min_dist: float = setting(0.1, MEANINGS["min_dist"])
    spread: float = setting(1.0, MEANINGS["spread"])
    projection: str = setting("network", MEANINGS["projection"])
    n_states: int | Literal["auto"] = setting(
        12,
        "The number of cells, K. `auto` scans 10 to 100 for where the Davies-Bouldin index levels "
        "off.",
    )
    population: int = setting(2000, "The orders of the cells in each generation of the search.")
    generations: int = setting(30, "The most generations of the search.")
    patience: int = setting(5, "Stop the search after this many generations without a gain.")
    target_dimension: float | None = setting(None, "Stop the search at this box dimension.")
    max_level: int = setting(2, SHARED["max_level"])
    bins: int = setting(20, SHARED["bins"])
    random_state: int = seed_setting()

    def _fit(self, X: Rows) -> None:
        rng = np.random.default_rng(self.random_state)
        points = self._sample_points(X, rng)
        most_cells = (
            max(cells.CELL_COUNTS)
            if self.n_states == "auto"
            else check_integer("n_states", self.n_states, 2)
        )
        if (n_distinct := len(np.unique(points, axis=0))) <= most_cells:
            raise GpuemoError(
                f"{most_cells} cells need more than the {n_distinct} distinct points found."
            )
        self.scale_ = float(points.std())
        shared = StateEmbedding().get_params().keys() & self.get_params().keys()
        self.embedding_ = StateEmbedding(**{name: getattr(self, name) for name in shared})
        embedded = self.embedding_.fit_transform(points / self.scale_)

        if self.n_states == "auto":
            self.davies_bouldin_ = cells.davies_bouldin_curve(
                embedded, self.random_state, self.backend
            )
            self.n_states_ = cells.levelling_point(self.davies_bouldin_)
        else:
            self.n_states_ = self.n_states
        self.centres_ = learners.fit_kmeans(
            embedded, self.n_states_, self.random_state, self.backend
        )

        windows = np.sort(rng.choice(len(X), min(len(X), _WINDOWS_FOR_WORDS), replace=False))
        words = cells.sample_words(
            self.symbols(cuda.to_host(X[windows])), self.n_states_, _MOST_WORDS, rng
        )
        order, self.history_ = cells.search_order(
            words,
            self.n_states_,
            rng,
            population=self.population,
            generations=self.generations,
            patience=self.patience,
            target=self.target_dimension,
            backend=self.backend,
        )
        self.centres_ = self.centres_[np.argsort(order)]

    def symbols(self, X: Array) -> Array:
        """The cell of each sample, `(epochs, times)`, numbered from 0 in the order found."""
        parts = [
            cells.nearest_cells(
                self.embedding_.project(self._states(X[rows]) / self.scale_), self.centres_
            )
            for rows in batches(len(X), 2048 * X.shape[2])
        ]
        return cuda.namespace(X).concatenate(parts)

    def _features(self, X: Array) -> Array:
        table = ops.hrqa(
            self.symbols(X),
            self.n_states_,
            max_level=self.max_level,
            bins=self.bins,
            backend=self.backend,
        )
        return table.reshape(len(X), -1).astype(np.float32)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """A name such as `HVar[2→5]` for each column."""
        return np.array(ops.hrqa_names(self.n_states_, self.max_level), object)

    def _sample_points(self, X: Rows, rng: np.random.Generator) -> Array:
        n_windows, _, length = X.shape
        size = min(check_integer("n_points", self.n_points), n_windows * length)
        windows, times = np.divmod(
            np.sort(rng.choice(n_windows * length, size, replace=False)), length
        )
        return np.concatenate(
            [
                self._states(cuda.to_host(X[window : window + 1]))[0, times[windows == window]]
                for window in np.unique(windows).tolist()
            ]
        )

    def _states(self, X: Array) -> Array:
        """`(epochs, channels, times)` to float32 `(epochs, times, channels)`."""
        signals = centred(X)
        if self.scale_windows:
            signals = divide(signals, signals.std(axis=(1, 2), keepdims=True))
        return signals.swapaxes(1, 2)
