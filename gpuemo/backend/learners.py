"""UMAP, k-means, random forests and XGBoost: cuML or the GPU on `cuda`, otherwise the CPU.

Whatever is fitted here comes back in a form that works on a machine without a GPU.
"""

import json
import warnings
from importlib import import_module
from typing import Any

import numpy as np

from gpuemo._journal import ran_on
from gpuemo._typing import Array
from gpuemo.backend import cuda
from gpuemo.backend.devices import resolve
from gpuemo.backend.threads import thread_count
from gpuemo.errors import GpuemoError, check_choice

_CUML_BINS = 128


def _cuml() -> Any:
    try:
        return import_module("cuml")
    except ImportError as error:
        raise GpuemoError(
            f"cuML cannot be imported ({error}): {cuda.INSTALL_HINT}, or use backend=cpu."
        ) from None


def _on_gpu(step: str, backend: str) -> bool:
    on_gpu = resolve(backend) == "cuda"
    ran_on(step, "cuda" if on_gpu else "cpu")
    return on_gpu


def make_umap(on_gpu: bool, seed: int, **settings: Any) -> Any:
    if on_gpu:
        return _cuml().UMAP(random_state=seed, output_type="numpy", **settings)
    from umap import UMAP

    return UMAP(random_state=seed, n_jobs=1, compatibility_layout=True, **settings)


def fit_umap(points: Array, seed: int, backend: str, **settings: Any) -> Array:
    """The embedding of the points themselves."""
    on_gpu = _on_gpu("umap", backend)
    if not on_gpu:  # exact neighbours spare umap-learn minutes of compiling its own search
        from sklearn.neighbors import NearestNeighbors

        search = NearestNeighbors(n_neighbors=settings["n_neighbors"]).fit(points)
        distances, indices = search.kneighbors(points)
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
    portable = model.as_sklearn()
    portable.embedding_ = embedding
    return type(model).from_sklearn(portable)


def make_kmeans(on_gpu: bool, seed: int, n_clusters: int) -> Any:
    settings = {"n_clusters": n_clusters, "init": "k-means++", "n_init": 3, "random_state": seed}
    if on_gpu:
        return _cuml().KMeans(output_type="numpy", **settings)
    from sklearn.cluster import KMeans

    return KMeans(**settings)


def fit_kmeans(points: Array, n_clusters: int, seed: int, backend: str) -> Array:
    """The cluster centres."""
    model = make_kmeans(_on_gpu("kmeans", backend), seed, n_clusters)
    return np.asarray(model.fit(points).cluster_centers_)


def make_forest(on_gpu: bool, seed: int, n_rows: int, **settings: Any) -> Any:
    if on_gpu:
        return _cuml().ensemble.RandomForestClassifier(
            random_state=seed,
            n_bins=min(_CUML_BINS, n_rows),
            n_streams=1,
            output_type="numpy",
            **settings,
        )
    from sklearn.ensemble import RandomForestClassifier

    return RandomForestClassifier(random_state=seed, n_jobs=thread_count(), **settings)


def fit_forest(X: Array, y: Array, seed: int, backend: str, **settings: Any) -> tuple[Any, Array]:
    """A scikit-learn forest, and its feature importances, which cuML's conversion would lose."""
    on_gpu = _on_gpu("random_forest", backend)
    forest = make_forest(on_gpu, seed, len(X), **settings).fit(
        X.astype(np.float32), y.astype(np.int32)
    )
    importances = np.nan_to_num(cuda.to_host(forest.feature_importances_))
    forest = forest.as_sklearn() if on_gpu else forest
    # Threads would add up the trees' votes in a different order each time.
    return forest.set_params(n_jobs=1), importances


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
    import xgboost

    check_choice("tree_method", tree_method, ("hist", "gpu_hist"))
    if tree_method == "gpu_hist":
        if problem := cuda.problem():
            raise GpuemoError(f"tree_method=gpu_hist needs a GPU, but {problem}. Use hist.")
        backend = "cuda"
    on_gpu = _on_gpu("xgboost", backend)
    if on_gpu and not xgboost.build_info()["USE_CUDA"]:
        raise GpuemoError(
            "This XGBoost is built without CUDA. Install xgboost-cu13, or use backend=cpu."
        )
    n_classes = int(y.max()) + 1
    settings |= {
        "tree_method": "hist",
        "device": f"cuda:{cuda.current_gpu()}" if on_gpu else "cpu",
        "nthread": thread_count(),
        "seed": seed,
        "objective": "binary:logistic" if n_classes == 2 else "multi:softprob",
        "num_class": 0 if n_classes == 2 else n_classes,
    }
    booster = xgboost.train(settings, xgboost.DMatrix(X, y, nthread=thread_count()), n_estimators)
    used = json.loads(booster.save_config())["learner"]["generic_param"]["device"]
    if on_gpu and not used.startswith("cuda"):
        raise GpuemoError(
            "XGBoost was asked for the GPU and trained on the CPU. Run gpuemo doctor."
        )
    booster.set_param({"device": "cpu"})
    return booster


def torch_device(step: str, backend: str) -> Any:
    import torch

    if not _on_gpu(step, backend):
        return torch.device("cpu")
    if not torch.cuda.is_available():
        raise GpuemoError(
            "This torch cannot use the GPU. Install a CUDA build, or use backend=cpu."
        )
    return torch.device("cuda", cuda.current_gpu())
