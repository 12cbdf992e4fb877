"""Manifests, annotations, BIDS and data from Python."""

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gpuemo
from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.data import (
    DATASETS,
    Corpus,
    Trial,
    from_arrays,
    from_epochs,
    from_trials,
    read_recording,
)
from gpuemo.data.summary import summarise
from tests.files import as_raw, write_recording
from tests.signals import sine

CLEAN = "path,subject,label,start,stop\neeg/a.fif,01,détendu,0,1.5\neeg/a.fif,01,tense,1.5,4\n"
MARKS = mne.Annotations([0, 1, 1.5, 3], [1, 1, 1, 0.5], ["rest", "task", "task", "BAD_blink"])


@pytest.fixture
def folder(tmp_path):
    write_recording(tmp_path / "eeg" / "a.fif", [sine(), sine(20)], ["Fp1", "T7"], 128, MARKS)
    return tmp_path


def survey(folder, content, name="manifest.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Corpus(DATASETS["manifest"](path=folder / name)).table


def described(table):
    return table[["subject", "trial", "label", "onset", "n_samples"]].to_numpy().tolist()


# BAD_blink takes half a second out of the second trial.
EXPECTED = [
    ["01", "1", "détendu", 0, 192],
    ["01", "2", "tense", 1.5, 192],
    ["01", "2", "tense", 3.5, 64],
]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", ";").replace("1.5", "1,5"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("path,subject,label,start", "Path,SUBJECT,Label,Start (s)"),
        CLEAN.replace(",", " , ").replace("\n", "\r\n,,,,\r\n\r\n"),
        "Study 1, pilot\n\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("eeg/a", ".\\eeg\\A"),
        CLEAN.replace("é", "e\u0301"),
    ],
    ids=range(12),
)
def test_a_manifest_as_people_save_it(folder, content):
    assert described(survey(folder, content)) == EXPECTED


def test_a_spreadsheet_keeps_a_subjects_leading_zero(folder):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (
        ["Pilot"],
        ["path", "subject", "label", "start", "stop"],
        ["eeg/a.fif", 1, "détendu", 0, 1.5],
        ["eeg/a.fif", "01", "tense", 1.5, 4],
    ):
        book.active.append(row)
    book.active["B3"].number_format = "00"
    book.save(folder / "manifest.xlsx")
    assert described(Corpus(DATASETS["manifest"](path=folder)).table) == EXPECTED


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("label", "emotion", "no column label"),
        ("a.fif,01,tense", "b.fif,01,tense", "line 3.*does not exist. Did you mean 'a.fif'"),
        ("tense", "", "line 3: label is empty"),
        ("tense", "Détendu", "also written 'détendu'"),
        ("tense", "détendu.", "also written 'détendu'"),
        ("01,tense", "1,tense", "also written '01'"),
        (",4", ",40", "lasts 4 s"),
        (",4", ",4,5", "more cells than columns"),
        (",4", ",four", "stop is 'four'"),
        ("eeg/", "C:\\eeg\\", "Windows drive"),
    ],
)
def test_manifest_errors(folder, right, wrong, message):
    with pytest.raises(GpuemoError, match=message):
        survey(folder, CLEAN.replace(right, wrong))


def test_overlapping_rows_are_one_trial(folder):
    with pytest.warns(GpuemoWarning, match="one trial"):
        assert survey(folder, CLEAN.replace("tense,1.5", "tense,1")).trial.nunique() == 1


def test_files_are_aligned_by_name_and_resampled(folder):
    write_recording(
        folder / "b.edf",
        [sine(20, 256), sine(5, 256), sine(10, 256)],
        ["EEG T3-Ref", "Oz", "FP1"],
        256,
    )
    (folder / "manifest.csv").write_text("path,subject,label\neeg/a.fif,1,x\nb.edf,2,x\n")
    with pytest.warns(GpuemoWarning) as notes:
        table = gpuemo.extract(
            {"name": "de", "bands": {"alpha": [8, 13]}}, {"name": "manifest", "path": folder}
        )
    assert {
        "Left out channels that only some files have: Oz.",
        "The files have rates of 128, 256 Hz; all were resampled to 128 Hz.",
    } <= {str(n.message) for n in notes}
    assert_allclose(table["Fp1:DE(alpha)"], np.log(2 * np.pi * np.e * 200) / 2, atol=0.05)
    assert (table["T7:DE(alpha)"] < 2.5).all()


