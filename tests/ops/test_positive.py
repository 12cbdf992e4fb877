"""Functions of positive definite matrices, against matrices that are built from their answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gpuemo import GpuemoError, ops
from gpuemo.backend import cuda, memory
from gpuemo.features import BandCovariance, TangentSpace
from gpuemo.ops.positive._fractions import N_LEVELS, fractions
from tests.emulator.device import emulated_gpu


def built(rng, size, conditions, scale=1.0):
    """For each condition number: what turns a function of the eigenvalues into a matrix."""
    turns = np.linalg.qr(rng.normal(size=(len(conditions), size, size)))[0]
    values = scale * np.power.outer(np.array(conditions, float), -np.linspace(0, 1, size))
    return lambda function: (turns * function(values)[:, None]) @ turns.swapaxes(1, 2)


@pytest.mark.parametrize(
    ("function", "tolerance"), [("log", 3e-2), ("log", 3e-4), ("log", 1e-5), ("inverse_sqrt", 1e-8)]
)
def test_the_fractions_keep_their_tolerance_at_every_level(function, tolerance):
    table = fractions(function, tolerance)
    for level in range(N_LEVELS):
        x = np.geomspace(2.0**-level, 1, 500)
        shifts, weights = table.shifts[level], table.weights[level]
        found = table.constants[level] + (weights * (1 + shifts) / (x[:, None] + shifts)).sum(1)
        errors = found - np.log(x) if function == "log" else found * np.sqrt(x) - 1
        assert np.abs(errors).max() < tolerance, level


@pytest.mark.parametrize(("size", "scale"), [(1, 3), (2, 1), (5, 1e-12), (14, 1e6), (33, 1)])
def test_logarithms_and_roots_are_those_of_the_eigenvalues(backend, rng, size, scale):
    of = built(rng, size, [1, 30, 1e6, 1e3, 1e9][: 3 if size > 30 else None], scale)
    matrices = of(np.positive)
    assert_allclose(ops.matrix_log(matrices, backend=backend), of(np.log), atol=1e-5)
    root, expected = ops.inverse_sqrt(matrices, backend=backend), of(lambda values: values**-0.5)
    assert (np.abs(root - expected).max((1, 2)) < 1e-6 * np.abs(expected).max((1, 2))).all()


def test_a_matrix_too_large_for_shared_memory(backend, rng):
    of = built(rng, 67, [10])
    assert_allclose(ops.matrix_log(of(np.positive), backend=backend), of(np.log), atol=1e-5)


def test_a_matrix_does_not_depend_on_its_neighbours_in_the_lanes(rng):
    matrices = built(rng, 7, [10, 1e8, 2, 1e4, 50, 7])(np.positive)
    assert_array_equal(ops.matrix_log(matrices), [ops.matrix_log(one) for one in matrices])


def test_the_mean_of_two_is_their_geometric_mean(backend, rng):
    """The one positive definite M with M A⁻¹ M = B."""
    a, b = built(rng, 5, [100, 1e4])(np.positive)
    mean = ops.riemannian_mean([a, b], backend=backend)
    assert_allclose(mean @ np.linalg.inv(a) @ mean, b, atol=1e-3)


@pytest.mark.parametrize("operation", [ops.matrix_log, ops.inverse_sqrt, ops.riemannian_mean])
@pytest.mark.parametrize(
    "wrong", [np.zeros((2, 2)), np.ones((2, 2)), [[1, 2], [2, 1]], -np.eye(2), np.diag([1, 1e-17])]
)
def test_what_is_not_positive_definite_is_refused(backend, operation, wrong):
    with pytest.raises(GpuemoError, match="positive definite"):
        operation([np.eye(2), wrong], backend=backend)


@pytest.mark.parametrize(("unit", "shrinkage"), [(1, 0.02), (1e-6, 0.02), (1, 2e-5)])
def test_real_covariances_give_pyriemanns_vectors(recordings, unit, shrinkage):
    """With an average reference and a flat channel, and so condition numbers of up to 1e6."""
    from pyriemann.tangentspace import TangentSpace as Theirs

    from gpuemo.data import read_recording

    files = sorted((recordings / "sam40").glob("**/*.edf"))[:4]
    signal = np.hstack([read_recording(file).data[:, :3072] for file in files])
    signal[1:] -= signal[1:].mean(axis=0)
    signal[0] = 0
    windows = signal.reshape(32, -1, 512).swapaxes(0, 1)
    matrices = unit**2 * BandCovariance(sfreq=128, shrinkage=shrinkage).fit_transform(windows)
    expected = np.hstack([Theirs().fit_transform(band) for band in matrices.swapaxes(0, 1)])
    assert_allclose(TangentSpace().fit_transform(matrices), expected, atol=1e-3)


def test_on_a_gpu_the_matrices_go_up_once_and_only_vectors_come_back(rng):
    matrices = built(rng, 4, [10] * 12)(np.positive).reshape(6, 2, 4, 4)
    with emulated_gpu() as cupy:
        there = memory.to_device(matrices)
        cupy.counts.clear()
        vectors = TangentSpace(backend="cuda").fit_transform(there)
        assert cuda.on_device(vectors)
        assert cupy.counts["down"] < matrices.nbytes / 2  # the mean, and a number for each step
        assert_allclose(
            vectors.get(), TangentSpace(backend="numpy").fit_transform(matrices), 0, 1e-3
        )
        assert_allclose(TangentSpace(backend="cuda").fit_transform(matrices), vectors.get())
