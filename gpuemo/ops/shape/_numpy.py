"""The definitions, for NumPy and CuPy arrays alike."""

import math

import numpy as np
import scipy

from gpuemo.backend import cuda
from gpuemo.backend.arrays import divide
from gpuemo.core.typing import Array

SHAPE_FEATURES = (
    *("SACC", "SACT", "STTC", "SATCC", "SDTTC", "SATTC", "SAC", "BC"),
    *("ACU", "SDCP", "SD45", "SD135", "SP", "SDCO", "DBNF", "DGCO"),
)
# Relative to the trajectory's size, anything smaller is rounding noise and counts as 0.
NOISE = 1e-12


def features(points: Array) -> Array:
    xp = cuda.namespace(points)
    points = points.astype(np.float64)
    z = points[..., 0] + 1j * points[..., 1]
    radii = xp.abs(z)
    noise = NOISE * radii.max(axis=1, keepdims=True)

    def step(lag: int) -> Array:
        difference = z[:, lag:] - z[:, :-lag]
        return xp.where(xp.abs(difference) > noise, difference, 0)

    steps, centroid_steps = step(1), step(3) / 3
    lengths, chords = xp.abs(steps), xp.abs(step(2))
    before, after = lengths[:, :-1], lengths[:, 1:]
    areas = _areas(steps)
    curvatures = divide(4 * areas, before * after * chords)
    across = xp.abs(z.imag - z.real) / math.sqrt(2)
    along = xp.abs(z.imag + z.real) / math.sqrt(2)
    items = xp.arange(len(z))
    offset = xp.abs(z.mean(axis=1))
    named = {
        "SACC": math.pi / 4 * (lengths**2).sum(axis=1),
        "SACT": areas.sum(axis=1),
        "STTC": math.pi * (divide(2 * areas, before + after + chords) ** 2).sum(axis=1),
        "SATCC": _areas(z).sum(axis=1),
        "SDTTC": xp.abs(centroid_steps).sum(axis=1),
        "SATTC": _turning(centroid_steps),
        "SAC": _turning(steps),
        "BC": xp.asarray([_hull_ratio(one) for one in cuda.to_host(points)]),
        "ACU": (curvatures.sum(axis=1) + curvatures[:, 0] + curvatures[:, -1]) / z.shape[1],
        "SDCP": lengths.sum(axis=1),
        "SD45": across.sum(axis=1),
        "SD135": along.sum(axis=1),
        "SP": across.std(axis=1) * along.std(axis=1),
        "SDCO": radii.sum(axis=1),
        "DBNF": xp.abs(z[items, radii.argmax(axis=1)] - z[items, radii.argmin(axis=1)]),
        "DGCO": xp.where(offset > noise[:, 0], offset, 0),
    }
    return xp.stack([named[name] for name in SHAPE_FEATURES], axis=1)


def _areas(vectors: Array) -> Array:
    """Of the triangles that consecutive vectors span."""
    return abs((vectors[:, :-1].conj() * vectors[:, 1:]).imag) / 2


def _turning(vectors: Array) -> Array:
    xp = cuda.namespace(vectors)
    turns = vectors[:, :-1].conj() * vectors[:, 1:]
    return xp.degrees(xp.where(turns == 0, 0, xp.abs(xp.angle(turns)))).sum(axis=1)


def _hull_ratio(points: Array) -> float:
    try:
        hull = scipy.spatial.ConvexHull(points)
    except scipy.spatial.QhullError:  # the points lie on one line
        return 0.0
    return float(hull.area / hull.volume)  # Qhull's names for perimeter and area