def test_trials_from_annotations(folder):
    table = Corpus(
        DATASETS["annotated"](path=folder, events={"rest": "calm", "task": "tense"})
    ).table
    assert described(table) == [
        ["a", "1.1", "calm", 0, 128],
        ["a", "1.2", "tense", 1, 128],
        ["a", "1.2", "tense", 1.5, 128],
    ]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_bids(tmp_path):
    for subject in ("01", "02"):
        path = mne_bids.BIDSPath(subject, "a", "watch", datatype="eeg", root=tmp_path)
        raw = as_raw([sine()], ["Cz"], 128, MARKS[:2])
        mne_bids.write_raw_bids(
            raw,
            path,
            format="EDF",
            allow_preload=True,
            event_id={"rest": 1, "task": 2},
            verbose="error",
        )
    (rest, task) = DATASETS["bids"](path=tmp_path).load("02")
    assert (rest.label, task.label, task.session, task.onset) == ("rest", "task", "a", 1)
    assert_allclose(task.data[0], sine()[128:256], atol=0.01)


def test_real_bids(recordings):
    corpus = Corpus(DATASETS["bids"](path=recordings / "formats" / "bids-tiny"))
    assert corpus.table.n_samples.tolist() == [1000, 9000]
    assert read_recording(recordings / "formats" / "bids-tiny").left_out[0] == "ECG"
    assert (corpus.table.label.tolist(), len(corpus.channels)) == (
        ["start_experiment", "show_stimulus"],
        64,
    )


def test_epochs_arrive_in_microvolts():
    raw = as_raw([sine()], ["CZ"], 128)
    metadata = pd.DataFrame({"subject": ["a", "b"]})
    epochs = mne.Epochs(
        raw,
        [[0, 0, 1], [128, 0, 2]],
        {"x": 1, "y": 2},
        0,
        1,
        None,
        metadata=metadata,
        verbose="error",
    )
    (trial,) = from_epochs(epochs).load("b")
    assert (trial.label, trial.channels) == ("y", ("Cz",))
    assert_allclose(trial.data[0], sine()[128:257], atol=1e-9)


def test_bad_arrays(rng):
    signals = rng.normal(size=(2, 3, 50))
    with pytest.raises(GpuemoError, match="Transpose"):
        from_arrays(signals.swapaxes(1, 2), [0, 1], 128)
    signals[1, 2, 7] = np.inf
    with pytest.raises(GpuemoError, match=r"trial 1 .*channel ch3, first at sample 7"):
        from_arrays(signals, [0, 1], 128)


def test_the_summary_finds_faults(rng):
    data = [np.zeros(512), np.clip(sine(2), -9, 9), rng.normal(size=512)]
    summary = summarise(
        Corpus(from_trials(Trial(data, 128, ("Cz", "Pz", "Oz"), label) for label in "ab"))
    )
    assert (summary["flat"], summary["clipped"]) == ({"Cz": 2}, {"Pz": 2})
    assert summary["duplicates"] == [["trial #1 of subject 1", "trial #2 of subject 1"]]


def test_synthetic_data_is_seeded_and_its_effect_is_a_rhythm():
    def first(**settings):
        return DATASETS["synthetic"](**settings).load("01")[0].data

    assert np.array_equal(first(), first())
    assert not np.allclose(first(), first(seed=1))
    rhythm = first(effect=1, envelope=0) - first(effect=0)
    assert np.abs(np.fft.rfft(rhythm[0])).argmax() / 16 == pytest.approx(10, abs=1.5)
