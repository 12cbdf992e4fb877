"""Full recurrence matrices."""

from functools import partial
from typing import Any

import numpy as np

from gpuemo.backend.arrays import without_offset
from gpuemo.core.declaring import takes
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, real_array
from gpuemo.ops._docs import EACH_THRESHOLD, SHARED
from gpuemo.ops._embedding import Embedding
from gpuemo.ops.recurrence import _cuda, _numba, _numpy


@takes(SHARED, threshold=EACH_THRESHOLD)
def recurrence_matrix(
    x: Any,
    dimension: int = 1,
    delay: int = 1,
    *,
    threshold: Any = None,
    metric: str = "euclidean",
    backend: str = "auto",
) -> Array:
    """The distances between all delay-embedded states of each series.

    Returns
    -------
    array
        Of shape `(..., N, N)`, with `N = T - (dimension - 1) * delay`. It holds float32 distances
        or, given a `threshold`, booleans.

    Examples
    --------
    >>> recurrence_matrix([0, 1, 3]).tolist()
    [[0.0, 1.0, 3.0], [1.0, 0.0, 2.0], [3.0, 2.0, 0.0]]
    """
    call = Call("recurrence_matrix", backend)
    x = real_array(x, "x")
    embedding = Embedding.checked(dimension, delay, metric)
    n_states = embedding.count_states(x)
    dtype = np.float32 if threshold is None else np.bool_
    compute = _cuda.matrices if call.backend == "cuda" else _numpy.matrices
    return call.map(
        lambda series, limits: compute(
            without_offset(series, np.float32), limits, embedding, dtype
        ),
        x,
        embedding.limits(threshold, x),
        shape=(n_states, n_states),
        dtype=dtype,
        in_place=partial(_numba.fill_matrices, embedding),
    )
