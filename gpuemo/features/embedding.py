"""Embed the states of all channels in a few dimensions."""

import time
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from gpuemo.backend import cuda, learners
from gpuemo.backend.devices import BACKEND
from gpuemo.core.declaring import setting, takes
from gpuemo.core.errors import GpuemoError, check_choice, check_integer
from gpuemo.core.journal import ran_on
from gpuemo.core.typing import Array
from gpuemo.estimators.base import Transformer, backend_setting, flat, parameters, seed_setting

EMBEDDINGS = ("umap", "lle", "spectral", "isomap", "tsne")
MEANINGS = {
    "n_components": "The dimensions of the embedding.",
    "n_neighbors": "How many nearest points, itself included, UMAP ties each point to.",
    "min_dist": "How close UMAP may pack points.",
    "spread": "The scale of UMAP's embedding.",
    "projection": "How new points are placed. With `network`, a small network learns the "
    "embedding: that is fast, and places each point regardless of the others. `library` uses the "
    "UMAP library's own transform, and keeps the training points in the model.",
}


@parameters
class StateEmbedding(Transformer):
    """UMAP of points `(n, coordinates)`, and a way to place new points in it.

    Examples
    --------
    >>> points = np.random.default_rng(0).normal(size=(200, 8))
    >>> StateEmbedding(n_components=2).fit(points).transform(points[:5]).shape
    (5, 2)
    """

    uses_gpu = True

    row_axes = ("coordinates",)

    n_components: int = setting(4, MEANINGS["n_components"])
    n_neighbors: int = setting(5, MEANINGS["n_neighbors"])
    min_dist: float = setting(0.1, MEANINGS["min_dist"])
    spread: float = setting(1.0, MEANINGS["spread"])
    n_epochs: int = setting(200, "How many passes UMAP's layout makes.")
    projection: str = setting("network", MEANINGS["projection"])
    random_state: int = seed_setting()
    backend: str = backend_setting()

    def fit(self, X: Any, y: Any = None, rows: Any = None) -> Self:
        """Embed the points `X`, learn to place new ones, and return self."""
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
            if layer < len(self.weights_) - 1:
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
        from gpuemo.backend.projection import fit_projection

        (centre, scale), (middle, spread) = (
            (values.mean(axis=0), values.std() or np.float32(1))
            for values in (points, self.embedding_)
        )
        weights, biases = fit_projection(
            (points - centre) / scale,
            (self.embedding_ - middle) / spread,
            self.random_state,
            learners.torch_device("projection", self.backend),
        )
        # Both scalings are folded into the outer layers.
        weights[0] = weights[0] / scale
        biases[0] = biases[0] - centre @ weights[0]
        weights[-1], biases[-1] = weights[-1] * spread, biases[-1] * spread + middle
        self.weights_, self.biases_ = weights, biases


@takes(
    points="Of shape `(n, coordinates)`.",
    dimensions="The numbers of dimensions to try.",
    embeddings="Any of `umap`, `lle`, `spectral`, `isomap` and `tsne`.",
    n_neighbors="The size of a point's neighbourhood, for the embeddings and the trustworthiness.",
    random_state="Seeds the embeddings.",
    backend=BACKEND,
)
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

    Returns
    -------
    pandas.DataFrame
        With the columns `embedding`, `dimension`, `seconds`, `cost` and `trustworthiness`.

    Examples
    --------
    >>> points = np.random.default_rng(0).normal(size=(100, 5))
    >>> compare_embeddings(points, [2], embeddings=["umap", "isomap"]).embedding.tolist()
    ['umap', 'isomap']
    """
    from sklearn import manifold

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
