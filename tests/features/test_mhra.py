from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.manifold import trustworthiness
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from gpuemo import ops
from gpuemo.backend import cuda, learners
from gpuemo.features import MHRA, Standardize, StateEmbedding, cells, compare_embeddings
from gpuemo.models import Logistic
from tests.emulator.device import emulated_gpu
from tests.signals import lorenz, rossler

# Each process that uses umap-learn compiles it, so those tests share one.
BY_UMAP_LEARN = [pytest.mark.slow, pytest.mark.xdist_group("umap")]


@pytest.fixture(scope="module")
def systems():
    signals = [np.random.default_rng(0).normal(size=(3, 4800)), lorenz(4800), rossler(4800)]
    windows = np.concatenate([np.split(one / one.std(), 8, axis=1) for one in signals])
    return windows, np.repeat([0, 1, 2], 8)


@pytest.fixture(scope="module")
def fitted(systems):
    return MHRA(n_points=900, n_components=2, n_states=8, population=100, backend="cpu").fit(
        systems[0][::2]
    )


def test_noise_lorenz_and_rossler_are_told_apart(systems, fitted):
    windows, kinds = systems
    assert (
        cross_val_score(
            make_pipeline(Standardize(), Logistic()),
            fitted.transform(windows[1::2]),
            kinds[1::2],
            cv=2,
        ).min()
        == 1
    )
    dimensions = ops.box_dimension(ops.fractal_addresses(fitted.symbols(windows), 8))
    assert dimensions[kinds == 0].min() > dimensions[kinds != 0].max()


def test_a_window_is_the_same_alone_and_in_a_batch(systems, fitted):
    assert_array_equal(fitted.transform(systems[0][5:6])[0], fitted.transform(systems[0])[5])
    assert len(fitted.get_feature_names_out()) == 7 * (1 + 8 + 64)


def test_the_device_path_gives_the_same_features(systems, fitted, monkeypatch):
    expected = fitted.transform(systems[0][:2])
    monkeypatch.setattr(fitted, "backend", "cuda")
    with emulated_gpu():
        assert_allclose(fitted.transform(systems[0][:2]), expected, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize(
    "device", ["cpu", pytest.param("cuda", marks=pytest.mark.cuda(stack=True))]
)
@pytest.mark.parametrize("projection", ["network", pytest.param("library", marks=BY_UMAP_LEARN)])
def test_new_points_keep_their_neighbours(device, projection):
    points = lorenz(900).T[np.random.default_rng(0).permutation(900)]
    embedding = StateEmbedding(
        n_components=2, n_neighbors=10, projection=projection, backend=device
    ).fit(points[:600])
    placed = embedding.transform(points[600:])
    assert trustworthiness(points[600:], placed) > 0.95
    twins = embedding.embedding_[cdist(points[600:], points[:600]).argmin(axis=1)]
    assert np.median(np.linalg.norm(placed - twins, axis=1)) < 0.25 * embedding.embedding_.std()


@pytest.mark.cuda(stack=True)
def test_cuml_and_scikit_learn_find_the_same_cells(rng):
    points = (rng.normal(size=(900, 3)) + 20 * np.eye(3)[np.arange(900) % 3]).astype(np.float32)
    on_gpu, on_cpu = (
        np.sort(cuda.to_host(learners.fit_kmeans(points, 3, 0, one)), axis=0)
        for one in ("cuda", "cpu")
    )
    assert_allclose(on_gpu, on_cpu, atol=1e-3)


def test_the_comparison_of_embeddings():
    table = compare_embeddings(lorenz(150).T, dimensions=[1, 2], n_neighbors=12).pivot(
        index="embedding", columns="dimension", values="trustworthiness"
    )
    assert table.shape == (5, 2)
    assert (table[2] > table[1]).all()


@pytest.mark.parametrize("k", [5, 7])
def test_the_search_finds_the_exhaustive_optimum(rng, k):
    words = cells.sample_words(
        rng.choice([0, 1, 2], size=(2, 400), p=[0.6, 0.3, 0.1]).cumsum(axis=1) % k, k, 500, rng
    )
    scores = ops.order_dimensions(words, list(permutations(range(k))))
    search = cells.search_order(words, k, rng, population=10 * k, generations=100, patience=30)
    assert ops.order_dimensions(words, search.order) == pytest.approx(scores.max())
    assert np.all(np.diff(search.history) >= -1e-12)
    assert np.mean(scores > scores.max() - 1e-9) < 0.05


@given(size=st.integers(2, 30), seed=st.integers(0, 99))
def test_children_are_permutations(size, seed):
    rng = np.random.default_rng(seed)
    children = cells._mutate(cells._cross(*rng.random((2, 20, size)).argsort(), rng), rng)
    assert (np.sort(children) == np.arange(size)).all()


def test_words_are_just_long_enough(rng):
    assert cells.sample_words(rng.integers(45, size=(2, 99)), 45, 50, rng).shape[1] == 3


def test_the_number_of_cells_is_where_the_index_levels_off(rng):
    counts = np.array(cells.CELL_COUNTS)
    assert cells.levelling_point(
        np.maximum(50 - counts, 0) + rng.normal(0, 0.3, len(counts))
    ) == pytest.approx(46, abs=1)
    blobs = (
        rng.normal(size=(600, 2)) * 0.01 + np.indices((5, 6)).reshape(2, -1).T[np.arange(600) % 30]
    )
    assert counts[cells.davies_bouldin_curve(blobs, 0, "cpu").argmin()] == 30
