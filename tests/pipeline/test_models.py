import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gpuemo
from gpuemo import GpuemoError
from gpuemo.backend.threads import thread_count
from gpuemo.data import DATASETS
from gpuemo.features import Standardize
from gpuemo.features.base import SignalTransformer
from gpuemo.features.joined import Joined
from gpuemo.models import RandomForest
from gpuemo.store.estimators import load_estimators, save_estimators
from tests.files import as_raw, write_recording
from tests.quick import METHODS, TINY, each_method, recipe

STRANGER = DATASETS["synthetic"](n_channels=2, duration=8).load("03")[0]


@pytest.fixture(scope="module")
def model():
    return gpuemo.train(dataset=TINY, **recipe("de"))


@each_method
def test_a_saved_model_predicts_as_evaluation_did(name, tmp_path):
    trained = gpuemo.train(dataset=TINY, output=tmp_path / "model", **recipe(name))
    predictions = gpuemo.load_model(tmp_path / "model").predict(STRANGER)
    assert_frame_equal(predictions, trained.predict(STRANGER), check_exact=True)
    assert {path.suffix for path in (tmp_path / "model").iterdir()} <= {
        ".json",
        ".safetensors",
        ".ubj",
        ".skops",
    }
    run = gpuemo.evaluate(
        dataset=TINY | {"n_subjects": 3}, protocol="leave_one_subject_out", **recipe(name)
    )
    assert_allclose(
        predictions.p_calm,
        run.predictions.query("subject == '03' and trial == '1'").p_calm,
        atol=1e-5,
    )


def test_the_fifth_person_is_predicted_the_same_in_a_new_process(recordings, tmp_path):
    folder = recordings / "eegmmidb"
    dataset = {
        "name": "manifest",
        "path": folder,
        "subjects": [1, 2, 3, 26],
        "channels": ["O1", "O2"],
    }
    recording = str(folder / "S079R02.edf")
    before = {
        name: gpuemo.train(dataset=dataset, output=tmp_path / name, **recipe(name)).predict(
            recording, stop=60
        )
        for name in METHODS
    }
    script = (
        f"import gpuemo\nfor name in {list(METHODS)}:\n"
        f"  gpuemo.load_model(name).predict({recording!r}, stop=60).to_parquet(name + '.parquet')"
    )
    threads = {"NUMBA_NUM_THREADS": str(thread_count()), "OMP_NUM_THREADS": str(thread_count())}
    subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, check=True, env=os.environ | threads
    )
    for name, expected in before.items():
        assert_frame_equal(
            pd.read_parquet(tmp_path / f"{name}.parquet"), expected, check_exact=True
        )


def test_channels_are_matched_by_name_and_resampled(model, tmp_path):
    raw = as_raw(
        [STRANGER.data[1], np.zeros(1024), STRANGER.data[0]], ["EEG F4-Ref", "Oz", "f3"], 128
    ).resample(500)
    path = write_recording(tmp_path / "a.fif", raw.get_data() * 1e6, raw.ch_names, 500)
    for recording in (path, raw):
        assert_allclose(model.predict(recording).p_calm, model.predict(STRANGER).p_calm, atol=0.02)
    assert model.predict(path, start=3).start.tolist() == [3, 5]


def test_recordings_that_cannot_be_used(model):
    with pytest.raises(GpuemoError, match="lacks channel F4"):
        model.predict(STRANGER.with_channels(["F3"]))
    with pytest.raises(GpuemoError, match="lasts 1 s, and the model needs 2 s"):
        model.predict(replace(STRANGER, data=STRANGER.data[:, :128]))
    with pytest.raises(GpuemoError, match="needs exactly 8 s"):
        gpuemo.train("spsp", TINY).predict(replace(STRANGER, data=STRANGER.data[:, :512]))


def test_a_model_from_a_gpu_opens_without_one(tmp_path):
    trained = gpuemo.train("de", TINY, classifier="xgboost", backend="cpu", output=tmp_path)
    for file in tmp_path.glob("*.json"):
        file.write_text(file.read_text().replace('"cpu"', '"cuda"').replace('"hist"', '"gpu_hist"'))
    assert_frame_equal(
        gpuemo.load_model(tmp_path, backend="cpu").predict(STRANGER), trained.predict(STRANGER)
    )


