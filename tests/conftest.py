import os
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from gpuemo.backend import devices
from gpuemo.backend.threads import limit_threads
from tests.emulator.device import emulated_gpu, gpu_problem, is_emulated

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

ON_GPU = pytest.param("cuda", marks=pytest.mark.cuda)


def pytest_runtest_setup(item):
    if (marker := item.get_closest_marker("cuda")) and (problem := gpu_problem(**marker.kwargs)):
        pytest.skip(problem)


@pytest.fixture(autouse=True)
def _on_the_cpu_unless_asked(request, monkeypatch):
    """A test that is not about the GPU gives the same on a machine that has one."""
    if not request.node.get_closest_marker("cuda"):
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")  # for its subprocesses
        real = devices.stack_problem.__wrapped__

        def problem():
            return real() if is_emulated() else "this test is not about the GPU"

        problem.cache_clear = lambda: None
        monkeypatch.setattr(devices, "stack_problem", problem)


@pytest.fixture(scope="session", autouse=True)
def _isolated():
    """A cache of the tests' own, and one thread for each worker where there are several."""
    with (
        tempfile.TemporaryDirectory() as folder,
        pytest.MonkeyPatch.context() as patch,
        limit_threads(1 if "PYTEST_XDIST_WORKER" in os.environ else None),
    ):
        patch.setenv("GPUEMO_CACHE", folder)
        patch.setenv("OMP_WAIT_POLICY", "PASSIVE")
        yield


def _backend(request):
    if request.param.startswith("emulated"):
        with emulated_gpu(reverse=request.param.endswith("reversed")):
            yield "cuda"
    else:
        yield request.param


@pytest.fixture(params=["cpu", "emulated", "emulated-reversed", ON_GPU])
def accelerated(request):
    """Each back end that must agree with NumPy."""
    yield from _backend(request)


@pytest.fixture(params=["numpy", "cpu", "emulated", ON_GPU])
def backend(request):
    yield from _backend(request)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def recordings():
    if not (folder := os.environ.get("GPUEMO_TEST_DATA")):
        pytest.skip("GPUEMO_TEST_DATA does not name the folder of real recordings")
    return Path(folder).resolve()
