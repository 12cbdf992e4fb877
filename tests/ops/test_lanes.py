import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_array_max_ulp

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


def test_quick_roots_are_within_a_bit_and_exact_for_squares(rng):
    @numba.njit
    def roots(x):
        result = np.empty_like(x)
        for first in range(0, len(x), 16):
            simd.store(result, first, simd.quick_sqrt(simd.load(x, first, 16)))
        return result

    whole = np.arange(4096, dtype=np.float32)
    others = (10 ** rng.uniform(-30, 38, 4096)).astype(np.float32)
    assert_array_equal(roots(whole**2), whole)
    assert_array_max_ulp(roots(others), np.sqrt(others), 1)


@pytest.mark.parametrize("n_rows", [1, 3, 50, 1000])
def test_scratch_is_zeros_that_start_on_a_cache_line(n_rows):
    rows = numba.njit(lambda n: simd.scratch(n, 16))(n_rows)
    assert rows.ctypes.data % 64 == 0
    assert_array_equal(rows, np.zeros((n_rows, 16), np.float32), strict=True)
