"""`predict` on several recordings, and on ones that hold no EEG."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpuemo
from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.cli import main
from gpuemo.data import DATASETS, Trial
from tests.files import write_recording
from tests.quick import TINY

NAMES = ["F3", "F4"]
SIGNALS = [trial.data for trial in DATASETS["synthetic"](n_channels=2, duration=8).load("03")]


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for index, name in enumerate(["new/a.fif", "new/b.fif"]):
        write_recording(Path(name), SIGNALS[index], NAMES, 128)
    return gpuemo.train("covariance", TINY, output="model")


@pytest.mark.parametrize(
    "given",
    ["input=new", "input=new/*.fif", "input=[new/a.fif,new/b.fif]", "-m input=new/a.fif,new/b.fif"],
)
def test_a_table_for_each_recording(model, given):
    assert main(["predict", *given.split(), "model=model", "output=out.csv"]) == 0
    for name in "ab":
        expected = model.predict(f"new/{name}.fif").p_calm.tolist()
        assert pd.read_csv(f"out_{name}.csv").p_calm.tolist() == pytest.approx(expected)


def test_a_bad_file_costs_only_its_own_table(model, capsys):
    Path("new/0.fif").write_text("no recording")
    assert main(["predict", "model=model", "input=new", "output=out"]) == 1
    assert sorted(path.name for path in Path("out").glob("*.csv")) == ["a.csv", "b.csv"]
    assert "1 of 3 recordings failed" in capsys.readouterr().err


@pytest.mark.parametrize("fault", ["flat", "railing", "loud", "hum"])
def test_a_headset_that_is_off_the_head_gets_no_class(model, rng, fault):
    off = {
        "flat": np.full((2, 512), 187_500.0),
        "railing": np.clip(rng.normal(0, 900, (2, 512)), -200, 200),
        "loud": rng.normal(0, 2000, (2, 512)),
        "hum": np.tile(300 * np.sin(2 * np.pi * 50 * np.arange(512) / 128), (2, 1)),
    }[fault]
    with pytest.warns(GpuemoWarning, match="1 of the 3 windows .* get no class"):
        table = model.predict(Trial(np.hstack([SIGNALS[0], off]), 128, NAMES))
    assert table.predicted.isna().tolist() == table.p_calm.isna().tolist() == [False, False, True]


def test_the_command_names_no_class_for_it_either(model, capsys):
    pd.DataFrame(np.full((1024, 2), 5.0), columns=NAMES).to_csv("off.csv", index=False)
    assert main(["predict", "model=model", "input=off.csv", "sfreq=128"]) == 0
    said = capsys.readouterr()
    assert "Most probable" not in said.out
    assert "flat channels: F3, F4" in said.err


def test_a_recording_unlike_the_training_gets_a_note(model):
    with pytest.warns(GpuemoWarning, match="far from anything that the model was trained on"):
        assert model.predict(Trial(8 * SIGNALS[0], 128, NAMES)).predicted.notna().all()


def test_real_people_are_not_far_from_each_other(recordings):
    study = DATASETS["manifest"](path=recordings / "sam40" / "manifest.csv")
    first, *others = (study.chosen_subjects()[start::4] for start in range(4))
    model = gpuemo.train("de", {"name": "manifest", "path": study.path, "subjects": first})
    with gpuemo.core.journal.keep_journal() as journal:
        table = model.predict(
            [trial for group in others for one in group for trial in study.load(one)]
        )
    assert table.predicted.notna().all()
    assert journal.notes == []


def test_a_file_without_names_is_told_of_channel_names(model):
    np.savetxt("bare.csv", SIGNALS[0].T, delimiter=",")
    with pytest.raises(GpuemoError, match=r"names no channels.*channel_names"):
        model.predict("bare.csv", sfreq=128)
