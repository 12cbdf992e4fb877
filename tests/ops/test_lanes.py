import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gpuemo import ops
from gpuemo.backend import simd
from gpuemo.ops._lanes import LANES, logarithm
from gpuemo.ops.segments import segment_features


def test_the_vector_logarithm_is_numpys(rng):
    @numba.njit
    def in_place(x):
        for first in range(0, len(x), LANES):
            simd.store(x, first, logarithm(simd.load(x, first, LANES)))
        return x

    edges = [1, 2, 0.5, 2**0.5, 0.5**0.5, np.nextafter(0.5**0.5, 0), 1e-307, 1e308]
    x = np.concatenate([edges, rng.uniform(0.5, 2, 800), 10 ** rng.uniform(-300, 300, 800)])
    assert_allclose(in_place(x.copy()), np.log(x), rtol=1e-15, atol=1e-15)


@pytest.mark.parametrize(
    "operation",
    [
        lambda x: ops.band_filter(x, 128, [(8, 13), (14, 30)], backend="cpu"),
        lambda x: ops.hurst_exponent(x, backend="cpu"),
        lambda x: segment_features(x, -x, 128, (8, 13), backend="cpu"),
    ],
    ids=["filter", "hurst", "segments"],
)
def test_a_series_is_the_same_in_any_lane(rng, operation):
    x = rng.normal(size=(2 * LANES + 3, 70))
    assert_array_equal(operation(x), np.concatenate([operation(one[None]) for one in x]))
