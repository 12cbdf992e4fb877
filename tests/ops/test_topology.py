import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.manifold import locally_linear_embedding
from sklearn.manifold._locally_linear import barycenter_kneighbors_graph

from gpuemo import GpuemoError, ops
from gpuemo.ops.manifold import _factors, _lanczos, _neighbours, _numba, _numpy, _ordering
from tests.signals import awkward_signals

on_host = pytest.mark.parametrize("backend", ["numpy", "cpu"])


def cloud(seed, length=500):
    return ops.delay_embed(
        lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(size=length)), 3, 1
    )


def assert_same_up_to_sign(found, expected, atol):
    assert_allclose(found, expected * np.sign(np.sum(found * expected, axis=0)), atol=atol)


@on_host
@pytest.mark.parametrize("length", [60, 500])
def test_lle_matches_scikit_learn(backend, length):
    expected, _ = locally_linear_embedding(
        cloud(0, length), n_neighbors=10, n_components=2, eigen_solver="dense"
    )
    assert_same_up_to_sign(ops.lle(cloud(0, length), 10, backend=backend), expected, 1e-5)


@on_host
@pytest.mark.parametrize("seed", range(4))
def test_lle_matches_the_svd_with_the_fewest_neighbours_that_work(backend, seed):
    def svd(count):
        residual = np.eye(498) - barycenter_kneighbors_graph(cloud(seed), count).toarray()
        return np.linalg.svd(residual)[1:]

    found, count = ops.lle_with_neighbors(cloud(seed), 3, backend=backend)
    assert count > 3
    assert svd(int(count) - 1)[0][-2] < 1e-13  # one neighbour fewer leaves a second zero
    assert_same_up_to_sign(found, svd(int(count))[1][[-2, -3]].T, 1e-6)
    assert np.all(np.sum(found**3, axis=0) > 0)


def test_the_literal_count_gives_null_vectors():
    found, count = ops.lle_with_neighbors(cloud(0), 3, grow_neighbors=False)
    assert count == 3
    assert_allclose(barycenter_kneighbors_graph(cloud(0), 3) @ found[:, 0], found[:, 0], atol=1e-6)
    assert_allclose(found.T @ found, np.eye(2), atol=1e-6)


@pytest.mark.parametrize("step", [0, 0.5], ids=["continuous", "quantised"])
def test_the_order_of_the_points_does_not_matter(backend, rng, step):
    points = np.round(cloud(1) / step) * step if step else cloud(1)
    order = rng.permutation(len(points))
    assert_array_equal(
        ops.lle(points[order], backend=backend), ops.lle(points, backend=backend)[order]
    )


def test_units_and_offsets_do_not_matter():
    points = np.round(2 * cloud(2))
    assert_allclose(ops.lle(1e-6 * (points + 4000)), ops.lle(points), atol=1e-6)


def test_awkward_windows_are_finite_and_alike(accelerated):
    points = ops.delay_embed(awkward_signals(300), 3, 1)
    found, expected = (ops.lle(points, backend=one) for one in (accelerated, "numpy"))
    assert_allclose(found, expected, atol=1e-5)
    assert not found[0].any()
    shapes = ops.trajectory_shape(found, backend=accelerated)
    assert np.isfinite(shapes).all()
    assert not shapes[:, ops.SHAPE_FEATURES.index("DGCO")].any()


def test_closed_groups_match_scipy(rng):
    for _ in range(30):
        nearest = _numpy.neighbours(rng.random((60, 2)), rng.integers(1, 4))
        found = _numba.closed_groups(nearest.astype(np.uint32), nearest.shape[1])
        assert len(found) == len(_numpy.closed_groups(nearest))


@pytest.mark.parametrize("levels", [3, 12, 2**30], ids=["all tied", "many tied", "none tied"])
def test_the_tree_finds_what_comparing_all_pairs_does(rng, levels):
    for size in (2, 8, 9, 17, 64, 65, 700):
        points = np.unique(rng.integers(levels, size=(size, 3)), axis=0).astype(float)
        for count in {1, min(7, len(points) - 1), len(points) - 1}:
            found = _neighbours.neighbours(points, count, (0, 0, 0))
            assert_array_equal(found, _numpy.neighbours(points, count))


def test_distances_that_differ_only_in_their_last_bits_are_not_ties():
    side = 2.0**25  # the second point is farther from the first than the third is, by 2 in 2^51
    points = np.array([[0, 0, 0], [side - 1, side + 1, 0], [side, side, 0]])
    assert _neighbours.neighbours(points, 1, (0, 0, 0))[0] == [2]


def test_a_cloud_as_wide_as_floats_go_is_embedded_like_a_small_one(backend):
    points = cloud(0) / np.abs(cloud(0)).max()
    assert_allclose(ops.lle(points * 1.7e308, backend=backend), ops.lle(points), atol=1e-6)


def test_a_cloud_is_the_same_alone_and_in_a_long_batch():
    clouds = np.array([cloud(seed, 200) for seed in range(40)])
    assert_array_equal(ops.lle(clouds), [ops.lle(one) for one in clouds])


