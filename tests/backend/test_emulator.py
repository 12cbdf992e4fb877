"""The harness must catch broken kernels, and find nothing in the real ones."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

from gpuemo import ops
from gpuemo.backend import cuda
from gpuemo.core.paths import shipped
from tests.emulator import scenarios
from tests.emulator.device import emulated_gpu


def sanitized(sanitizer, *fault):
    libraries = ["libasan.so", "libstdc++.so"] if sanitizer == "address" else ["libtsan.so"]
    paths = [subprocess.getoutput(f"g++ -print-file-name={name}") for name in libraries]
    environment = os.environ | {
        "GPUEMO_SANITIZER": sanitizer,
        "LD_PRELOAD": " ".join(paths),
        "ASAN_OPTIONS": "detect_leaks=0",
        "TSAN_OPTIONS": "halt_on_error=1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    command = [sys.executable, "-m", "tests.emulator.scenarios", *fault]
    return subprocess.run(
        command, env=environment, capture_output=True, text=True, cwd=shipped("kernels").parent
    )


def test_the_scenarios_launch_every_kernel():
    sources = "".join(path.read_text() for path in shipped("kernels").glob("*.cu"))
    with emulated_gpu() as cupy:
        results = scenarios.every_kernel()
    assert {name.split("<")[0] for name in cupy.launched} == set(
        re.findall(r"__global__ void (\w+)", sources)
    )
    for found, expected in zip(results, scenarios.every_kernel("numpy"), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("sanitizer", ["address", "thread"])
def test_every_kernel_is_clean(sanitizer):
    done = sanitized(sanitizer)
    assert (done.returncode, done.stdout) == (0, "finished\n"), done.stderr[-3000:]


@pytest.mark.parametrize(
    ("sanitizer", "fault", "finding"),
    [
        ("address", "stray_write", "heap-buffer-overflow"),
        ("thread", "missing_barrier", "data race"),
    ],
)
def test_a_sanitizer_catches(sanitizer, fault, finding):
    done = sanitized(sanitizer, fault)
    assert done.returncode != 0
    assert finding in done.stderr
    assert "recurrence_matrix" in done.stderr


@pytest.mark.parametrize("reverse", [False, True])
def test_a_missing_barrier_gives_a_wrong_answer(reverse):
    with emulated_gpu(reverse):
        found = scenarios.with_fault("missing_barrier")
    assert not np.allclose(
        found, ops.recurrence_matrix(scenarios.SERIES[:1, :40], 3, 2, backend="numpy")
    )


@pytest.mark.parametrize(
    ("fault", "message"), [("narrow_scalar", "kernel takes"), ("early_exit", "barrier")]
)
def test_a_launch_is_refused(fault, message):
    with emulated_gpu(), pytest.raises((TypeError, RuntimeError), match=message):
        scenarios.with_fault(fault)


def test_host_arrays_are_refused_on_the_device():
    with emulated_gpu() as cupy:
        with pytest.raises(TypeError, match="host array"):
            cupy.zeros(3) + np.ones(3)
        for argument in (1.5, np.ones(3), cupy.zeros((3, 3)).T):
            with pytest.raises(TypeError, match="NumPy scalar or a C-ordered"):
                cuda.launch("mosaic.cu", "mosaic", 1, (1,), argument)
