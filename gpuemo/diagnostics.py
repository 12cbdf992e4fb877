"""Checks that a back end works on this machine: kernels against NumPy, and learners on toys."""

import pickle
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from gpuemo import api, ops
from gpuemo.backend import cuda, learners
from gpuemo.core.errors import first_line
from gpuemo.core.journal import keep_journal
from gpuemo.core.typing import Array
from gpuemo.data import DATASETS
from gpuemo.features import BandFeatures, StateEmbedding
from gpuemo.methods import METHODS
from gpuemo.models import CNN, CRNN4D, Classifier, RandomForest, XGBoost

OK = "ok"
Check = Callable[[str], bool]

#: Each method's settings and its classifier's, small enough to run in seconds.
SMALL: dict[str, tuple[dict[str, Any], dict[str, Any] | None]] = {
    "awrp": ({"window": 4, "n_windows": 8, "size": 24}, {"max_epochs": 4, "batch_size": 16}),
    "mhra": ({"n_points": 600, "n_states": 6, "population": 50, "lasso_runs": 5}, None),
    "rfw_4dcrnn": (
        {"window": 1, "step": 2, "n_weights": 3, "n_estimators": 15},
        {"max_epochs": 2, "epoch_steps": 8, "batch_size": 8, "patience": None},
    ),
    "topology": ({"window": 4, "n_channels": 4}, None),
}
_TOY = {"name": "synthetic", "n_subjects": 3, "n_channels": 4, "clips_per_class": 2, "duration": 8}


class Outcome(NamedTuple):
    verdict: str
    seconds: float


def outcome(check: Check, backend: str) -> Outcome:
    began = time.perf_counter()
    try:
        with keep_journal(quiet=True):
            verdict = OK if check(backend) else "WRONG RESULT"
    except Exception as error:  # a broken install fails in any way; the others should still run
        verdict = f"FAILED: {type(error).__name__}: {first_line(error)}"
    return Outcome(verdict, time.perf_counter() - began)


def _agrees(operation: Callable[..., Array], *arguments: Any, **options: Any) -> Check:
    def check(backend: str) -> bool:
        found, expected = (
            operation(*arguments, **options, backend=one) for one in (backend, "numpy")
        )
        return bool(np.allclose(found, expected, rtol=1e-4, atol=1e-5))

    return check


def _band_features(backend: str) -> Array:
    return BandFeatures(sfreq=128, backend=backend).fit_transform(_SERIES[None])


def _separates(classifier: Callable[..., Classifier], X: Array | None = None) -> Check:
    blobs = _BLOBS if X is None else X
    return lambda backend: (
        classifier(backend=backend).fit(blobs, _SIDES).score(blobs, _SIDES) > 0.95
    )


def _finds_blobs(backend: str) -> bool:
    centres = learners.fit_kmeans(_BLOBS, 2, 0, backend)
    return bool(np.allclose(np.sort(centres[:, 0]), [0, 8], atol=0.5))


def _keeps_blobs_apart(projection: str, backend: str) -> bool:
    """`library` converts cuML's UMAP both ways. On a CPU it would only wait for umap-learn."""
    projection = projection if backend == "cuda" else "network"
    embedding = StateEmbedding(n_components=2, projection=projection, backend=backend)
    placed = embedding.fit(_BLOBS[:150]).transform(_BLOBS[150:])
    nearest = np.linalg.norm(placed[:, None] - embedding.embedding_, axis=2).argmin(axis=1)
    return bool(np.mean(_SIDES[nearest] == _SIDES[150:]) > 0.95)


def _converts_forest(backend: str) -> bool:
    forest = RandomForest(n_estimators=20, backend=backend).fit(_BLOBS, _SIDES)
    copy = pickle.loads(pickle.dumps(forest))
    return bool(
        np.allclose(copy.predict_proba(_BLOBS / 2), forest.predict_proba(_BLOBS / 2), atol=1e-4)
    )


