"""Embed the states of all channels in a few dimensions."""

import time
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import manifold
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from gpuemo._estimators import Transformer, flat, parameters
from gpuemo._journal import ran_on
from gpuemo._typing import Array
from gpuemo.backend import cuda, learners
from gpuemo.errors import GpuemoError, check_choice, check_integer

EMBEDDINGS = ("umap", "lle", "spectral", "isomap", "tsne")
_HIDDEN_UNITS = (128, 128)
_NETWORK_EPOCHS = 60


@parameters
class StateEmbedding(Transformer):
    """UMAP of points `(n, coordinates)`, and a way to place new points in it.

    With `projection="network"`, a small network learns the embedding. It is fast, and places each
    point regardless of the others. `library` uses the UMAP library's own transform, which does
    neither, and keeps the training points in the model.
    """

    row_axes = ("coordinates",)

    n_components: int = 4
    n_neighbors: int = 5
    min_dist: float = 0.1
    spread: float = 1.0
    n_epochs: int = 200
    projection: str = "network"
    random_state: int = 0
    backend: str = "auto"

    def fit(self, X: Any, y: Any = None, rows: Any = None) -> Self:
        check_choice("projection", self.projection, ("network", "library"))
        points = flat(self._checked(X, fitting=True)).astype(np.float32)
        least = max(
            check_integer("n_neighbors", self.n_neighbors, 2),
            check_integer("n_components", self.n_components) + 1,
        )
        if len(points) <= least:
            raise GpuemoError(f"UMAP needs at least {least + 1} points; got {len(points)}.")
        self.__dict__.pop("_library_model", None)
        self.embedding_ = learners.fit_umap(
            points, self.random_state, self.backend, **self._settings()
        )
        if self.projection == "library":
            self.points_ = points
        else:
            self._fit_network(points)
        return self

    def project(self, points: Array) -> Array:
        """Sets of points `(n_sets, N, coordinates)`. No set's result depends on the others."""
        xp = cuda.namespace(points)
        values = points.astype(np.float32, copy=False)
        if self.projection == "library":
            return xp.asarray(
                np.array([self._library_model.transform(one) for one in cuda.to_host(values)])
            )
        ran_on("projection", "cuda" if cuda.on_device(points) else "cpu")
        for layer, (weights, bias) in enumerate(zip(self.weights_, self.biases_, strict=True)):
            values = values @ xp.asarray(weights)
            values += xp.asarray(bias)
            if layer < len(_HIDDEN_UNITS):
                xp.maximum(values, 0, out=values)
        return values

    def _transform(self, X: Array) -> Array:
        return self.project(X[None])[0]

    def _settings(self) -> dict[str, Any]:
        names = ("n_components", "n_neighbors", "min_dist", "spread", "n_epochs")
        return {name: getattr(self, name) for name in names}

    @cached_property
    def _library_model(self) -> Any:
        return learners.umap_at(
            self.points_, self.embedding_, self.random_state, self.backend, **self._settings()
        )

    def _fit_network(self, points: Array) -> None:
        (centre, scale), (middle, spread) = (
            (values.mean(axis=0), values.std() or np.float32(1))
            for values in (points, self.embedding_)
        )
        network = MLPRegressor(
            hidden_layer_sizes=_HIDDEN_UNITS,
            batch_size=min(128, len(points)),
            learning_rate_init=2e-3,
            max_iter=_NETWORK_EPOCHS,
            random_state=self.random_state,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the epochs are a budget
            network.fit((points - centre) / scale, ((self.embedding_ - middle) / spread).squeeze())
        # Both scalings are folded into the outer layers.
        weights, biases = network.coefs_, network.intercepts_
        weights[0] = weights[0] / scale
        biases[0] = biases[0] - centre @ weights[0]
        weights[-1], biases[-1] = weights[-1] * spread, biases[-1] * spread + middle
        self.weights_, self.biases_ = weights, biases


def compare_embeddings(
    points: Any,
    dimensions: Sequence[int] = (2, 3, 4),
    *,
    embeddings: Sequence[str] = EMBEDDINGS,
    n_neighbors: int = 5,
    random_state: int = 0,
    backend: str = "auto",
) -> pd.DataFrame:
    """For each embedding and dimension: seconds, the paper's cost, and trustworthiness.

    The cost is `-Σ ‖embedded‖ · ln ‖original‖`. It depends on each embedding's arbitrary scale,
    so choose by trustworthiness. All but UMAP are quadratic or worse: use a few thousand points.
    """
    points = cuda.to_host(points).astype(np.float32)
    norms = np.linalg.norm(points, axis=1)

    def embed(name: str, size: int) -> Array:
        near = {"n_components": size, "n_neighbors": n_neighbors}
        if name == "umap":
            return learners.fit_umap(points, random_state, backend, **near)
        if name == "tsne":
            solver = "exact" if size > 3 else "barnes_hut"
            model = manifold.TSNE(size, method=solver, init="random", random_state=random_state)
        elif name == "lle":
            model = manifold.LocallyLinearEmbedding(eigen_solver="dense", **near)
        elif name == "spectral":
            model = manifold.SpectralEmbedding(random_state=random_state, **near)
        else:
            model = manifold.Isomap(**near)
        return model.fit_transform(points)

    rows = []
    for name in embeddings:
        check_choice("An embedding", name, EMBEDDINGS)
        for size in dimensions:
            began = time.perf_counter()
            embedded = embed(name, size)
            seconds = time.perf_counter() - began
            cost = -np.linalg.norm(embedded, axis=1)[norms > 0] @ np.log(norms[norms > 0])
            trust = manifold.trustworthiness(points, embedded, n_neighbors=n_neighbors)
            rows.append((name, size, seconds, float(cost), trust))
    return pd.DataFrame(
        rows, columns=["embedding", "dimension", "seconds", "cost", "trustworthiness"]
    )
