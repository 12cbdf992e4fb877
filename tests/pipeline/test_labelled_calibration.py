"""A small classifier of a person's own, beside the general one."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gpuemo
from gpuemo import GpuemoError
from gpuemo.cli import main
from gpuemo.data import DATASETS, from_trials
from gpuemo.evaluation.audit import calibration_leaks
from gpuemo.pipeline.personal import fit_personal, with_personal
from tests.files import write_recording
from tests.quick import recipe

SOURCE = DATASETS["synthetic"](n_channels=2, duration=8)
LABELLED = {"normalize": "calibration", "calibration_labels": True}


def person(name):
    """Two sessions, each with both classes."""
    trials, seen = SOURCE.load(name), []
    for trial in trials:
        seen.append(trial.label)
        yield replace(trial, session=1 + (seen.count(trial.label) > 2))


KNOWN, NEW = from_trials([*person("01"), *person("02")]), list(person("03"))
FIRST, SECOND = ([trial for trial in NEW if trial.session == one] for one in "12")


def test_the_mean_of_log_probabilities_by_hand():
    personal = fit_personal(np.array([[-1.0], [1.0]]), np.array(["a", "c"]))
    found = with_personal(np.array([[0.4, 0.5, 0.1]]), list("abc"), personal, np.zeros((1, 1)))
    assert_allclose(found, [[0.5 * 2 / 3, 0.5, 0.5 / 3]])


@pytest.mark.parametrize("name", ["covariance", "mhra", "fusion"])
def test_a_saved_model_answers_as_the_evaluation_did(name, tmp_path):
    everyone = from_trials([*KNOWN.trials, *NEW])
    run = gpuemo.evaluate(
        dataset=everyone, protocol="leave_one_subject_out", **LABELLED, **recipe(name)
    )
    gpuemo.train(dataset=KNOWN, **LABELLED, **recipe(name)).calibrate(FIRST).save(tmp_path)
    found = gpuemo.load_model(tmp_path).predict(SECOND).p_calm
    assert_allclose(found, run.predictions.query("subject == '03'").p_calm, atol=1e-4)
    assert "first gave 32 s of labelled EEG" in run.results["verdict"]
    assert not run.headline["leaks"]


def test_labels_come_from_trials_a_manifest_or_annotations(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = gpuemo.train("de", KNOWN, **LABELLED, output="model")
    marks = mne.Annotations(8 * np.arange(4), 8, [trial.label for trial in FIRST])
    for name, trials, own in (("first", FIRST, marks), ("second", SECOND[:1], None)):
        write_recording(
            tmp_path / f"{name}.fif", np.hstack([t.data for t in trials]), ["F3", "F4"], 128, own
        )
    rows = [f"first.fif,3,{t.label},{8 * i},{8 * i + 8}" for i, t in enumerate(FIRST)]
    (tmp_path / "list.csv").write_text("\n".join(["path,subject,label,start,stop", *rows]))
    expected = model.calibrate(FIRST).predict(SECOND[0]).p_calm
    for given in ("first.fif", "list.csv"):
        assert (
            main(
                [
                    "predict",
                    "model=model",
                    "input=second.fif",
                    f"calibration={given}",
                    "overwrite=true",
                ]
            )
            == 0
        )
        assert_allclose(pd.read_csv("predictions.csv").p_calm, expected, atol=1e-4)
    assert not np.allclose(model.calibrate(FIRST, labels=False).predict(SECOND[0]).p_calm, expected)
    with pytest.raises(GpuemoError, match="this one has no labels"):
        model.calibrate("second.fif")


def test_the_rest_of_a_labelled_trial_is_never_scored():
    run = gpuemo.evaluate("de", SOURCE, "subject_kfold", **LABELLED, calibration_seconds=12)
    assert not {"1", "2"} & set(run.predictions.trial)
    rows = pd.DataFrame(
        {"subject": "a", "session": "", "trial": 1, "signal": "x", "window": [0, 1]}
    )
    rows = rows.assign(start=[0, 4], stop=[4, 8])
    found = [
        calibration_leaks(rows[1:], [([], [0])], rows[:1], labelled=one) for one in (False, True)
    ]
    assert [len(one) for one in found] == [0, 1]
