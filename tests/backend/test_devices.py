import numpy as np
import pytest

from gpuemo import GpuemoError, ops
from gpuemo.backend import cuda, learners, memory, threads
from gpuemo.backend.devices import resolve
from gpuemo.core.journal import keep_journal
from tests.emulator.device import emulated_gpu


@pytest.fixture
def no_gpu(monkeypatch):
    monkeypatch.setattr(cuda, "problem", lambda: "no NVIDIA GPU is visible")


def test_cuda_without_a_gpu_is_an_error_and_auto_is_the_cpu(no_gpu):
    assert resolve("auto") == "cpu"
    with pytest.raises(GpuemoError, match="backend=cuda cannot run: no NVIDIA GPU"):
        ops.recurrence_matrix([1, 2], backend="cuda")
    with pytest.raises(GpuemoError, match="gpu_hist needs a GPU"):
        learners.fit_xgboost(np.eye(4), np.arange(4) % 2, 0, "cpu", 1, "gpu_hist")


def test_where_a_step_ran_is_recorded(rng):
    with emulated_gpu(), keep_journal() as journal:
        ops.recurrence_matrix([1, 2])
        ops.lle(rng.normal(size=(20, 3)))
    assert journal.devices == {"recurrence_matrix": "cuda", "lle": "cpu"}


def test_device_arrays_stay_on_the_device(backend):
    if backend != "cuda":
        assert type(ops.katz_fd([1, 3, 2], backend=backend)) is np.ndarray
        return
    x = cuda.cupy().asarray(np.arange(40.0) % 7)
    assert cuda.on_device(ops.awrp(x, 2, 2, 1, size=4, backend="cuda"))
    assert type(ops.awrp(x.get(), 2, 2, 1, size=4, backend="cuda")) is np.ndarray


@pytest.mark.skipif(cuda.problem() is None, reason="XGBoost would really get the GPU")
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("backend", "method"), [("cuda", "hist"), ("cpu", "gpu_hist")])
def test_xgboosts_silent_fallback_is_caught(backend, method):
    with emulated_gpu(), pytest.raises(GpuemoError, match=r"trained on the CPU|without CUDA"):
        learners.fit_xgboost(np.eye(4), np.arange(4) % 2, 0, backend, 1, method)


def test_batching_changes_nothing(backend, monkeypatch, rng):
    x, thresholds = rng.normal(size=(2, 3, 30)), rng.random((2, 3))
    whole = ops.rqa(x, threshold=thresholds, backend=backend)
    monkeypatch.setitem(memory.BATCH_BYTES, backend, 1)
    np.testing.assert_array_equal(ops.rqa(x, threshold=thresholds, backend=backend), whole)


def test_threads_change_nothing(monkeypatch, rng):
    x, symbols = rng.normal(size=300), rng.integers(5, size=(60, 300))

    monkeypatch.setattr(
        threads.numba.config, "NUMBA_NUM_THREADS", 3
    )  # however many cores there are

    def results(count):
        on = {"backend": "cpu"}
        with threads.limit_threads(count):
            return (
                ops.rqa(x, 2, threshold=1, **on),
                ops.awrp(x, 8, 2, 2, size=20, **on),
                ops.hrqa(symbols, 5, **on),
            )

    for alone, shared in zip(results(1), results(3), strict=True):
        np.testing.assert_array_equal(alone, shared)


def test_an_impossible_matrix_is_refused_before_allocating():
    with pytest.raises(GpuemoError, match=r"needs [\d,.]+ GiB"):
        ops.recurrence_matrix(np.zeros(3_000_000), backend="cpu")
