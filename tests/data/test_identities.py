"""Who is who, and which session came first."""

from pathlib import Path

import numpy as np
import pytest

import gpuemo
from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.data import DATASETS, Corpus, Trial, from_trials
from gpuemo.data.identities import in_session_order, people_of
from tests.files import trials_of, write_edf, write_recording
from tests.signals import sine


@pytest.mark.parametrize(
    ("files", "people"),
    [
        ("p1/day1.edf p1/day2.edf p2/day1.edf", "p1 p1 p2"),
        ("day1/p1.edf day1/p2.edf day2/p1.edf", "p1 p2 p1"),
        ("day1/anna.edf day2/anna.edf day2/ben.edf", "anna anna ben"),
        ("anna/2024-01-02.edf anna/2024-01-09.edf ben/2024-01-03.edf", "anna anna ben"),
        ("controls/S01/eeg/happy.edf patients/S02/eeg/happy.edf", "S01 S02"),
        ("S001/S001R01.edf S001/S001R02.edf S002/S002R01.edf", "S001 S001 S002"),
        ("p1-pre.edf p1-post.edf sub_02_pre.edf", "p1 p1 sub_02"),
        ("happy/p1.edf sad/p1.edf", "p1 p1"),
        ("anna_1.edf ben.edf", "anna ben"),
    ],
)
def test_people_by_their_files_or_folders(tmp_path, files, people):
    assert people_of([tmp_path / one for one in files.split()], tmp_path, "auto") == people.split()


def test_where_it_cannot_be_told_the_user_says(tmp_path):
    import edfio

    for name in ("anna/happy.edf", "ben/happy.edf"):
        Path(tmp_path, name).parent.mkdir()
        write_edf(
            tmp_path / name, {"Cz": sine(seconds=8)}, annotations=[edfio.EdfAnnotation(0, 4, "a")]
        )
    with pytest.raises(GpuemoError, match="subject_from=name or =folder"):
        trials_of(path=tmp_path)
    for settings in ({"subject_from": "folder"}, {"subject_pattern": "^(\\w+)/"}):
        assert [trial.subject for trial in trials_of(path=tmp_path, **settings)] == ["anna", "ben"]


@pytest.mark.parametrize("names", ["S01 S1", "sub-01 1", "p_2 P2", "01 1"])
def test_one_person_under_two_spellings_is_refused(names):
    trials = [Trial([sine()], 128, ["Cz"], subject=name) for name in names.split()]
    with pytest.raises(GpuemoError, match="use one spelling"):
        from_trials(trials).chosen_subjects()


@pytest.mark.parametrize(
    ("listed", "order"),
    [
        ("post pre", "pre post"),
        ("followup posttest baseline", "baseline posttest followup"),
        ("day10 day2", "day2 day10"),
        ("04/02/2024 28/01/2024", "28/01/2024 04/02/2024"),
        ("2024-02-04 2024-01-28", "2024-01-28 2024-02-04"),
        ("03/02/2024 01/04/2024", "03/02/2024 01/04/2024"),
        ("sober drunk", "sober drunk"),
    ],
)
def test_the_order_of_sessions(listed, order):
    assert in_session_order(listed.split()) == order.split()


def test_pre_calibrates_post(rng):
    trials = [
        Trial(rng.normal(0, 9, (1, 1024)), 128, ["Cz"], label, person, session)
        for person in "ab"
        for session in ("post", "pre")
        for label in "xy"
    ]
    run = gpuemo.evaluate("de", from_trials(trials), "subject_kfold", normalize="calibration")
    assert set(run.predictions.session) == {"post"}
    assert any("from session pre" in one["message"] for one in run.headline["cautions"])


def test_two_spellings_of_an_event_get_a_note():
    trials = [Trial(np.eye(2, 256), 128, ("Fz", "Cz"), label) for label in ("calm", "Calm.", "sad")]
    with pytest.warns(GpuemoWarning, match="'Calm.' and 'calm' are two classes"):
        Corpus(from_trials(trials))


def test_whole_numbers_that_pandas_wrote_with_a_point(tmp_path):
    write_recording(tmp_path / "a.fif", 10 * np.eye(2, 256), ["Fz", "Cz"], 128)
    (tmp_path / "manifest.csv").write_text("path,subject,session,label\na.fif,7.0,2.0,calm\n")
    assert Corpus(DATASETS["manifest"](path=tmp_path, subjects=[7])).table.session[0] == "2"
