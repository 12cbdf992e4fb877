import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gpuemo import GpuemoError, ops


@pytest.mark.parametrize("length", [3, 64, 65])
def test_every_cross_spectrum_is_kept(backend, rng, length):
    x = 500 + rng.normal(size=(2, 4, 4)) @ rng.exponential(size=(2, 4, length))
    made = ops.surrogate(x, 7, backend=backend)
    before, after = (np.fft.fft(one) for one in (x, made))
    expected = before[:, :, None] * before[:, None].conj()
    assert_allclose(after[:, :, None] * after[:, None].conj(), expected, rtol=1e-7)
    assert np.abs(made - x).max() > 0.1
    assert_allclose(made, ops.surrogate(x, 7, backend="numpy"))


def test_a_chaotic_series_can_no_longer_be_foretold(backend):
    """The logistic map's next value is a parabola of its last, and its spectrum is white."""
    x = [0.3]
    for _ in range(1999):
        x.append(4 * x[-1] * (1 - x[-1]))

    def unexplained(series):
        fitted = np.polyval(np.polyfit(series[:-1], series[1:], 2), series[:-1])
        return np.var(series[1:] - fitted) / np.var(series)

    assert unexplained(np.array(x)) < 1e-12
    assert unexplained(ops.surrogate(x, backend=backend)) > 0.98


def test_a_set_with_its_own_seed_is_the_same_in_any_batch(rng):
    x = rng.normal(size=(3, 2, 32))
    x[:, 1] = 4000
    together = ops.surrogate(x, [5, 6, 7])
    assert_array_equal(together[1], ops.surrogate(x[1], 6))
    assert_array_equal(together[:, 1], 4000)
    twice = ops.surrogate([x[0], x[0]])
    assert not np.allclose(twice[0], twice[1])
    with pytest.raises(GpuemoError, match=r"of shape \(3,\)"):
        ops.surrogate(x, [1, 2])
