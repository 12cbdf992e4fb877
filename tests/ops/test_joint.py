import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

from gpuemo import GpuemoError, ops
from gpuemo.ops.segments import segment_features
from tests.signals import awkward_signals

SCIPY = {"euclidean": "euclidean", "maximum": "chebyshev", "manhattan": "cityblock"}


def by_scipy(x, dimension, delay, stride, theiler, threshold=None, metric="euclidean"):
    states = ops.delay_embed(x, dimension, delay)[:, ::stride]
    i, j = np.triu_indices(states.shape[1], 1)
    values = np.array([pdist(own, SCIPY[metric])[j - i >= theiler] for own in states])
    return np.cov(values if threshold is None else values <= np.c_[threshold], bias=True)


def test_worked_by_hand(backend):
    # The distances are 1, 3, 2 and 2, 2, 0.
    found = ops.recurrence_covariance([[0, 1, 3], [0, 2, 2]], backend=backend)
    assert_allclose(found, [[2 / 3, 0], [0, 8 / 9]], atol=1e-6)


@pytest.mark.parametrize(
    ("n_channels", "length", "settings"),
    [
        (3, 150, (3, 4, 4, 3)),
        (17, 40, (1, 1, 1, 1)),
        (35, 30, (2, 3, 2, 5)),
        (4, 80, (2, 1, 1, 40, [0.5, 1, 2, 0])),
        (2, 50, (3, 1, 3, 1, None, "maximum")),
        (2, 50, (3, 1, 3, 1, 2.5, "manhattan")),
    ],
)
def test_it_is_pdist_and_cov(backend, rng, n_channels, length, settings):
    x = rng.normal(size=(2, n_channels, length)) + rng.normal(size=(2, 1, length))
    names = ("dimension", "delay", "stride", "theiler", "threshold", "metric")
    found = ops.recurrence_covariance(
        x + 60_000, **dict(zip(names, settings, strict=False)), backend=backend
    )
    assert_allclose(found, [by_scipy(one, *settings) for one in x], atol=2e-5)


def test_awkward_signals_agree(accelerated):
    x = awkward_signals(64)
    found, expected = (
        ops.recurrence_covariance(x, 2, 2, backend=one) for one in (accelerated, "numpy")
    )
    scale = np.sqrt(np.outer(*[expected.diagonal()] * 2))
    assert (np.abs(found - expected) <= 1e-4 * scale + 1e-7).all()
    assert not found[0].any()


def test_too_short_a_series_names_the_least_length():
    with pytest.raises(GpuemoError, match="at least 21 samples"):
        ops.recurrence_covariance(np.ones((2, 20)), 3, 4, stride=4, theiler=3)


@pytest.mark.parametrize("length", [20, 64, 125, 300])
def test_the_fused_band_features_are_the_separate_ones(accelerated, length):
    x = awkward_signals(length)
    x = np.vstack([x, x[-1:] * 1e-6, x[-1:] + 4000])
    found, expected = (
        segment_features(x, x[::-1], 128, (8, 30), backend=one) for one in (accelerated, "numpy")
    )
    assert_allclose(found, expected, rtol=1e-7, atol=1e-7)
