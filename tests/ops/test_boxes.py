import numpy as np
import pytest
from numpy.testing import assert_allclose

from gpuemo import GpuemoError, ops
from gpuemo.ops.fractal import contraction

GRID = np.indices((256, 256)).reshape(2, -1).T


@pytest.mark.parametrize(
    ("points", "dimension"),
    [
        (GRID, 2),
        (GRID[GRID[:, 0] == GRID[:, 1]], 1),
        (GRID[GRID[:, 0] == 9], 1),
        (GRID[GRID[:, 0] & GRID[:, 1] == 0], np.log2(3)),
        (np.ones((5, 2)), 0),
    ],
    ids=["square", "diagonal", "line", "sierpinski", "point"],
)
def test_known_dimensions(backend, points, dimension):
    assert ops.box_dimension(points, backend=backend) == pytest.approx(dimension)


def test_matches_counting_with_sets(accelerated, rng):
    points = rng.beta(0.3, 0.6, size=(4, 300, 2))
    sides = 2 ** np.arange(1, 9)
    counts = [[len({*map(tuple, (one * side).astype(int))}) for side in sides] for one in points]
    slopes = np.polyfit(np.log(sides), np.log(counts).T, 1)[0]
    assert_allclose(ops.box_dimension(points, bounds=(0, 1), backend=accelerated), slopes)


@pytest.mark.parametrize(("k", "length"), [(45, 3), (7, 5)])
def test_scoring_orders_is_the_dimension_of_their_addresses(backend, rng, k, length):
    words, orders = rng.integers(k, size=(500, length)), rng.random((5, k)).argsort()
    points = ops.fractal_addresses(orders[:, words], k, backend="numpy")[:, :, -1]
    radius = 1 / (1 - contraction(k))
    expected = ops.box_dimension(points, bounds=(-radius, radius), backend="numpy")
    assert_allclose(ops.order_dimensions(words, orders, backend=backend), expected, atol=1e-3)


def test_back_ends_score_orders_alike(accelerated, rng):
    words, orders = rng.integers(8, size=(300, 5)), rng.random((7, 8)).argsort()
    found, expected = (
        ops.order_dimensions(words, orders, backend=one) for one in (accelerated, "numpy")
    )
    assert_allclose(found, expected, rtol=1e-14)


def test_points_outside_the_bounds_are_refused():
    with pytest.raises(GpuemoError, match="outside"):
        ops.box_dimension([[0, 2]], bounds=(0, 1))
