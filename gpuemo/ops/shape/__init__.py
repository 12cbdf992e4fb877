"""Sixteen measures of the shape of a trajectory in the plane."""

from typing import Any

from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, real_array
from gpuemo.ops._docs import SHARED
from gpuemo.ops.shape import _numba, _numpy
from gpuemo.ops.shape._numpy import SHAPE_FEATURES

__all__ = ["SHAPE_FEATURES", "trajectory_shape"]


@takes(SHARED, points="Paths of shape `(..., N, 2)`, in time order.")
def trajectory_shape(points: Any, *, backend: str = "auto") -> Array:
    """Sixteen measures of the shape of a path in the plane.

    Angles are in degrees. A term with a step of no length, or with no area, counts 0, and so does a
    DGCO under 1e-12 of the largest radius.

    Returns
    -------
    array
        Of shape `(..., 16)`: the `SHAPE_FEATURES`.

    References
    ----------
    Zhu et al. 2025, doi 10.3390/e27101084.

    Examples
    --------
    >>> square = [[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]]
    >>> float(trajectory_shape(square)[SHAPE_FEATURES.index("SDCP")])
    8.0
    """
    call = Call("trajectory_shape", backend)
    points = real_array(points, "points", 2)
    if points.shape[-1] != 2 or points.shape[-2] < 3:
        raise GpuemoError(f"points must have shape (..., N, 2) with N >= 3; got {points.shape}.")
    features = call.choose(_numpy.features, _numba.features, _numpy.features)
    return call.map(features, points, item_axes=2, shape=(16,), work_bytes=256 * points.shape[-2])
