"""Locally linear embedding, with one answer for one set of points."""

from bisect import bisect_left
from types import ModuleType
from typing import Any

import numpy as np

from gpuemo.backend import cuda
from gpuemo.backend.arrays import divide
from gpuemo.backend.devices import resolve
from gpuemo.backend.threads import in_parallel, serial_blas
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_integer
from gpuemo.core.journal import ran_on
from gpuemo.core.typing import Array
from gpuemo.ops._call import real_array
from gpuemo.ops._docs import SHARED
from gpuemo.ops.manifold import _numba, _numpy
from gpuemo.ops.manifold._eigen import bottom_vectors

# Points closer than this share of the cloud's extent are one point.
_RESOLUTION = 2.0**-30
_SPARE_NEIGHBORS = 2


@takes(SHARED, points="Point sets of shape `(..., N, d)`.")
def lle(
    points: Any,
    n_neighbors: int = 4,
    n_components: int = 2,
    *,
    grow_neighbors: bool = True,
    backend: str = "auto",
) -> Array:
    """Locally linear embedding: flatten points while keeping how each lies among its neighbours.

    Duplicate points are merged and ties broken by coordinates, so the order of the points does not
    matter. Where the neighbour graph has several closed groups, LLE has no unique answer, and the
    count is raised until one group remains. It runs on CPU threads with every back end.

    Returns
    -------
    array
        Of shape `(..., N, n_components)`. Each column is centred, and has unit length and a
        positive third moment. Columns that too few distinct points leave undefined are 0.

    Examples
    --------
    >>> lle(np.random.default_rng(0).normal(size=(50, 3))).shape
    (50, 2)
    """
    return lle_with_neighbors(
        points, n_neighbors, n_components, grow_neighbors=grow_neighbors, backend=backend
    )[0]


@takes(SHARED, points="Point sets of shape `(..., N, d)`.")
def lle_with_neighbors(
    points: Any,
    n_neighbors: int = 4,
    n_components: int = 2,
    *,
    grow_neighbors: bool = True,
    backend: str = "auto",
) -> tuple[Array, Array]:
    """`lle`, and the number of neighbours that each point set needed.

    Returns
    -------
    tuple of array
        The embeddings, `(..., N, n_components)`, and the counts, `(...)`.

    Examples
    --------
    >>> apart = np.random.default_rng(0).random((12, 3)) + np.repeat([[0], [99]], 6, axis=0)
    >>> int(lle_with_neighbors(apart, n_neighbors=4)[1]) >= 6
    True
    """
    backend = "numpy" if resolve(backend) == "numpy" else "cpu"
    ran_on("lle", backend)
    points = real_array(points, "points", 2)
    *leading, n_points, n_coordinates = points.shape
    least = max(
        check_integer("n_neighbors", n_neighbors), check_integer("n_components", n_components)
    )
    if n_points <= least or n_coordinates == 0:
        raise GpuemoError(
            f"lle with n_neighbors={n_neighbors} and n_components={n_components} needs at least "
            f"{least + 1} points, as (..., N, d); got shape {points.shape}."
        )
    clouds = cuda.to_host(points).reshape(-1, n_points, n_coordinates)
    embedded = np.zeros((len(clouds), n_points, n_components))
    counts = np.zeros(len(clouds), np.int64)
    steps = _numpy if backend == "numpy" else _numba

    def embed(start: int, stop: int) -> None:
        for item in range(start, stop):
            cloud = clouds[item].astype(np.float64, order="C")
            counts[item] = _embed(cloud, n_neighbors, grow_neighbors, steps, embedded[item])

    with serial_blas():
        in_parallel(embed, len(clouds))
    xp = cuda.namespace(points)
    return (
        xp.asarray(embedded.reshape(*leading, n_points, n_components)),
        xp.asarray(counts.reshape(leading)),
    )


def _embed(cloud: Array, n_neighbors: int, grow: bool, steps: ModuleType, result: Array) -> int:
    cloud -= cloud.min(axis=0)
    cloud = divide(cloud, np.asarray(cloud.max()))
    lattice = np.rint(cloud / _RESOLUTION)
    order, is_first = _distinct(cloud, lattice)
    distinct = order[is_first]
    if len(distinct) == 1:
        return n_neighbors

    nearest = _neighbour_graph(lattice[distinct], n_neighbors, grow, steps)
    weights = steps.weights(cloud[distinct], nearest)
    vectors = bottom_vectors(nearest, weights, steps.closed_groups(nearest), result.shape[1], steps)
    columns = vectors[:, np.cumsum(is_first) - 1]
    columns -= columns.mean(axis=1, keepdims=True)
    columns /= np.linalg.norm(columns, axis=1, keepdims=True)
    for index, column in enumerate(columns):
        skew = (column * column) @ column
        # A symmetric shape has no third moment; its first point that is off centre decides.
        sign = np.sign(skew if abs(skew) > 1e-9 else column[np.argmax(np.abs(column) > 1e-6)])
        result[order, index] = sign * column
    return nearest.shape[1]


def _distinct(cloud: Array, lattice: Array) -> tuple[Array, Array]:
    """The points in the order of their coordinates, and which of them starts a lattice site."""
    order = np.argsort(lattice[:, 0])
    is_first = np.ones(len(order), bool)
    if not np.diff(lattice[order, 0]).all():
        order = np.lexsort([*cloud.T[::-1], *lattice.T[::-1]])
        is_first[1:] = np.diff(lattice[order], axis=0).any(axis=1)
    return order, is_first


def _neighbour_graph(lattice: Array, count: int, grow: bool, steps: ModuleType) -> Array:
    most = len(lattice) - 1
    least, searched = min(count, most), min(count + _SPARE_NEIGHBORS, most)

    def is_enough(count: int) -> bool:
        return not grow or len(steps.closed_groups(nearest[:, :count].copy())) == 1

    while True:
        nearest = steps.neighbours(lattice, searched)
        # More neighbours never make more closed groups, so the least count can be bisected for.
        least += bisect_left(range(least, searched + 1), True, key=is_enough)
        if least <= searched:
            return nearest[:, :least].copy()
        searched = min(2 * searched, most)
