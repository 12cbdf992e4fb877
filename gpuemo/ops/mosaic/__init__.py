"""Recurrence images of a fixed size, made without the full plot ever being in memory."""

import math
from functools import partial
from typing import Any

import numpy as np

from gpuemo.backend.arrays import without_offset
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_integer
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, check_length, real_array
from gpuemo.ops._docs import EACH_THRESHOLD, SHARED
from gpuemo.ops._embedding import Embedding
from gpuemo.ops.mosaic import _cuda, _numba, _numpy
from gpuemo.ops.mosaic._layout import Layout


@takes(SHARED, size="The side of the image, in pixels. None keeps every cell.")
def awrp(
    x: Any,
    n_windows: int,
    dimension: int,
    delay: int,
    *,
    size: int | None = 150,
    metric: str = "euclidean",
    backend: str = "auto",
) -> Array:
    """Asymmetric windowing recurrence plots.

    Each series is cut into `n_windows = 2m²` pieces of `T // n_windows` samples. Tile l of an m×m
    mosaic holds the distances of piece 2l below its diagonal and those of piece 2l + 1 above. The
    mosaic is then shrunk by averaging over each pixel's area.

    Returns
    -------
    array
        Of shape `(..., size, size)`, in float32.

    References
    ----------
    Prabowo et al. 2024, doi 10.1109/ACCESS.2024.3409384.

    Examples
    --------
    >>> awrp([0, 1, 3, 0, 2, 6], 2, 1, 1, size=None).tolist()
    [[0.0, 2.0, 6.0], [1.0, 0.0, 4.0], [3.0, 2.0, 0.0]]
    """
    call = Call("awrp", backend)
    x = real_array(x, "x")
    embedding = Embedding.checked(dimension, delay, metric)
    tiles = math.isqrt(check_integer("n_windows", n_windows) // 2)
    if n_windows != 2 * tiles**2:
        nearest = " or ".join(str(2 * m**2) for m in (tiles, tiles + 1) if m)
        raise GpuemoError(f"n_windows must be twice a square, such as {nearest}; got {n_windows}.")
    purpose = f"AWRP with n_windows={n_windows}, dimension={dimension} and delay={delay}"
    check_length(x, n_windows * (embedding.span + 1), purpose)
    window = x.shape[-1] // n_windows
    return _images(call, x, None, embedding, Layout(tiles, window - embedding.span, window), size)


@takes(
    SHARED,
    size="The side of the image, in pixels. None keeps every cell.",
    threshold=f"{EACH_THRESHOLD} Each pixel is then the share of its cells that recur.",
)
def recurrence_plot(
    x: Any,
    dimension: int = 1,
    delay: int = 1,
    *,
    size: int | None = 150,
    threshold: Any = None,
    metric: str = "euclidean",
    backend: str = "auto",
) -> Array:
    """`recurrence_matrix` as an image, shrunk by averaging over each pixel's area.

    Returns
    -------
    array
        Of shape `(..., size, size)`, in float32.

    Examples
    --------
    >>> recurrence_plot([0, 0, 4, 4], size=2).tolist()
    [[0.0, 4.0], [4.0, 0.0]]
    """
    call = Call("recurrence_plot", backend)
    x = real_array(x, "x")
    embedding = Embedding.checked(dimension, delay, metric)
    return _images(call, x, threshold, embedding, Layout(1, embedding.count_states(x), 0), size)


def _images(
    call: Call, x: Array, threshold: Any, embedding: Embedding, layout: Layout, size: int | None
) -> Array:
    side = layout.side if size is None else check_integer("size", size)
    compute = _cuda.images if call.backend == "cuda" else _numpy.images
    return call.map(
        lambda series, limits: compute(
            without_offset(series, np.float32), limits, embedding, layout, side
        ),
        x,
        embedding.limits(threshold, x),
        shape=(side, side),
        dtype=np.float32,
        in_place=partial(_numba.fill_images, embedding, layout),
    )
