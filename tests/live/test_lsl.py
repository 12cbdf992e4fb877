"""`gpuemo live` on a real outlet in another process. All traffic stays on the loopback address."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import gpuemo
from gpuemo import GpuemoError
from gpuemo.cli import main
from gpuemo.data import read_recording
from gpuemo.live import liblsl
from tests.commands import finish, start

# An outlet takes one of a few ports, and a search asks them all.
pytestmark = pytest.mark.xdist_group("lsl")


def live(desk, *arguments):
    return main(["live", f"model={desk / 'plain'}", "stream=Cap", "output=live.csv", *arguments])


def expected(desk, seconds):
    data = read_recording(desk / "newcomer.fif").data[:, : seconds * 128]
    return gpuemo.load_model(desk / "plain").stream().push(data)


def written():
    return pd.read_csv("live.csv").drop(columns="lsl_time")


def test_a_real_recording_comes_through_and_is_published(recordings, sender):
    table = pd.read_csv(recordings / "sam40" / "manifest.csv", dtype=str)
    *known, newcomer = table.subject.unique()[:4]
    dataset = {"name": "manifest", "path": recordings / "sam40" / "manifest.csv", "subjects": known}
    model = gpuemo.train("covariance", dataset, output="model")
    file = recordings / "sam40" / table.path[table.subject == newcomer].iloc[0]
    sender(file, speed=2, scale=1e-6, unit="0")  # in volts, as MNE's player says that
    process = start(
        "live", "model=model", "stream=Cap", "duration=12", "publish=Out", "output=live.csv"
    )
    lsl = liblsl.library(False)
    inlet = lsl.StreamInlet(*lsl.resolve_streams(120, name="Out"))
    inlet.open_stream(10)
    assert inlet.get_sinfo(10).get_channel_names() == model.classes
    finish(process)
    answers = model.stream().push(read_recording(file).data[:, : 12 * 128])
    assert_frame_equal(written(), answers, atol=1e-5)
    samples, stamps = inlet.pull_chunk(0)
    assert_allclose(samples, answers.filter(like="p_"), atol=1e-5)
    assert_allclose(stamps, pd.read_csv("live.csv").lsl_time, rtol=0, atol=1e-6)
    assert_allclose(np.diff(stamps), 1, atol=0.01)


@pytest.mark.parametrize("restart", ["restart", "replace"])
def test_it_outlasts_a_stall_lost_samples_and_a_restart(desk, sender, capsys, restart):
    sender(script=[[6, "stall", 4], [10, "drop", 2], [20, restart, None]])
    assert live(desk, "duration=30") == 0
    rows, notes = written(), capsys.readouterr().err
    assert_frame_equal(rows[:7], expected(desk, 10))  # a stall alone loses nothing
    assert rows.stop[rows.state == "gap"].tolist() == [11, 12, 13, 14, 15, 21, 22, 23, 24]
    assert rows.stop.tolist() == list(range(4, 31))
    assert "has stalled" in notes
    assert "has started again" in notes
    assert ("was lost" in notes) == (restart == "restart")


@pytest.mark.parametrize(
    ("action", "message"),
    [(["stall", 300], "has sent nothing for 8 s"), (["restart", ["Fz", "F4", "O1"]], "other chan")],
)
def test_an_end_that_it_cannot_outlast_keeps_the_rows(desk, sender, capsys, action, message):
    sender(script=[[8, *action]])
    assert live(desk, "patience=8") == 1
    assert message in capsys.readouterr().err
    assert_frame_equal(written(), expected(desk, 8))


def test_it_says_which_streams_there_are(desk, sender, capsys):
    assert live(desk, "timeout=0.1") == 1
    assert "no stream at all" in capsys.readouterr().err
    sender(twins=1)
    for arguments, message in [
        (["stream=cap", "timeout=0.1"], "There is Cap (first), Cap (motion), Cap (twin)"),
        ([], "2 streams are called Cap"),
        (["source_id=twin"], "The stream Cap lacks channel F3"),
    ]:
        assert live(desk, *arguments) == 1
        assert message in capsys.readouterr().err
    assert list(Path().iterdir()) == []
    assert live(desk, "source_id=first", "duration=5") == 0


def test_a_stream_that_states_no_names_and_no_unit_is_given_them(desk, sender, capsys):
    sender(names=["", "", ""], unit=None, scale=1e-6, speed=2)
    assert live(desk) == 1
    assert "channel_names=" in capsys.readouterr().err
    assert live(desk, "channel_names=[F3,F4,O1]") == 1
    assert "Give its unit" in capsys.readouterr().err
    assert live(desk, "channel_names=[F3,F4,O1]", "unit=V", "duration=5") == 0
    assert written().state.tolist() == ["ok", "ok"]


def test_without_the_extra_or_with_a_missing_file_of_settings(monkeypatch):
    monkeypatch.setitem(sys.modules, "mne_lsl.lsl", None)
    with pytest.raises(GpuemoError, match=r"pip install '\.\[live\]'"):
        liblsl.library.__wrapped__(False)
    monkeypatch.setenv("LSLAPICFG", "nowhere.cfg")
    with pytest.raises(GpuemoError, match="does not exist"):
        liblsl.library.__wrapped__(False)
