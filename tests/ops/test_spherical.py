import numpy as np
import pytest
from numpy.testing import assert_array_equal

from gpuemo import ops
from tests.signals import awkward_signals

RADII = np.array([5, 1, 4, 2, 8, 7, 3, 6])
# These signs put the mean at the origin: 5 + 1 + 4 + 8 = 2 + 7 + 3 + 6.
POINTS = [RADII * [1, 1, 1, -1, 1, -1, -1, -1], np.zeros(8)]


def test_both_partitions_worked_by_hand(backend):
    assert ops.spherical_symbols(POINTS, 4, backend=backend).tolist() == [3, 1, 2, 1, 4, 4, 2, 3]
    uniform = ops.spherical_symbols(POINTS, 7, partition="uniform", backend=backend)
    assert uniform.tolist() == [5, 1, 4, 2, 7, 7, 3, 6]


def test_symbols_ignore_rotation_scale_and_offset(backend, rng):
    x = rng.normal(size=(4, 400))
    moved = 1e-6 * (np.linalg.qr(rng.normal(size=(4, 4)))[0] @ x + 4000)
    symbols = ops.spherical_symbols(x, backend=backend)
    assert_array_equal(ops.spherical_symbols(moved, backend=backend), symbols)
    assert np.bincount(symbols).tolist() == [0] + [50] * 8


@pytest.mark.parametrize("partition", ["max_entropy", "uniform"])
def test_awkward_signals_are_alike(accelerated, partition):
    x = awkward_signals(96)[:, None]
    assert_array_equal(
        *(
            ops.spherical_symbols(x, partition=partition, backend=one)
            for one in (accelerated, "numpy")
        )
    )


def test_the_alphabet_has_eight_symbols_as_in_the_paper(backend, rng):
    assert ops.alphabet_size(rng.normal(size=(2, 4, 840)), backend=backend) == 8


def test_word_histogram_worked_by_hand(backend):
    found = ops.word_histogram([1, 2, 2, 1, 2, 1], 2, length=2, lag=2, backend=backend)
    assert found.tolist() == [1 / 4, 1 / 4, 1 / 4, 1 / 4]
    assert ops.word_histogram([1, 2, 2, 2], 2, length=2, backend=backend).tolist() == [
        0,
        1 / 3,
        0,
        2 / 3,
    ]