def _shares_memory(backend: str) -> bool:
    from torch.utils.dlpack import from_dlpack

    array = cuda.cupy().asarray(_BLOBS) if backend == "cuda" else _BLOBS.copy()
    from_dlpack(array).mul_(2)
    return bool(np.array_equal(cuda.to_host(array), 2 * _BLOBS))


@cache
def _small_run(name: str, backend: str) -> tuple[float, bool]:
    """Its AUC, and whether its saved model predicts on the CPU what it did where it was trained."""
    method, classifier = SMALL.get(name, ({}, None))
    settings: dict[str, Any] = {"classifier": classifier, "backend": backend, "cache": False}
    recipe = ({"name": name} | method, _TOY | {"effect": 2})
    run = api.evaluate(*recipe, "leave_one_subject_out", baselines=[], **settings)
    stranger = DATASETS["synthetic"](n_channels=4, duration=8, effect=2).load("04")[0]  # type: ignore[call-arg]
    with tempfile.TemporaryDirectory() as folder:
        there = api.train(*recipe, output=folder, **settings).predict(stranger).p_calm
        here = api.load_model(folder, backend="cpu").predict(stranger).p_calm
    return run.headline["window"]["auc"], bool(np.allclose(here, there, atol=0.05))


def _runs_as_on_the_cpu(name: str, backend: str) -> bool:
    area, travels = _small_run(name, backend)
    return travels and area > max(0.6, _small_run(name, "cpu")[0] - 0.2)


_rng = np.random.default_rng(0)
_SERIES = _rng.normal(size=(2, 200))
_SYMBOLS = _rng.integers(6, size=(2, 200))
_SIDES = np.arange(200) % 2
_BLOBS = _rng.normal(size=(200, 4)) + 8 * _SIDES[:, None]

CHECKS: dict[str, Check] = {
    "recurrence_matrix": _agrees(ops.recurrence_matrix, _SERIES[:, :70], 3, 2),
    "recurrence_covariance": _agrees(ops.recurrence_covariance, _SERIES, 3, 2, stride=4),
    "awrp": _agrees(ops.awrp, _SERIES, 8, 3, 2, size=12),
    "rqa": _agrees(ops.rqa, _SERIES, 3, 2, threshold=0.8),
    "matrix_log": _agrees(ops.matrix_log, np.cov(_BLOBS.T)),
    "hrqa": _agrees(ops.hrqa, _SYMBOLS, 6),
    "box_dimension": _agrees(ops.box_dimension, _SERIES.T),
    "order_dimensions": _agrees(
        ops.order_dimensions, _SYMBOLS.reshape(-1, 5), _SERIES[:, :6].argsort()
    ),
    "template_entropies": _agrees(ops.template_entropies, _SERIES),
    "higuchi_fd": _agrees(ops.higuchi_fd, _SERIES),
    "hurst_exponent": _agrees(ops.hurst_exponent, _SERIES),
    "band_filter": _agrees(ops.band_filter, _SERIES, 128, [(8, 13)]),
    "band features": _agrees(_band_features),
    "lle": _agrees(ops.lle, _BLOBS[:, :3] - 8 * _SIDES[:, None], 8),
    "k-means": _finds_blobs,
    "random forest": _separates(RandomForest),
    "XGBoost": _separates(XGBoost),
    "Lightning": _separates(partial(CNN, max_epochs=10)),
}
#: What `gpuemo doctor --full` adds.
FURTHER_CHECKS: dict[str, Check] = {
    "UMAP": partial(_keeps_blobs_apart, "network"),
    "UMAP, converted": partial(_keeps_blobs_apart, "library"),
    "random forest, converted": _converts_forest,
    "DLPack": _shares_memory,
    "mixed precision": _separates(
        partial(CRNN4D, max_epochs=1, epoch_steps=1, batch_size=16, patience=None),
        _BLOBS[:, None] / 2 - 2,
    ),
    **{f"method={name}": partial(_runs_as_on_the_cpu, name) for name in METHODS},
}
