"""Locally linear embedding, with one answer for one set of points."""

from typing import Any

import numpy as np

from gpuemo.backend import cuda
from gpuemo.backend.arrays import divide
from gpuemo.backend.devices import resolve
from gpuemo.backend.threads import in_parallel, serial_blas, stop_if_abandoned
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_integer
from gpuemo.core.journal import ran_on
from gpuemo.core.typing import Array
from gpuemo.ops._call import real_array
from gpuemo.ops._docs import SHARED
from gpuemo.ops.manifold import _numba, _numpy
from gpuemo.ops.manifold._eigen import bottom_vectors

#: The clouds that share each NumPy call, since every call takes the GIL from the other threads.
_GROUP = 16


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
    counts = np.full(len(clouds), n_neighbors, np.int64)
    is_compiled, settings = backend == "cpu", (int(n_neighbors), bool(grow_neighbors))
    graph = _numba.graph if is_compiled else _numpy.graph

    def embed(start: int, stop: int) -> None:
        for first in range(start, stop, _GROUP):
            group = clouds[first : min(first + _GROUP, stop)].astype(np.float64, order="C")
            orders = np.empty((len(group), n_points), np.int64)
            columns = np.zeros((len(group), n_components, n_points))
            for item, cloud in enumerate(group):
                stop_if_abandoned()
                orders[item], sites, nearest, weights, anchors = graph(cloud, *settings)
                if len(nearest) > 1:
                    vectors = bottom_vectors(nearest, weights, anchors, n_components, is_compiled)
                    columns[item, : len(vectors)] = vectors.take(sites, axis=1)
                    counts[first + item] = nearest.shape[1]
            items = np.arange(first, first + len(group))[:, None]
            embedded[items, orders] = _standardised(columns).swapaxes(1, 2)

    with serial_blas():
        in_parallel(embed, len(clouds))
    xp = cuda.namespace(points)
    return (
        xp.asarray(embedded.reshape(*leading, n_points, n_components)),
        xp.asarray(counts.reshape(leading)),
    )


def _standardised(columns: Array) -> Array:
    """Centred on the last axis, of unit length, and with a positive third moment."""
    columns = columns - columns.mean(axis=-1, keepdims=True)
    columns *= divide(1, np.linalg.norm(columns, axis=-1, keepdims=True))
    skews = (columns * columns * columns).sum(axis=-1, keepdims=True)
    # A symmetric shape has no third moment; its first point that is off centre decides.
    firsts = np.take_along_axis(columns, (np.abs(columns) > 1e-6).argmax(-1, keepdims=True), -1)
    return columns * np.sign(np.where(np.abs(skews) > 1e-9, skews, firsts))
