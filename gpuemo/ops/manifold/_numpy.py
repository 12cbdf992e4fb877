"""The steps of LLE, defined with NumPy and SciPy."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from gpuemo.backend.arrays import divide
from gpuemo.backend.memory import batches
from gpuemo.core.typing import Array

REGULARISATION = 1e-3
#: Points closer than this share of the cloud's extent are one point.
RESOLUTION = 2.0**-30
SPARE_NEIGHBORS = 2
#: An anchor whose entry of the left null vector is under this share of the largest is moved there.
WEAK_ANCHOR = 1e-5
#: The points in the order of their coordinates, and the distinct point that each of them is. Then
#: the distinct points' neighbours and weights, and one of them from each closed group.
Graph = tuple[Array, Array, Array, Array, Array]


def graph(cloud: Array, count: int, grow: bool) -> Graph:
    cloud = cloud / 2 - cloud.min(axis=0) / 2  # halved, so that no difference overflows
    cloud = divide(cloud, np.asarray(cloud.max()))
    lattice = np.rint(cloud / RESOLUTION)
    order = np.lexsort([*cloud.T[::-1], *lattice.T[::-1]])
    is_first = np.diff(lattice[order], axis=0, prepend=-1).any(axis=1)
    distinct, sites = order[is_first], np.cumsum(is_first) - 1
    if len(distinct) == 1:
        return order, sites, np.empty((1, 0), int), np.empty((1, 0)), sites[:1]
    nearest = _enough_neighbours(lattice[distinct], count, grow)
    return order, sites, nearest, weights(cloud[distinct], nearest), closed_groups(nearest)


def _enough_neighbours(lattice: Array, count: int, grow: bool) -> Array:
    most = len(lattice) - 1
    least, searched = min(count, most), min(count + SPARE_NEIGHBORS, most)

    def is_enough(count: int) -> bool:
        return not grow or len(closed_groups(nearest[:, :count].copy())) == 1

    while True:
        nearest = neighbours(lattice, searched)
        # More neighbours never make more closed groups, so the least count can be bisected for.
        least += bisect_left(range(least, searched + 1), True, key=is_enough)
        if least <= searched:
            return nearest[:, :least].copy()
        searched = min(2 * searched, most)


def neighbours(points: Array, count: int) -> Array:
    """Each point's nearest others, `(N, count)`. Of two as near, the earlier comes first."""
    blocks = (
        np.argsort(
            scipy.spatial.distance.cdist(points[rows], points, "sqeuclidean"), kind="stable"
        )[:, 1 : count + 1]
        for rows in batches(len(points), 16 * len(points))
    )
    return np.concatenate([block.copy() for block in blocks])


def weights(points: Array, nearest: Array) -> Array:
    """Barycentric weights, `(G + rI)⁻¹ 1` normalised, where G is the offsets' Gram matrix.

    Woodbury's identity moves the solve from the neighbours to the coordinates, which are few.
    """
    offsets = points[nearest] - points[:, None]
    scatter = offsets.transpose(0, 2, 1) @ offsets
    scatter += REGULARISATION * np.trace(scatter, 0, 1, 2)[:, None, None] * np.eye(points.shape[1])
    raw = 1 - (offsets @ np.linalg.solve(scatter, offsets.sum(axis=1)[..., None]))[..., 0]
    return raw / raw.sum(axis=1, keepdims=True)


def as_sparse(nearest: Array, values: Array) -> "scipy.sparse.csr_array":
    n_points, count = nearest.shape
    starts = np.arange(n_points + 1) * count
    return scipy.sparse.csr_array(
        (values.ravel(), nearest.ravel(), starts), shape=(n_points, n_points)
    )


def closed_groups(nearest: Array) -> Array:
    """One point from each group that is strongly connected and has no neighbour outside itself."""
    _, groups = scipy.sparse.csgraph.connected_components(
        as_sparse(nearest, np.ones(nearest.shape)), connection="strong"
    )
    is_open = (groups[nearest] != groups[:, None]).any(axis=1)
    labels, firsts = np.unique(groups, return_index=True)
    return firsts[~np.isin(labels, groups[is_open])]


def residual(nearest: Array, weights: Array) -> "scipy.sparse.csr_array":
    """I - W, with the diagonal entry first in each row."""
    size = len(nearest)
    columns = np.column_stack([np.arange(size), nearest])
    return as_sparse(columns, np.column_stack([np.ones(size), -weights]))


def factorise(nearest: Array, weights: Array, anchor: int) -> tuple[Any, Array]:
    """(I - W)ᵀ with the anchor's diagonal entry raised, and its null vector that is 1 there."""
    raised = residual(nearest, weights)
    raised.data[raised.indptr[anchor]] += 1
    factors = scipy.sparse.linalg.splu(
        raised.T,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.01,
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True, "Equil": False},
    )
    return factors, factors.solve(np.eye(1, len(nearest), anchor)[0])


def inverse_singular_vectors(factors: Any, left_null: Array, start: Array) -> Array:
    """The leading left singular vectors of the pseudo-inverse of I - W, as rows.

    `factors` factorises the transpose of I - W with one diagonal entry raised. On vectors that
    are orthogonal to the null vectors, that solves the same equations as the singular matrix.
    """

    def solve(vector: Array) -> Array:
        half = factors.solve(vector)
        return factors.solve(half - left_null * (left_null @ half), "T")

    return leading_eigenvectors(solve, start)


def leading_eigenvectors(operator: Callable[[Array], Array], start: Array) -> Array:
    """One at a time, each deflated exactly: eigenvalues may be equal, or 1e12 apart."""
    size = start.shape[1]
    found = [np.full(size, size**-0.5)]

    def deflate(vector: Array) -> Array:
        basis = np.array(found)
        return vector - (basis @ vector) @ basis

    deflated = scipy.sparse.linalg.LinearOperator(
        (size, size), lambda v: deflate(operator(deflate(v))), dtype=float
    )
    for guess in start:
        found.append(
            scipy.sparse.linalg.eigsh(deflated, k=1, v0=deflate(guess), tol=1e-12)[1][:, 0]
        )
    return np.array(found[1:])