@pytest.mark.parametrize(
    ("file", "right", "wrong", "message"),
    [
        ("model.json", '"format_version": 2', '"format_version": 99', "Upgrade gpuemo"),
        ("model.json", '"recipe"', '"other"', "damaged"),
        ("estimators.json", "models.Logistic", "cli.main", "not one of gpuemo's estimators"),
        (
            "estimators.json",
            "models.Logistic",
            "models.CLASSIFIERS",
            "not one of gpuemo's estimators",
        ),
    ],
)
def test_a_changed_model_is_refused(model, tmp_path, file, right, wrong, message):
    model.save(tmp_path)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(right, wrong))
    with pytest.raises(GpuemoError, match=message):
        gpuemo.load_model(tmp_path)


def test_a_tree_that_points_outside_itself_is_refused(tmp_path, rng):
    forest = RandomForest(n_estimators=1, backend="cpu").fit(rng.random((20, 2)), np.arange(20) % 2)
    forest.model_.estimators_[0].tree_.feature[0] = 10**6
    save_estimators(forest, tmp_path)
    with pytest.raises(GpuemoError, match="points outside itself"):
        load_estimators(tmp_path)


def test_joined_steps_are_loaded_again(tmp_path, rng):
    X = rng.normal(5, 3, size=(20, 2))
    save_estimators(Joined(transformers=[Standardize(), Standardize()]).fit(X), tmp_path)
    standard = (X - X.mean(0)) / X.std(0)
    assert_allclose(load_estimators(tmp_path).transform(X), np.tile(standard, 2), atol=1e-5)


def test_a_step_of_ours_that_could_not_be_loaded_is_not_saved(tmp_path):
    with pytest.raises(GpuemoError, match="not one of the steps that gpuemo can load"):
        save_estimators(SignalTransformer(), tmp_path)


def test_nothing_is_overwritten_unasked(model, tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(GpuemoError, match="will not be replaced"):
        model.save(tmp_path, overwrite=True)
    model.save(tmp_path / "model")
    (tmp_path / "model" / "notes.txt").touch()
    with pytest.raises(GpuemoError, match="already exists"):
        model.save(tmp_path / "model")
    gpuemo.train("rqa", TINY, output=tmp_path / "model", overwrite=True)
    assert (
        json.loads((tmp_path / "model" / "model.json").read_text())["recipe"]["method"]["name"]
        == "rqa"
    )
    assert (tmp_path / "model" / "notes.txt").exists()


@pytest.mark.parametrize("name", sorted(set(METHODS) - {"fusion"}))
def test_extracted_features_have_names(name):
    table = gpuemo.extract(
        recipe(name)["method"] | ({"window": 1} if name == "rfw_4dcrnn" else {}), TINY
    )
    example = {
        "awrp": "F4:pixel[15,0]",
        "covariance": "alpha:F3-F4",
        "joint_recurrence": "fast:F4-F4",
        "de": "F3:DE(alpha)",
        "mhra": "HVar[2→5]",
        "rfw_4dcrnn": "F4:beta:hurst@2",
        "rqa": "F3:DET",
        "spsp": "symbol[7]",
        "topology": "F4:SACC",
    }
    assert {"subject", "trial", "label", example[name]} <= set(table)
    assert table.columns.is_unique


def test_all_formats_hold_the_same_features(tmp_path):
    table = gpuemo.extract("de", TINY)
    for suffix in ("parquet", "csv", "npz"):
        gpuemo.extract("de", TINY, output=tmp_path / f"a.{suffix}")
    assert_frame_equal(pd.read_parquet(tmp_path / "a.parquet"), table)
    assert_allclose(pd.read_csv(tmp_path / "a.csv").iloc[:, 8:], table.iloc[:, 8:], rtol=1e-6)
    arrays = np.load(tmp_path / "a.npz")
    assert_allclose(arrays["features"], table[arrays["names"]])
    assert arrays["subject"].tolist() == table.subject.tolist()
