"""Quick checks that a back end works on this machine: kernels against NumPy, learners on toys."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpuemo import ops
from gpuemo._typing import Array
from gpuemo.backend import learners
from gpuemo.models import CNN, Classifier, RandomForest, XGBoost

OK = "ok"
Check = Callable[[str], bool]


def _agrees(operation: Callable[..., Array], *arguments: Any, **options: Any) -> Check:
    def check(backend: str) -> bool:
        found, expected = (
            operation(*arguments, **options, backend=one) for one in (backend, "numpy")
        )
        return bool(np.allclose(found, expected, rtol=1e-4, atol=1e-5))

    return check


def _separates(classifier: type[Classifier]) -> Check:
    return lambda backend: (
        classifier(backend=backend).fit(_BLOBS, _SIDES).score(_BLOBS, _SIDES) > 0.95
    )


def _finds_blobs(backend: str) -> bool:
    return bool(
        np.allclose(np.sort(learners.fit_kmeans(_BLOBS, 2, 0, backend)[:, 0]), [0, 8], atol=0.5)
    )


_rng = np.random.default_rng(0)
_SERIES = _rng.normal(size=(2, 200))
_SYMBOLS = _rng.integers(6, size=(2, 200))
_SIDES = np.arange(200) % 2
_BLOBS = _rng.normal(size=(200, 4)) + 8 * _SIDES[:, None]

CHECKS: dict[str, Check] = {
    "recurrence_matrix": _agrees(ops.recurrence_matrix, _SERIES[:, :70], 3, 2),
    "awrp": _agrees(ops.awrp, _SERIES, 8, 2, 3, size=12),
    "rqa": _agrees(ops.rqa, _SERIES, 2, 2, threshold=0.8),
    "hrqa": _agrees(ops.hrqa, _SYMBOLS, 6),
    "box_dimension": _agrees(ops.box_dimension, _SERIES.T),
    "order_dimensions": _agrees(
        ops.order_dimensions, _SYMBOLS.reshape(-1, 5), _SERIES[:, :6].argsort()
    ),
    "template_entropies": _agrees(ops.template_entropies, _SERIES),
    "higuchi_fd": _agrees(ops.higuchi_fd, _SERIES),
    "hurst_exponent": _agrees(ops.hurst_exponent, _SERIES),
    "band_filter": _agrees(ops.band_filter, _SERIES, 128, [(8, 13)]),
    "lle": _agrees(ops.lle, _BLOBS[:, :3] - 8 * _SIDES[:, None], 8),
    "k-means": _finds_blobs,
    "random forest": _separates(RandomForest),
    "XGBoost": _separates(XGBoost),
    "Lightning": _separates(CNN),
}


def outcome(check: Check, backend: str) -> str:
    try:
        return OK if check(backend) else "WRONG RESULT"
    except (
        Exception
    ) as error:  # a broken install fails in any way; the other checks should still run
        return f"FAILED: {' '.join(str(error).split())[:120]}"
