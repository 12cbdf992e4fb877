"""The CPU's own forest and UMAP, against the libraries that define them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.manifold import trustworthiness
from sklearn.neighbors import NearestNeighbors

from gpuemo.backend import learners, umap
from gpuemo.backend.forest import HistogramForest
from tests.signals import lorenz


@pytest.mark.parametrize("n_classes", [2, 5])
def test_the_histogram_forest_is_as_good_as_scikit_learns(rng, n_classes):
    y = np.arange(1500) % n_classes
    X = rng.normal(size=(1500, 20)) + y[:, None] * np.r_[1.5, 0.7, 0.3, [0] * 17]
    X[:, -1] = 3
    ours, theirs = (
        learners.fit_quick_forest(X[:800], y[:800], 0, one, 100) for one in ("cpu", "numpy")
    )
    hits = [np.mean(forest.predict(X[800:]) == y[800:]) for forest in (ours, theirs)]
    assert hits[0] == pytest.approx(hits[1], abs=0.025)
    assert_allclose(ours.feature_importances_, theirs.feature_importances_, atol=0.03)
    assert_array_equal(ours.predict(X[:800]), y[:800])
    assert ours.feature_importances_[-1] == 0


def test_a_forest_on_rows_that_cannot_be_split():
    forest = HistogramForest(15, 0).fit(np.ones((9, 3)), np.array([0, *[1] * 8]))
    assert (forest.predict(np.zeros((1, 3))).tolist(), forest.feature_importances_.tolist()) == (
        [1],
        [0] * 3,
    )


@pytest.mark.slow
@pytest.mark.xdist_group("umap")
def test_umap_is_umap_learns(rng):
    from umap.umap_ import find_ab_params, fuzzy_simplicial_set

    points = np.hstack([lorenz(900).T, rng.normal(size=(900, 3))]).astype(np.float32)
    distances, indices = NearestNeighbors(n_neighbors=8).fit(points).kneighbors(points)
    theirs = fuzzy_simplicial_set(
        points, 8, 0, "euclidean", knn_indices=indices, knn_dists=distances
    )[0]
    assert_allclose(umap.fuzzy_graph(distances, indices).toarray(), theirs.toarray(), atol=1e-3)
    assert_allclose(umap._curve(0.1, 1), find_ab_params(1, 0.1), rtol=1e-3)
    ours, theirs = (
        trustworthiness(
            points, learners.fit_umap(points, 0, one, n_components=2, n_neighbors=8, n_epochs=200)
        )
        for one in ("cpu", "numpy")
    )
    assert ours > theirs - 0.01
