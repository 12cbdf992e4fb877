from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import pdist

from gpuemo import GpuemoError, ops
from gpuemo.ops.heterogeneous import _numba, _numpy
from gpuemo.ops.heterogeneous._sets import gather_sets


def alpha_of(k):
    return 0.99 * np.sin(np.pi / k) / (1 + np.sin(np.pi / k))


def addresses(symbols, k):
    points = [np.zeros(2)]
    for angle in 2 * np.pi * (symbols + 1) / k:
        points.append(alpha_of(k) * points[-1] + [np.cos(angle), np.sin(angle)])
    return np.array(points[1:])


def direct(symbols, k, max_level=2, bins=20):
    """The paper's own form: the addresses at a set's times, with distances divided by α^level."""
    points, rows = addresses(symbols, k), []
    for level in range(max_level + 1):
        for word in product(range(k), repeat=level):
            times = [
                t
                for t in range(max(level - 1, 0), len(symbols))
                if all(symbols[t - i] == s for i, s in enumerate(word))
            ]
            row, d = (
                [(len(times) / len(symbols)) ** 2] + [0] * 6,
                pdist(points[times]) / alpha_of(k) ** level,
            )
            if len(d) and d.max() >= 1e-9:
                shares = np.bincount(
                    np.maximum(np.ceil(d / d.max() * bins - 1e-9), 1).astype(int)
                ) / len(d)
                shape = (
                    [stats.skew(d), stats.kurtosis(d, fisher=False)]
                    if d.std() > 1e-6 * d.mean()
                    else [0, 0]
                )
                row[1:] = d.mean(), d.var(), *shape, stats.entropy(shares), 1 - shares @ shares
            rows.append(row)
    rows[0][0] = np.sum((np.bincount(symbols) / len(symbols)) ** 2)
    return np.array(rows)


@pytest.mark.parametrize(
    ("k", "length", "max_level", "bins"),
    [
        (5, 240, 2, 20),
        (13, 300, 2, 20),
        (3, 120, 3, 7),
        (4, 50, 0, 20),
        (7, 400, 0, 32),
        (7, 400, 0, 128),
    ],
)
def test_matches_pdist(backend, rng, k, length, max_level, bins):
    symbols = rng.integers(k, size=length)
    found = ops.hrqa(symbols, k, max_level=max_level, bins=bins, backend=backend)
    expected = direct(symbols, k, max_level, bins)
    assert_allclose(found[:, :5], expected[:, :5], rtol=1e-4, atol=1e-4)
    assert_allclose(
        found[:, 5:], expected[:, 5:], atol=2e-3
    )  # a distance at a bin's edge may round across


def test_worked_by_hand(backend):
    # K = 2 puts symbol 0 at (-1, 0), with α = 0.495. Its three times follow the origin and the
    # addresses -1 and -1.495, which lie 0.495, 1 and 1.495 apart.
    d = np.array([Fraction(495, 1000), 1, Fraction(1495, 1000)])
    mean = d.sum() / 3
    m2, m3, m4 = (float(((d - mean) ** power).sum() / 3) for power in (2, 3, 4))
    found = ops.hrqa([0, 0, 0, 1], 2, backend=backend)
    assert_allclose(
        found[1], [9 / 16, float(mean), m2, m3 / m2**1.5, m4 / m2**2, np.log(3), 2 / 3], atol=1e-5
    )
    assert found[2].tolist() == [1 / 16, 0, 0, 0, 0, 0, 0]
    assert found[:, 0].tolist() == [10 / 16, 9 / 16, 1 / 16, 4 / 16, 0, 1 / 16, 0]
    assert_allclose(found[3, 1:], [1, 0, 0, 0, 0, 0], atol=1e-7)


def test_back_ends_agree_on_degenerate_sequences(accelerated, rng):
    symbols = np.array(
        [
            np.zeros(150, int),
            np.arange(150) % 6,
            np.arange(150) // 25,
            np.repeat(rng.integers(6, size=15), 10),
        ]
    )
    found, expected = (ops.hrqa(symbols, 6, backend=one) for one in (accelerated, "numpy"))
    assert np.isfinite(found).all()
    assert_allclose(found, expected, rtol=1e-4, atol=1e-5)


def test_a_window_is_the_same_alone_and_in_a_batch(backend, rng):
    symbols = rng.integers(4, size=(3, 90))
    assert_array_equal(
        ops.hrqa(symbols, 4, backend=backend)[1], ops.hrqa(symbols[1], 4, backend=backend)
    )


def test_one_symbol_has_no_pairs(backend):
    assert ops.hrqa([1], 2, backend=backend)[:, 0].tolist() == [1, 0, 1, 0, 0, 0, 0]


def test_names(rng):
    names = ops.hrqa_names(45)
    assert len(set(names)) == 14_497
    table = ops.hrqa([20, 38], 45).ravel()
    assert table[names.index("HRR[21→39]")] == 1 / 4
    assert table[names.index("HRR[39→21]")] == 0


def test_addresses(backend, rng):
    symbols = rng.integers(2, size=200)
    assert_allclose(
        ops.fractal_addresses(symbols, 2, backend=backend), addresses(symbols, 2), atol=1e-14
    )


@pytest.mark.parametrize(
    ("symbols", "k", "message"),
    [([0, 3], 3, r"0\.\.2; got 0\.\.3"), ([0.5], 3, "integers"), ([0], 1, "from 2")],
)
def test_errors(symbols, k, message):
    with pytest.raises(GpuemoError, match=message):
        ops.hrqa(symbols, k)


@pytest.mark.parametrize("bins", [1, 20, 33, 128])
def test_the_vector_histogram_counts_every_pair_in_its_bin(rng, bins):
    sets = gather_sets(rng.integers(9, size=(2, 1200)), 9, 2)
    found, expected = (steps.pair_summaries(sets, bins) for steps in (_numba, _numpy))
    assert_array_equal(found[:, 5:], expected[:, 5:])
    assert_array_equal(found[:, 5:].sum(axis=1), sets.sizes * (sets.sizes - 1) / 2)
