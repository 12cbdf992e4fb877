"""BIDS folders as they are published."""

from pathlib import Path

import numpy as np
import pytest

from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.cli import main
from tests.files import trials_of, write_recording

NAMES = ["F3", "F4", "P3", "P4"]
EVENTS = "onset\tduration\ttrial_type\n0\t4\thappy\n4\t4\tsad\n"
CHANNELS = "name\ttype\n" + "".join(f"{name}\tEEG\n" for name in NAMES)


@pytest.fixture
def study(tmp_path, rng):
    (tmp_path / "dataset_description.json").write_text("{}")

    def add(name="sub-01_task-film", events=EVENTS, channels=CHANNELS, names=NAMES, suffix=".edf"):
        stem = tmp_path / name.split("_")[0] / "eeg" / name
        path = write_recording(Path(f"{stem}_eeg{suffix}"), rng.normal(0, 9, (4, 1024)), names, 128)
        for kind, text in (("events", events), ("channels", channels)):
            if text:
                Path(f"{stem}_{kind}.tsv").write_text(text)
        return path

    return add


def labels(root, **settings):
    return [trial.label for trial in trials_of("bids", path=root, **settings)]


@pytest.mark.parametrize("suffix", [".edf", ".vhdr", ".set"])
@pytest.mark.parametrize(
    ("names", "channels", "expected"),
    [
        (NAMES, CHANNELS.replace("EEG", "n/a"), NAMES),
        ([f"EEG {name}-REF" for name in NAMES], CHANNELS.replace("P4\tEEG", "P4\tEOG"), NAMES[:3]),
        ([f"EEG 00{number}" for number in range(4)], CHANNELS, NAMES),
        (NAMES[::-1], CHANNELS.replace("F3\tEEG", "F3\tMISC"), NAMES[:0:-1]),
    ],
    ids=["no types", "other spelling", "numbered", "other order"],
)
def test_channels(study, tmp_path, suffix, names, channels, expected):
    study(names=names, channels=channels, suffix=suffix)
    assert list(trials_of("bids", path=tmp_path)[0].channels) == expected


def test_the_class_in_another_column(study, tmp_path):
    study(events=EVENTS.replace("trial_type", "Emotion"))
    with pytest.raises(GpuemoError, match=r"dataset\.label_column=emotion"):
        labels(tmp_path)
    assert labels(tmp_path, label_column="Emotion") == ["happy", "sad"]


def test_a_value_splits_no_class_unless_asked(study, tmp_path):
    study(events="onset\tduration\ttrial_type\tvalue\n0\t2\tsad\t1\n2\t2\tsad\t2\n4\t2\tn/a\t3\n")
    with pytest.warns(GpuemoWarning, match="no trial_type were left out"):
        assert labels(tmp_path) == ["sad", "sad"]
    assert labels(tmp_path, events={"sad/2": "second"}) == ["second"]
    assert labels(tmp_path, label_column="value") == ["1", "2", "3"]


def test_the_task_is_the_class_where_there_are_no_events(study, tmp_path):
    study("sub-01_task-calm", None)
    with pytest.raises(GpuemoError, match="manifest"):
        labels(tmp_path)
    study("sub-01_task-tense", None)
    assert labels(tmp_path) == ["calm", "tense"]
    study("sub-02_task-calm")
    assert labels(tmp_path, label_column="task") == ["calm", "tense", "calm"]


def test_a_run_without_the_chosen_events_and_an_inherited_table(study, tmp_path):
    study("sub-01_task-film_run-1", "onset\tduration\ttrial_type\n0\t8\trest\n")
    study("sub-01_task-film_run-2", None)
    (tmp_path / "task-film_events.tsv").write_text(EVENTS)
    with pytest.warns(GpuemoWarning, match="run-1.* none of the chosen events, only rest"):
        assert labels(tmp_path, events={"happy": "happy", "sad": "sad"}) == ["happy", "sad"]


def test_nothing_of_the_participants_is_shown_or_kept(study, tmp_path, capsys):
    for person in "12":
        study(f"sub-0{person}_task-film")
    (tmp_path / "participants.tsv").write_text(
        "participant_id\tillness\nsub-01\tzymosis\nsub-02\t-\n"
    )
    assert (
        main(["evaluate", "dataset=bids", f"dataset.path={tmp_path}", f"output={tmp_path}/run"])
        == 0
    )
    written = "".join(file.read_text() for file in (tmp_path / "run").iterdir())
    assert "zymosis" not in written + "".join(capsys.readouterr())


@pytest.mark.parametrize("suffix", [".edf", ".vhdr"])
def test_datalads_links(study, tmp_path, suffix):
    path = study(channels=CHANNELS.replace("P4\tEEG", "P4\tEOG"), suffix=suffix)
    (store := tmp_path / "store").mkdir()
    for number, file in enumerate(sorted(path.parent.glob("*_eeg.*"))):
        file.symlink_to(file.rename(store / f"key{number}{file.suffix}"))
    (tmp_path / "manifest.csv").write_text(f"path,subject,label\n{path},1,calm\n")
    for name in ("bids", "manifest"):
        assert list(trials_of(name, path=tmp_path)[0].channels) == NAMES[:3]
    min(store.iterdir()).unlink()
    for name in ("bids", "manifest"):
        with pytest.raises(GpuemoError, match=r"link whose target is missing.*datalad get"):
            trials_of(name, path=tmp_path)


def test_events_as_a_spreadsheet_saves_them(study, tmp_path):
    study(events="\ufeffOnset (ms);duration;trial_type\r\n500;3,5;happy \r\n\r\n4000;n/a;sad\r\n")
    found = trials_of("bids", path=tmp_path)
    assert np.array([(t.onset, t.data.shape[1] / 128) for t in found]).tolist() == [
        [0.5, 3.5],
        [4, 4],
    ]
