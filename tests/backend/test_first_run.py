"""What a GPU's owner meets, on the stand-ins for CuPy and cuML."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpuemo
from gpuemo import GpuemoError, GpuemoWarning, diagnostics, ops
from gpuemo.backend import cuda, gpu_libraries, learners
from gpuemo.backend.devices import resolve
from gpuemo.cli import _hydra, main
from gpuemo.data import DATASETS
from gpuemo.models import CNN, LeNet5, RandomForest, training
from gpuemo.selection import RFW, FeatureChannelSelector
from gpuemo.store.estimators import load_estimators, save_estimators
from tests.emulator import traffic
from tests.emulator.device import OutOfMemoryError, emulated_gpu
from tests.quick import TINY, each_method, recipe

SHORT = TINY | {"duration": 4}


@pytest.fixture
def cupy():
    with emulated_gpu(boosts=True) as stand_in:
        yield stand_in


@each_method
def test_each_method_runs_on_the_gpu_and_its_model_on_the_cpu(name, tmp_path):
    settings, stranger = recipe(name), DATASETS["synthetic"](n_channels=2, duration=4).load("03")[0]
    with emulated_gpu(boosts=True):
        run = gpuemo.evaluate(
            dataset=SHORT, protocol="subject_kfold", backend="cuda", cache=False, **settings
        )
        model = gpuemo.train(
            dataset=SHORT, backend="cuda", output=tmp_path, cache=False, **settings
        )
        there = model.predict(stranger)
    assert "cuda" in {
        device for stage in run.results["stages"].values() for device in stage.values()
    }
    assert_allclose(
        gpuemo.load_model(tmp_path, backend="cpu").predict(stranger).p_calm, there.p_calm, atol=0.02
    )
    if name not in ("mhra", "rfw_4dcrnn", "awrp"):  # whose learners differ, or magnify rounding
        on_cpu = gpuemo.evaluate(dataset=SHORT, protocol="subject_kfold", backend="cpu", **settings)
        assert_allclose(run.predictions.p_calm, on_cpu.predictions.p_calm, atol=1e-3)


@pytest.fixture(scope="module")
def person():
    return traffic.deap_person()


@pytest.mark.parametrize(
    "name", ["de", "awrp", "rqa", "rfw_4dcrnn", "covariance", "joint_recurrence"]
)
def test_encoding_keeps_the_gpu_busy(name, person):
    found = traffic.per_trial(name, person)
    assert 0 < found["launches"] <= 5
    assert 0 < found["synchronisations"] <= 1
    assert found["up"] == pytest.approx(32 * 8064 * 8, rel=0.02)  # each signal goes up once


def test_what_gains_nothing_stays_on_the_cpu(cupy):
    assert resolve("cuda")
    cupy.counts.clear()
    gpuemo.extract(recipe("topology")["method"], SHORT, backend="cuda", cache=False)
    FeatureChannelSelector(backend="cuda").fit(np.eye(8), np.arange(8) % 2)
    assert not +cupy.counts


@pytest.mark.parametrize("fits", [True, False])
def test_an_epoch_copies_nothing_from_the_host_if_the_features_fit(cupy, monkeypatch, rng, fits):
    uploads, upload = [], training.upload
    monkeypatch.setattr(training, "upload", lambda *given: uploads.append(1) or upload(*given))
    cupy.largest_array = 1 << (30 if fits else 10)
    X, counts = rng.random((20, 2, 16, 16)), []
    for n_epochs in (1, 3):
        uploads.clear(), cupy.counts.clear()
        LeNet5(max_epochs=n_epochs, patience=3, backend="cuda").fit(X, np.arange(20) % 2)
        counts.append((len(uploads), cupy.counts["up"]))
    assert (counts[0] == counts[1]) == fits


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"capability": (7, 0)}, "compute capability 7.0"),
        ({"has_cuml": False}, "cuML cannot be imported"),
        ({"n_gpus": 0}, "no NVIDIA GPU is visible"),
        ({"RawModule": None}, "cannot run a test kernel"),
    ],
)
def test_auto_takes_the_cpu_with_a_note_and_cuda_gives_one_error(cupy, fault, reason):
    vars(cupy).update(fault)
    settings = {
        "dataset": SHORT,
        "classifier": {"name": "random_forest", "n_estimators": 2},
        "baselines": [],
    }
    with pytest.warns(GpuemoWarning, match=f"Running on the CPU, because.*{reason}"):
        assert gpuemo.evaluate(**settings).results["backend"] == "cpu"
    with pytest.raises(GpuemoError, match=reason):
        gpuemo.evaluate(**settings, backend="cuda")


def test_cuml_leaves_cupy_its_pool(cupy, rng):
    ops.katz_fd(rng.random(9), backend="cuda")
    learners.fit_kmeans(rng.random((9, 2)), 2, 0, "cuda")
    assert cupy.allocator == "CuPy's pool"


def test_a_process_keeps_the_gpu_of_its_first_job(cupy, rng):
    cupy.n_gpus = 3
    for job in (4, 5):
        cuda.use_gpu_for_job(job)
        learners.fit_kmeans(rng.random((9, 2)), 2, 0, "cuda")
    assert cupy.gpu == 1


def test_submitits_local_launcher_is_said_to_share_a_gpu(monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0")
    with pytest.warns(GpuemoWarning, match="same GPUs"):
        _hydra._note_gpus("submitit_local", has_card=True)


def test_max_features_survives_float32(cupy, rng):
    def tried(forest):
        return forest.as_sklearn().max_features

    y, cuml = np.arange(4) % 2, gpu_libraries.cuml()
    naive = cuml.ensemble.RandomForestClassifier(n_estimators=1, max_features=30, n_bins=4)
    width = next(
        width for width in range(30, 300) if tried(naive.fit(rng.random((4, width)), y)) == 29
    )
    for columns in (30, width):
        forest = RandomForest(n_estimators=1, max_features=30, backend="cuda")
        assert tried(forest.fit(rng.random((4, columns)), y).model_) == 30


def test_only_a_saved_forest_is_converted(cupy, rng, tmp_path):
    X, y = rng.random((30, 5)), np.arange(30) % 2
    RFW(n_features=2, n_estimators=2, backend="cuda").fit(X, y)
    forest = RandomForest(n_estimators=2, backend="cuda").fit(X, y)
    expected = forest.predict_proba(X)
    assert cupy.conversions == 0
    save_estimators(forest, tmp_path)
    assert_allclose(load_estimators(tmp_path).predict_proba(X), expected, atol=1e-6)
    assert cupy.conversions == 1


def test_out_of_memory_means_smaller_batches(cupy):
    expected = gpuemo.extract("de", SHORT, backend="cpu").iloc[:, 8:]
    cupy.largest_array = 2 * 512 * 8  # one trial
    assert_allclose(
        gpuemo.extract("de", SHORT, backend="cuda", cache=False).iloc[:, 8:], expected, rtol=1e-5
    )
    cupy.largest_array //= 4
    with pytest.raises(GpuemoError, match="GPU ran out of memory"):
        gpuemo.extract("de", SHORT, backend="cuda", cache=False)


def test_out_of_memory_in_a_fold_keeps_the_finished_ones(cupy, monkeypatch, tmp_path):
    fit, calls = CNN._fit, []

    def second_fails(self, *given):
        calls.append(1)
        if len(calls) == 2:
            raise OutOfMemoryError("CUDA out of memory. Tried to allocate 2.00 GiB.")
        fit(self, *given)

    monkeypatch.setattr(CNN, "_fit", second_fails)
    settings = {
        "classifier": {"name": "cnn", "max_epochs": 1},
        "baselines": [],
        "backend": "cuda",
        "cache": tmp_path,
    }
    with pytest.raises(GpuemoError, match="Finished folds are in the cache"):
        gpuemo.evaluate("de", SHORT, "subject_kfold", **settings)
    gpuemo.evaluate("de", SHORT, "subject_kfold", **settings)
    assert len(calls) == 3


def test_the_full_doctor_writes_one_report(cupy, monkeypatch, tmp_path):
    others = {
        k: v for k, v in diagnostics.FURTHER_CHECKS.items() if "=" not in k or k == "method=de"
    }
    monkeypatch.setattr(diagnostics, "FURTHER_CHECKS", others)
    assert main(["doctor", "--full", f"output={tmp_path / 'report.txt'}"]) == 0
    report = (tmp_path / "report.txt").read_text()
    assert "stand-in, compute capability 8.6" in report
    assert report.count("ok, ") == 2 * len(diagnostics.CHECKS | others)
