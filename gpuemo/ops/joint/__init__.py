"""How far channels recur at the same moments."""

from typing import Any

import numpy as np

from gpuemo.core.declaring import takes
from gpuemo.core.errors import check_integer
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, check_length, real_array
from gpuemo.ops._docs import EACH_THRESHOLD, PAIR_THEILER, SHARED, STRIDE
from gpuemo.ops._embedding import Embedding
from gpuemo.ops.joint import _cuda, _numba, _numpy


@takes(
    SHARED,
    x="Signals of shape `(..., channels, T)`.",
    stride=STRIDE,
    theiler=PAIR_THEILER,
    threshold=EACH_THRESHOLD,
)
def recurrence_covariance(
    x: Any,
    dimension: int = 1,
    delay: int = 1,
    *,
    stride: int = 1,
    theiler: int = 1,
    threshold: Any = None,
    metric: str = "euclidean",
    backend: str = "auto",
) -> Array:
    """The covariance between the channels' recurrence plots, none of which is ever stored.

    Each channel gives a distance for each pair of times. Two channels covary if they return to
    earlier states at the same moments. With a `threshold`, the distances become 1 for a recurrence
    and 0 otherwise, and the result is the joint recurrence rate less what chance would give.

    Returns
    -------
    array
        The population covariance over the pairs, of shape `(..., channels, channels)`.

    Examples
    --------
    >>> recurrence_covariance([[0, 1, 3], [0, 2, 6]]).round(3).tolist()
    [[0.667, 1.333], [1.333, 2.667]]
    """
    call = Call("recurrence_covariance", backend)
    x = real_array(x, "x", 2)
    embedding = Embedding.checked(dimension, delay, metric)
    least = embedding.span + check_integer("stride", stride) * check_integer("theiler", theiler) + 1
    purpose = f"dimension={dimension}, delay={delay}, stride={stride} and theiler={theiler}"
    check_length(x, least, f"A pair of states with {purpose}")
    check_integer("The number of channels", x.shape[-2])
    compute = call.choose(_numpy.covariances, _numba.covariances, _cuda.covariances)
    return call.map(
        lambda signals, limits: compute(signals, limits, embedding, stride, theiler),
        x,
        embedding.limits(threshold, x),
        item_axes=2,
        shape=(x.shape[-2],) * 2,
        dtype=np.float64,
    )
