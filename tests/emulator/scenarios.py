"""Kernel runs for the harness's own tests. As a script, this is what a sanitizer watches."""

import sys
from unittest.mock import patch

import numpy as np

from gpuemo import ops
from gpuemo.backend import cuda
from gpuemo.ops.segments import segment_features
from tests.emulator.device import emulated_gpu

#: A line of recurrence.cu, and how to break it.
FAULTS = {
    "missing_barrier": ("      __syncthreads();\n      for (int k", "      for (int k"),
    "stray_write": ("row < n_states && column < n_states", "row <= n_states && column < n_states"),
    "early_exit": (
        "    float raw[CELLS] = {};",
        "    float raw[CELLS] = {};\n    if (lane == 3) return;",
    ),
    "narrow_scalar": ("index_t length, int dimension", "int length, int dimension"),
}
SERIES = np.random.default_rng(0).normal(size=(2, 150))


def every_kernel(backend="cuda"):
    symbols = (2 * np.abs(SERIES)).astype(int) % 4
    return [
        ops.recurrence_matrix(SERIES[:, :50], 9, 1, backend=backend),
        ops.recurrence_matrix(SERIES[:, :40], threshold=1, backend=backend),
        ops.recurrence_plot(SERIES, 2, 3, size=3, backend=backend),
        ops.awrp(SERIES, 8, 2, 2, size=5, backend=backend),
        ops.rqa(SERIES, 2, 2, threshold=[1, 100], backend=backend),
        ops.hrqa(symbols, 4, backend=backend),
        ops.box_dimension(SERIES.reshape(5, -1, 2), backend=backend),
        ops.order_dimensions(symbols.reshape(-1, 5), [[0, 1, 2, 3], [2, 0, 3, 1]], backend=backend),
        ops.template_entropies(SERIES, backend=backend),
        ops.recurrence_covariance(SERIES[:, :136].reshape(34, 8), 2, 1, stride=2, backend=backend),
        ops.recurrence_covariance(SERIES[:, :36], theiler=33, backend=backend),
        ops.matrix_log([np.cov(SERIES.reshape(10, -1)), np.eye(10)], backend=backend),
        ops.band_filter(SERIES, 128, [(4, 8), (8, 13)], backend=backend),
        segment_features(SERIES, SERIES[::-1], 128, (8, 13), backend=backend),
    ]


def with_fault(fault):
    right, wrong = FAULTS[fault]
    source = cuda.source("recurrence.cu")
    assert source.count(right) == 1
    real, faulty = cuda.source, {"recurrence.cu": source.replace(right, wrong)}
    with patch.object(cuda, "source", lambda file: faulty.get(file) or real(file)):
        return ops.recurrence_matrix(SERIES[:1, :40], 3, 2, backend="cuda")


if __name__ == "__main__":
    with emulated_gpu():
        with_fault(sys.argv[1]) if sys.argv[1:] else every_kernel()
    print("finished")
