"""Centring, calibration and fusion."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gpuemo
from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.cli import main
from gpuemo.data import DATASETS, from_trials
from tests.quick import TINY, each_method, recipe

SOURCE = DATASETS["synthetic"](n_channels=2, duration=8, clips_per_class=3)


def in_sessions(subjects=("01", "02", "03")):
    """Each session has a trial of each class."""
    return [replace(t, session=(int(t.trial) + 1) // 2) for s in subjects for t in SOURCE.load(s)]


def calibrated(trials, method="de", **settings):
    return gpuemo.evaluate(
        method,
        from_trials(trials),
        "leave_one_subject_out",
        normalize="calibration",
        baselines=[],
        **settings,
    )


@each_method
def test_a_calibrated_model_predicts_as_evaluation_did(name, tmp_path):
    trials, stranger = in_sessions(("01", "02")), in_sessions(["03"])
    run = calibrated(trials + stranger, **recipe(name))
    model = gpuemo.train(dataset=from_trials(trials), normalize="calibration", **recipe(name))
    model.calibrate(stranger[:2]).save(tmp_path)
    found = gpuemo.load_model(tmp_path).predict(stranger[-1]).p_calm
    assert set(run.predictions.session) == {"2", "3"}
    assert_allclose(
        found, run.predictions.query("subject == '03' and trial == '6'").p_calm, atol=1e-4
    )


@pytest.mark.parametrize("method", ["de", "covariance"])
def test_no_scored_row_and_no_label_takes_part_in_calibration(method):
    trials = in_sessions()
    changed = [replace(t, label="calm") if t.session == "1" else t for t in trials[:-1]]
    changed.append(replace(trials[-1], data=trials[-1].data * 1000))
    before, after = (calibrated(one, method) for one in (trials, changed))
    others = "subject == '03' and trial != '6'"
    assert_frame_equal(after.predictions.query(others), before.predictions.query(others))
    kinds = [[one["kind"] for one in run.headline["cautions"]] for run in (before, after)]
    assert (before.headline["leaks"], "calibration" in kinds[0]) == ([], True)
    assert ["narrow_calibration" in own for own in kinds] == [False, True]


def test_the_audit_finds_a_scored_copy_of_a_calibration_trial():
    trials = in_sessions()
    trials[2] = replace(trials[2], data=trials[0].data)
    assert [leak["kind"] for leak in calibrated(trials).headline["leaks"]] == ["calibration_scored"]


def test_people_with_one_session_set_a_time_aside():
    trials = [replace(trial, session="1") for trial in in_sessions()]
    with pytest.raises(GpuemoError, match="calibration_seconds"):
        calibrated(trials)
    rows = calibrated(trials, {"name": "de", "step": 2}, calibration_seconds=19).predictions
    assert rows.query("subject == '01'")[["trial", "start"]].to_numpy()[0].tolist() == ["3", 4]


def test_a_model_says_when_it_needs_calibrating_or_cannot_be():
    trial = SOURCE.load("04")[0]
    with pytest.raises(GpuemoError, match="must first be calibrated"):
        gpuemo.train("de", from_trials(in_sessions()), normalize="calibration").predict(trial)
    with pytest.warns(GpuemoWarning, match="centred on itself"):
        gpuemo.train("de", TINY, normalize="subject").predict(trial)
    with pytest.raises(GpuemoError, match="normalize=subject"):
        gpuemo.train("de", TINY).calibrate(trial)


def test_a_fusion_is_the_mean_of_its_members_and_shares_their_cache(tmp_path):
    settings = {"dataset": TINY, "protocol": "subject_kfold", "baselines": [], "cache": tmp_path}
    alone = [
        gpuemo.evaluate("de", classifier="lda", **settings),
        gpuemo.evaluate("rqa", **settings),
    ]
    entries = set(tmp_path.glob("*/*/entry.json"))
    fusion = gpuemo.evaluate(
        {"name": "fusion", "members": [{"name": "de", "classifier": "lda"}, "rqa"]}, **settings
    )
    assert set(tmp_path.glob("*/*/entry.json")) == entries
    assert_allclose(
        fusion.predictions.p_calm, np.mean([run.predictions.p_calm for run in alone], axis=0)
    )
    assert [own["window"]["auc"] for own in fusion.headline["members"].values()] == [
        run.headline["window"]["auc"] for run in alone
    ]
    assert_frame_equal(gpuemo.evaluate(**fusion.results["config"]).predictions, fusion.predictions)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ([], "at least one"),
        (["fusion"], "cannot be a member"),
        ([{"name": "de", "window": 2}], "set window"),
    ],
)
def test_bad_members(members, message):
    with pytest.raises(GpuemoError, match=message):
        gpuemo.evaluate({"name": "fusion", "members": members}, TINY)


def test_the_exhibit_finds_the_pair_that_carries_the_effect(rng):
    def trial(index):
        data = rng.normal(size=(4, 1024))
        data[3] = data[1] * 0.8 * (index % 2) + data[3] * (0.6 if index % 2 else 1)
        return gpuemo.data.Trial(data, 128, ("F3", "F4", "O1", "O2"), "ab"[index % 2], index // 10)

    (exhibit,) = gpuemo.evaluate(
        "covariance", from_trials(map(trial, range(20))), "subject_kfold", baselines=[]
    ).exhibits
    assert np.argwhere(exhibit.panels["beta"] == exhibit.panels["beta"].min()).tolist() == [
        [1, 3],
        [3, 1],
    ]


@pytest.mark.slow
def test_a_new_person_is_labelled_one_file_at_a_time(recordings, tmp_path):
    """From the command line, each file gets what an evaluation that held the person out gave it."""
    folder, model = recordings / "sam40", tmp_path / "model"
    data = ["dataset=manifest", f"dataset.path={folder}", "dataset.subjects=[1,2,3,4]"]
    recipe = ["method=covariance", "normalize=calibration"]
    assert main(["train", *recipe, *data, f"output={model}"]) == 0
    dataset = {"name": "manifest", "path": folder, "subjects": [1, 2, 3, 4, 20]}
    scored = gpuemo.evaluate(
        "covariance", dataset, "leave_one_subject_out", normalize="calibration", baselines=[]
    ).predictions.query("subject == '20'")
    first_round = f"calibration=[{folder}/s20_relax_1.edf,{folder}/s20_arith*_1.edf]"
    later = scored.groupby(["label", "session"])
    assert len(later) == 4
    for (label, number), expected in later:
        files = [f"input={folder}/s20_{label}_{number}.edf", f"output={tmp_path}/one.csv"]
        assert main(["predict", f"model={model}", first_round, *files, "overwrite=true"]) == 0
        found = pd.read_csv(tmp_path / "one.csv").p_relax
        assert found.tolist() == pytest.approx(expected.p_relax.tolist(), abs=1e-3)
