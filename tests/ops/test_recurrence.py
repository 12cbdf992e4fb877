import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from gpuemo import GpuemoError, ops
from tests.signals import awkward_signals

METRICS = {"euclidean": "euclidean", "maximum": "chebyshev", "manhattan": "cityblock"}


def distances(x, dimension, delay, metric="euclidean"):
    span = (dimension - 1) * delay
    states = np.array([x[i : i + span + 1 : delay] for i in range(len(x) - span)])
    return cdist(states, states, METRICS[metric])


def mosaic(x, n_windows, dimension, delay):
    plots = [
        distances(w, dimension, delay)
        for w in np.split(x[: len(x) // n_windows * n_windows], n_windows)
    ]
    tiles = [
        np.tril(lower) + np.triu(upper)
        for lower, upper in zip(plots[::2], plots[1::2], strict=True)
    ]
    side = round(len(tiles) ** 0.5)
    return np.block([tiles[row * side : (row + 1) * side] for row in range(side)])


def area_average(image, size):
    """Blow each cell up until pixels fall on whole cells."""
    for _ in range(2):
        image = np.repeat(image, size, axis=0).reshape(size, len(image), -1).mean(axis=1).T
    return image


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("dimension", "delay"), [(1, 1), (3, 4), (11, 2)])
def test_matrix_matches_scipy(backend, rng, metric, dimension, delay):
    x = rng.normal(size=(2, 57))
    found = ops.recurrence_matrix(x, dimension, delay, metric=metric, backend=backend)
    assert_allclose(found, [distances(one, dimension, delay, metric) for one in x], atol=5e-6)


@pytest.mark.parametrize("metric", METRICS)
def test_back_ends_agree_cell_for_cell(accelerated, metric):
    x = awkward_signals(70)
    for threshold in (None, 0, 2, 5**0.5):
        found, expected = (
            ops.recurrence_matrix(x, 3, 2, threshold=threshold, metric=metric, backend=one)
            for one in (accelerated, "numpy")
        )
        assert_array_equal(found, expected, strict=True)


def test_a_distance_on_the_threshold_recurs(backend):
    found = ops.recurrence_matrix([0, 1, 3], threshold=2, backend=backend)
    assert found.tolist() == [[True, True, False], [True, True, True], [False, True, True]]


@pytest.mark.parametrize("offset", [4000, 60000])
def test_an_offset_changes_nothing(backend, rng, offset):
    x = 10 * rng.normal(size=40)
    found = ops.recurrence_matrix(x + offset, 3, 2, backend=backend)
    assert_allclose(found, distances(x, 3, 2), atol=2e-5)
    assert_array_equal(found, found.T)
    assert not found.diagonal().any()


def test_awrp_example_worked_by_hand(backend):
    found = ops.awrp([0, 1, 3, 0, 2, 6], 2, 1, 1, size=None, backend=backend)
    assert found.tolist() == [[0, 2, 6], [1, 0, 4], [3, 2, 0]]


@pytest.mark.parametrize(
    ("n_windows", "length", "size"), [(2, 75, 7), (18, 1003, 11), (8, 83, 37), (8, 83, 1)]
)
def test_awrp_is_the_area_average_of_the_mosaic(backend, rng, n_windows, length, size):
    x = rng.normal(size=(2, length))
    expected = [area_average(mosaic(one, n_windows, 3, 2), size) for one in x]
    assert_allclose(ops.awrp(x, n_windows, 3, 2, size=size, backend=backend), expected, atol=1e-5)


@given(
    tiles=st.integers(1, 4),
    states=st.integers(1, 40),
    size=st.integers(1, 50),
    delay=st.integers(1, 3),
)
def test_awrp_at_any_shape(tiles, states, size, delay):
    x = np.random.default_rng(0).normal(size=2 * tiles**2 * (states + delay) + 1)
    expected = area_average(mosaic(x, 2 * tiles**2, 2, delay), size)
    assert_allclose(
        ops.awrp(x, 2 * tiles**2, 2, delay, size=size, backend="cpu"), expected, atol=1e-5
    )


@pytest.mark.parametrize("threshold", [None, 1.5])
def test_plain_plots_go_through_the_same_resize(backend, rng, threshold):
    x = rng.normal(size=160)
    full = distances(x, 3, 5, "manhattan")
    found = ops.recurrence_plot(
        x, 3, 5, size=9, threshold=threshold, metric="manhattan", backend=backend
    )
    assert_allclose(
        found, area_average(full if threshold is None else full <= threshold, 9), atol=1e-5
    )


@pytest.mark.parametrize("metric", METRICS)
def test_threshold_rules(rng, metric):
    x = rng.normal(size=300)
    full = distances(x, 4, 3, metric)

    def threshold(**rule):
        return ops.recurrence_threshold(x, 4, 3, metric=metric, **rule)

    assert threshold(share_of_max=0.1) == pytest.approx(0.1 * full.max())
    assert threshold(std_multiple=0.5) == pytest.approx(0.5 * x.std())
    assert np.mean(full <= threshold(recurrence_rate=0.07)) == pytest.approx(0.07, abs=1e-4)


def test_any_memory_layout_gives_the_same(backend, rng, tmp_path):
    x = rng.integers(-30000, 30000, (3, 20)).astype(np.int16)
    np.save(tmp_path / "x.npy", x)
    plain = x.astype(float)
    expected = ops.recurrence_matrix(plain, 2, backend=backend)
    for variant in (
        x,
        np.load(tmp_path / "x.npy", mmap_mode="r"),
        np.asfortranarray(plain),
        plain[:, ::-1].copy()[:, ::-1],
        x.tolist(),
    ):
        assert_array_equal(ops.recurrence_matrix(variant, 2, backend=backend), expected)
    assert ops.recurrence_matrix(x[:0], 2, backend=backend).shape == (0, 19, 19)


def test_a_batch_above_65535(backend, rng):
    x = rng.normal(size=(66_000, 18))
    found = ops.template_entropies(x[:, :5], backend=backend)
    assert_allclose(found[-3:], ops.template_entropies(x[-3:, :5], backend="numpy"))


@pytest.mark.skipif(
    psutil.virtual_memory().available < 8 << 30, reason="needs 8 GiB of free memory"
)
@pytest.mark.parametrize("backend", ["cpu", pytest.param("cuda", marks=pytest.mark.cuda)])
def test_more_than_two_billion_cells(backend, rng):
    x = rng.integers(100, size=46_400)
    found = ops.recurrence_matrix(x, threshold=10, backend=backend)
    assert found.size > 2**31
    assert_array_equal(found[-1], np.abs(x - x[-1]) <= 10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ops.awrp(np.zeros(500), 20, 2, 1), "such as 18 or 32; got 20"),
        (lambda: ops.awrp(np.zeros(50), 8, 3, 4), "at least 72 samples; got 50"),
        (lambda: ops.recurrence_matrix(np.zeros((500, 4)), 3, 4), "transposed"),
        (
            lambda: ops.recurrence_matrix([[0, 1], [2, np.nan]]),
            r"NaN or infinity, first at index \(1, 1\)",
        ),
        (lambda: ops.recurrence_matrix([0, 1], 1.5), "dimension must be a whole number"),
        (lambda: ops.recurrence_matrix([0, 1], metric="euclidian"), "Did you mean 'euclidean'"),
        (lambda: ops.recurrence_matrix([0, 1], threshold=-1), "must not be negative"),
        (lambda: ops.recurrence_matrix([0, 1], threshold=[1, 2]), "one for each series"),
        (lambda: ops.recurrence_threshold([0, 1]), "exactly one"),
    ],
)
def test_errors(call, message):
    with pytest.raises(GpuemoError, match=message):
        call()


def test_a_series_that_overflows_spoils_no_other_image(rng):
    x = rng.normal(size=(2, 900)) * [[1e30], [1]]
    with np.errstate(all="ignore"):
        found = ops.awrp(x, 8, 2, 1, size=50, backend="cpu")
    assert_array_equal(found[1], ops.awrp(x[1], 8, 2, 1, size=50, backend="cpu"))


@pytest.mark.parametrize("dtype", ["float16", ">f4", ">f8", "longdouble", "uint8", "int64"])
def test_every_type_loses_its_offset_as_in_numpy(rng, dtype):
    offset = 1e12 if np.dtype(dtype).itemsize >= 8 else 100
    x = (rng.uniform(0, 100, (2, 40)).astype(np.longdouble) + offset).astype(dtype)
    found, expected = (ops.recurrence_matrix(x, 1, 1, backend=one) for one in ("cpu", "numpy"))
    assert_array_equal(found, expected)