def test_hulls_with_upright_sides_match_qhull(accelerated, rng):
    points = rng.integers(4, size=(200, 9, 2))
    found, expected = (ops.trajectory_shape(points, backend=one) for one in (accelerated, "numpy"))
    column = ops.SHAPE_FEATURES.index("BC")
    assert_allclose(found[:, column], expected[:, column], atol=1e-12)


def test_as_many_points_as_neighbours_is_an_error(rng):
    with pytest.raises(GpuemoError, match="at least 5 points"):
        ops.lle(rng.random((4, 3)))


def test_shape_of_a_walk_around_a_rectangle(backend):
    # Steps of 4, 3 and 4; both triangles are 3-4-5, of area 6, inradius 1, circumradius 2.5.
    found = ops.trajectory_shape([[0, 0], [4, 0], [4, 3], [0, 3]], backend=backend)
    expected = {
        "SACC": np.pi / 4 * 41,
        "SACT": 12,
        "STTC": 2 * np.pi,
        "SATCC": 12,
        "SDTTC": 1,
        "SATTC": 0,
        "SAC": 180,
        "BC": 14 / 12,
        "ACU": 1 / 2.5,
        "SDCP": 11,
        "SD45": 8 / 2**0.5,
        "SD135": 14 / 2**0.5,
        "SP": np.std([0, 4, 1, 3]) * np.std([0, 4, 7, 3]) / 2,
        "SDCO": 12,
        "DBNF": 5,
        "DGCO": 2.5,
    }
    assert dict(zip(ops.SHAPE_FEATURES, found, strict=True)) == pytest.approx(expected)


def test_shape_of_a_hexagon_and_of_a_line_with_a_pause(backend):
    angles = np.arange(6) * np.pi / 3
    hexagon, line = ops.trajectory_shape(
        [
            np.column_stack([np.cos(angles), np.sin(angles)]),
            [[0, 0], [-1, -1], [-1, -1], [-2, -2], [-3, -3], [-2, -2]],
        ],
        backend=backend,
    )
    column = ops.SHAPE_FEATURES.index
    assert hexagon[
        [column(name) for name in ("SAC", "SATTC", "SDTTC", "ACU", "DGCO")]
    ] == pytest.approx([240, 120, 2, 1, 0])
    assert line[[column(name) for name in ("SAC", "SACT", "BC", "ACU", "SD45")]] == pytest.approx(
        [180, 0, 0, 0, 0]
    )


def test_the_delay_of_interleaved_logistic_maps():
    x = [0.1, 0.23, 0.71]
    for _ in range(600):
        x.append(3.9 * x[-3] * (1 - x[-3]))
    assert ops.estimate_delay(x) == 3


def test_the_dimension_of_noise_is_the_knee_of_the_chi_squared_curve(rng):
    from scipy.stats import chi2

    shares = chi2.cdf(1 / 2, np.arange(2, 11))
    assert ops.estimate_dimension(rng.normal(size=1500)) == 2 + np.argmax(
        np.linspace(shares[0], shares[-1], 9) - shares
    )


def test_the_neighbour_count_matches_scikit_learns_weights():
    points = cloud(3, 150)
    errors = [
        np.sum((points - barycenter_kneighbors_graph(points, k) @ points) ** 2)
        for k in range(2, 13)
    ]
    assert ops.estimate_neighbors(points, max_neighbors=12) == 2 + np.argmin(errors)


def test_the_factors_solve_both_ways(rng):
    nearest, weights, (anchor,) = _numba.graph(rng.normal(size=(300, 3)), 8, True)[2:]
    matrix = _numpy.residual(nearest, weights).toarray().T
    matrix[anchor, anchor] += 1
    own, is_accurate = _factors.factorise(nearest, weights, anchor, _ordering.pattern(nearest))
    assert is_accurate
    given_rows, solved = rng.normal(size=(2, 3, 300))
    for lower, upper, inward, outward in (
        own,
        _factors.Factors.of(_numpy.factorise(nearest, weights, anchor)[0]),
    ):
        _factors.solve(_factors.Factors(lower, upper, inward, outward), given_rows, solved)
        assert_allclose(solved @ matrix.T, given_rows, atol=1e-7)
        _factors.solve(_factors.Factors(upper, lower, outward, inward), given_rows, solved)
        assert_allclose(solved @ matrix, given_rows, atol=1e-7)


def test_a_vanishing_pivot_is_left_to_superlu(rng):
    # In a chain, whichever end goes first leaves its neighbour a pivot of 1 - 2 × 0.5.
    nearest = np.arange(200)[:, None] + [-1, 1]
    nearest[0], nearest[-1] = (1, 2), (198, 197)
    weights, start = np.full((200, 2), 0.5), rng.normal(size=(2, 200))
    weights[0] = weights[-1] = 2, -1
    nearest = nearest.astype(np.uint32)
    assert not len(_lanczos.without_pivoting(nearest, weights, 100, start))


def test_a_cloud_too_large_for_the_bit_matrix_gets_the_same_answer(monkeypatch):
    expected = ops.lle(cloud(0), backend="numpy")
    monkeypatch.setattr(_factors, "MOST_POINTS", 0)
    assert_allclose(ops.lle(cloud(0), backend="cpu"), expected, atol=1e-7)
