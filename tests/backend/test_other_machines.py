"""What differs on a GPU workstation, a cluster, a Mac or Windows, shown on stand-ins."""

import json
import os
import sys
import threading

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal

import gpuemo
from gpuemo import GpuemoError, api, ops
from gpuemo.backend import cuda, learners, memory, threads
from gpuemo.backend.torch_state import contained
from gpuemo.cli import main
from gpuemo.estimators.subset import Subset
from gpuemo.models import CNN, Logistic, RandomForest, XGBoost
from gpuemo.store.estimators import load_estimators, save_estimators
from tests import commands
from tests.emulator.device import emulated_gpu, gpu_problem
from tests.quick import TINY

FULL = [
    MemoryError("std::bad_alloc"),
    RuntimeError("CUDA_ERROR_OUT_OF_MEMORY: out of memory"),
    RuntimeError("CUFFT_ALLOC_FAILED"),
    RuntimeError("CUBLAS_STATUS_ALLOC_FAILED"),
]


@pytest.fixture
def cupy():
    with emulated_gpu(boosts=True) as stand_in:
        yield stand_in


@pytest.mark.parametrize(("classifier", "is_in_turn"), [(Logistic, False), (RandomForest, True)])
def test_folds_take_turns_only_if_they_use_the_gpu(cupy, monkeypatch, classifier, is_in_turn):
    monkeypatch.setattr(threads.numba.config, "NUMBA_NUM_THREADS", 2)
    cupy.n_gpus, seen, fit = 2, [], classifier._fit
    cuda.use_gpu_for_job(1)

    def watched(*given):
        seen.append((threading.current_thread() is threading.main_thread(), cupy.gpu))
        fit(*given)

    monkeypatch.setattr(classifier, "_fit", watched)
    settings = {"backend": "cuda", "threads": 2, "baselines": [], "cache": False}
    gpuemo.evaluate("de", TINY, "subject_kfold", classifier=classifier.name, **settings)
    assert seen == [(is_in_turn, 1)] * 2


def test_a_large_upload_locks_one_batch_of_the_host(cupy, monkeypatch, rng):
    monkeypatch.setattr(memory, "HOST_BATCH_BYTES", 1000)
    values = np.asfortranarray(rng.random((100, 30)))
    for given in (values, Subset(values, np.arange(100))):
        uploaded = memory.to_device_if_it_fits(given)
        assert_array_equal(uploaded.get(), values.astype(np.float32))
        assert uploaded.flags.c_contiguous
    assert 0 < cupy.pinned <= 1000
    cuda.release_memory()
    assert cupy.pinned == 0


@pytest.mark.parametrize("error", FULL, ids=str)
def test_each_librarys_full_gpu_means_smaller_batches_or_the_host(cupy, error):
    def work(items):
        if len(items) > 1:
            raise error
        return list(items)

    assert cuda.in_smaller_batches(work, range(5), "cuda") == [0, 1, 2, 3, 4]
    cupy.asarray = work
    assert memory.to_device_if_it_fits(values := np.ones((3, 3))) is values


def test_a_full_host_is_not_blamed_on_the_gpu():
    assert not cuda.is_out_of_memory(FULL[0], "cpu")


def test_gpu_tests_that_need_cuml_skip_without_it(cupy):
    cupy.has_cuml = False
    assert gpu_problem() is None
    assert "cuML cannot be imported" in gpu_problem(stack=True)


@pytest.mark.parametrize("metric", ["euclidean", "maximum", "manhattan"])
@pytest.mark.parametrize("shape", [(3,), (4, 3)])
def test_thresholds_in_any_order(accelerated, rng, metric, shape):
    x, threshold = rng.normal(size=(4, 3, 40)), np.asfortranarray(rng.uniform(0.5, 1.5, shape))
    found, expected = (
        ops.recurrence_covariance(x, 2, threshold=threshold, metric=metric, backend=one)
        for one in (accelerated, "numpy")
    )
    assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "visible"),
    [
        ("backend=cpu", [""]),
        ("backend=auto", ["0"]),
        ("backend=cpu classifier=xgboost classifier.tree_method=gpu_hist", ["0"]),
        ("-m backend=cpu,numpy", ["", ""]),
        ("-m backend=cpu,cuda", ["0", "0"]),
    ],
)
def test_the_command_hides_a_gpu_that_no_job_uses(cupy, monkeypatch, tmp_path, arguments, visible):
    seen, train = [], api.train

    def watched(**settings):
        seen.append(os.environ["CUDA_VISIBLE_DEVICES"])
        return train(**settings | {"classifier": None})

    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0")
    monkeypatch.setattr(api, "train", watched)
    assert main(["train", *arguments.split(), *commands.TINY, f"output={tmp_path}"]) == 0
    assert (seen, os.environ["CUDA_VISIBLE_DEVICES"]) == (visible, "0")


def test_a_mac_without_openmp_is_told_what_to_install(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setitem(sys.modules, "xgboost", None)
    with pytest.raises(GpuemoError, match="brew install libomp"):
        XGBoost(backend="cpu").fit(np.eye(4), [0, 1] * 2)


def test_on_a_mac_torch_and_xgboost_get_one_thread(monkeypatch, tmp_path):
    X, y = np.eye(4), np.arange(4) % 2
    learners.fit_xgboost(X, y, 0, "cpu", 1), CNN(max_epochs=1).fit(X, y)  # loaded, as on Linux
    monkeypatch.setattr(threads, "thread_count", lambda: 4)
    monkeypatch.setattr(sys, "platform", "darwin")
    save_estimators(booster := learners.fit_xgboost(X, y, 0, "cpu", 1), tmp_path)
    for one in (booster, load_estimators(tmp_path)):
        assert json.loads(one.save_config())["learner"]["generic_param"]["nthread"] == "1"
    with contained(torch.device("cpu")):
        assert torch.get_num_threads() == 1


def test_windows_is_sent_to_wsl(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert "WSL 2" in cuda.install_hint()


def test_more_threads_than_a_job_has_cores(monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setattr(threads.numba.config, "NUMBA_NUM_THREADS", 1)
    with pytest.raises(GpuemoError, match=r"given only one core.*cpus_per_task"):
        gpuemo.evaluate(threads=8)


def test_a_model_of_another_scikit_learn_names_both_versions(tmp_path):
    forest = {"name": "random_forest", "n_estimators": 2}
    gpuemo.train("de", TINY, classifier=forest, output=tmp_path)
    description = json.loads((tmp_path / "model.json").read_text())
    ours, description["versions"]["scikit-learn"] = description["versions"]["scikit-learn"], "9.9"
    (tmp_path / "model.json").write_text(json.dumps(description))
    next(tmp_path.glob("*.skops")).write_bytes(b"what this version cannot read")
    with pytest.raises(GpuemoError, match=f"scikit-learn 9.9, and this is {ours}"):
        gpuemo.load_model(tmp_path)
