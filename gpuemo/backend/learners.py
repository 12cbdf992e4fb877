"""UMAP, k-means, random forests and XGBoost: cuML or the GPU on `cuda`, otherwise the CPU.

What is fitted here works on a machine without a GPU, or converts itself when it is saved.
"""

import json
import warnings
from typing import Any

import numpy as np

from gpuemo.backend import cuda, gpu_libraries, umap
from gpuemo.backend.devices import resolve
from gpuemo.backend.forest import HistogramForest
from gpuemo.backend.threads import openmp_threads, thread_count
from gpuemo.core.errors import GpuemoError, check_choice
from gpuemo.core.journal import ran_on
from gpuemo.core.typing import Array

_CUML_BINS = 128


def _on_gpu(step: str, backend: str) -> bool:
    on_gpu = resolve(backend) == "cuda"
    ran_on(step, "cuda" if on_gpu else "cpu")
    if on_gpu:
        cuda.release_memory()
    return on_gpu


def make_umap(on_gpu: bool, seed: int, **settings: Any) -> Any:
    if on_gpu:
        return gpu_libraries.cuml().UMAP(random_state=seed, output_type="numpy", **settings)
    from umap import UMAP

    return UMAP(random_state=seed, n_jobs=1, compatibility_layout=True, **settings)


def fit_umap(points: Array, seed: int, backend: str, **settings: Any) -> Array:
    """The embedding of the points themselves."""
    on_gpu = _on_gpu("umap", backend)
    if not on_gpu:
        from sklearn.neighbors import NearestNeighbors

        search = NearestNeighbors(n_neighbors=settings["n_neighbors"]).fit(points)
        distances, indices = search.kneighbors(points)
        is_own = indices == np.arange(len(points))[:, None]
        distances[is_own] = 0  # the search leaves rounding noise there
        if resolve(backend) == "cpu":
            del settings["n_neighbors"]
            return umap.embed(points, distances, indices, seed, **settings)
        settings |= {"precomputed_knn": (indices, distances), "force_approximation_algorithm": True}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "precomputed_knn|Graph is not fully connected")
        return np.asarray(make_umap(on_gpu, seed, **settings).fit_transform(points), np.float32)


def umap_at(points: Array, embedding: Array, seed: int, backend: str, **settings: Any) -> Any:
    """A model whose `transform` places new points in a given embedding of `points`."""
    on_gpu = _on_gpu("projection", backend)
    start = {"n_epochs": 1, "init": "random"} if on_gpu else {"n_epochs": 0, "init": "random"}
    model = make_umap(on_gpu, seed, **(settings | start)).fit(points)
    model.n_epochs = None
    if not on_gpu:
        model.embedding_ = embedding
        return model
    on_host = model.as_sklearn()
    on_host.embedding_ = embedding
    return type(model).from_sklearn(on_host)


def make_kmeans(on_gpu: bool, seed: int, n_clusters: int) -> Any:
    settings = {"n_clusters": n_clusters, "init": "k-means++", "n_init": 3, "random_state": seed}
    if on_gpu:
        return gpu_libraries.cuml().KMeans(output_type="numpy", **settings)
    from sklearn.cluster import KMeans

    return KMeans(**settings)


def fit_kmeans(points: Array, n_clusters: int, seed: int, backend: str) -> Array:
    """The cluster centres."""
    model = make_kmeans(_on_gpu("kmeans", backend), seed, n_clusters)
    return np.asarray(model.fit(points).cluster_centers_)


def make_forest(on_gpu: bool, seed: int, shape: tuple[int, ...], **settings: Any) -> Any:
    if not on_gpu:
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(random_state=seed, n_jobs=thread_count(), **settings)
    if isinstance(count := settings.get("max_features"), int):
        # cuML makes a float32 share of the count, and truncating that can lose a feature.
        settings["max_features"] = min((count + 0.5) / shape[1], 1.0)
    return gpu_libraries.cuml().ensemble.RandomForestClassifier(
        random_state=seed, n_bins=min(_CUML_BINS, shape[0]), output_type="numpy", **settings
    )


def fit_forest(X: Array, y: Array, seed: int, backend: str, **settings: Any) -> Any:
    """cuML's forest or scikit-learn's. Converting the first is slow, so that waits for saving."""
    on_gpu = _on_gpu("random_forest", backend)
    forest = make_forest(on_gpu, seed, X.shape, **settings)
    forest.fit(X.astype(np.float32, copy=False), y.astype(np.int32))
    # Threads would add up the trees' votes in a different order each time.
    return forest if on_gpu else forest.set_params(n_jobs=1)


def fit_quick_forest(X: Array, y: Array, seed: int, backend: str, n_estimators: int) -> Any:
    """A forest that is only asked for its predictions or its importances, and never saved."""
    if resolve(backend) != "cpu":
        return fit_forest(X, y, seed, backend, n_estimators=n_estimators)
    ran_on("random_forest", "cpu")
    return HistogramForest(n_estimators, seed).fit(X, y)


def importances(forest: Any) -> Array:
    return np.nan_to_num(cuda.to_host(forest.feature_importances_))


def portable(model: Any) -> Any:
    """A model as a machine without cuML can load it. A forest loses its importances that way."""
    return model.as_sklearn().set_params(n_jobs=1) if hasattr(model, "as_sklearn") else model


def fit_xgboost(
    X: Array,
    y: Array,
    seed: int,
    backend: str,
    n_estimators: int,
    tree_method: str = "hist",
    **settings: Any,
) -> Any:
    """A booster for labels `0..K-1`, set to predict on the CPU. `gpu_hist` means `hist` on cuda."""
    xgboost = gpu_libraries.xgboost()
    check_choice("tree_method", tree_method, ("hist", "gpu_hist"))
    if tree_method == "gpu_hist":
        if problem := cuda.problem():
            raise GpuemoError(f"tree_method=gpu_hist needs a GPU, but {problem}. Use hist.")
        backend = "cuda"
    on_gpu = _on_gpu("xgboost", backend)
    if on_gpu:
        gpu_libraries.check_xgboost()
    n_classes = int(y.max()) + 1
    settings |= {
        "tree_method": "hist",
        "device": f"cuda:{cuda.current_gpu()}" if on_gpu else "cpu",
        "nthread": openmp_threads(),
        "seed": seed,
        "objective": "binary:logistic" if n_classes == 2 else "multi:softprob",
        "num_class": 0 if n_classes == 2 else n_classes,
    }
    booster = xgboost.train(settings, xgboost.DMatrix(X, y, nthread=openmp_threads()), n_estimators)
    used = json.loads(booster.save_config())["learner"]["generic_param"]["device"]
    if on_gpu and not used.startswith("cuda"):
        raise GpuemoError(
            "XGBoost was asked for the GPU and trained on the CPU. Run gpuemo doctor."
        )
    booster.set_param({"device": "cpu"})
    return booster


def load_booster(content: bytes) -> Any:
    xgboost = gpu_libraries.xgboost()
    with xgboost.config_context(nthread=openmp_threads()):  # reading the trees is threaded too
        return xgboost.Booster({"nthread": openmp_threads()}, model_file=bytearray(content))


def torch_device(step: str, backend: str) -> Any:
    import torch

    return gpu_libraries.torch_gpu() if _on_gpu(step, backend) else torch.device("cpu")
