"""`gpuemo live input=FILE`, which shares all but its source with a real stream."""

import signal
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import gpuemo
from gpuemo.cli import main
from gpuemo.data import read_recording
from gpuemo.live import labelling
from gpuemo.live.source import Chunk
from tests.commands import start


def replay(desk, *arguments, model="plain"):
    given = f"model={desk / model}", f"input={desk / 'newcomer.fif'}", "realtime=false"
    return main(["live", *given, "output=live.csv", *arguments])


def test_it_writes_what_a_stream_answers_without_lsl(desk, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne_lsl.lsl", None)
    assert replay(desk, "step=0.5") == 0
    stream = gpuemo.load_model(desk / "plain").stream(step=0.5)
    expected = stream.push(read_recording(desk / "newcomer.fif").data)
    assert_frame_equal(pd.read_csv("live.csv"), expected)
    assert expected.stop.tolist() == np.arange(4, 48.5, 0.5).tolist()
    assert "Wrote 89 windows to live.csv" in capsys.readouterr().out


def test_prompts_calibrate_on_the_seconds_that_they_name(desk, capsys):
    assert replay(desk, "record_calibration=10", "pause=2", "save_model=own", model="centred") == 0
    said = [line for line in capsys.readouterr().out.splitlines() if line.endswith(" s)")]
    assert said == [
        "Get ready for: calm (2 s)",
        "Now: calm (10 s)",
        "Get ready for: tense (2 s)",
        "Now: tense (10 s)",
    ]
    recording = read_recording(desk / "newcomer.fif")
    by_hand = [*recording.cut(2, 12, label="calm"), *recording.cut(14, 24, label="tense")]
    personal = gpuemo.load_model(desk / "centred").calibrate(by_hand, labels=True)
    table, rest = pd.read_csv("live.csv"), recording.data[:, 24 * 128 :]
    assert_frame_equal(table, personal.stream().push(rest))
    assert_frame_equal(table, gpuemo.load_model("own").stream().push(rest))
    assert set(table.predicted[table.stop <= 12]) == {"calm"}
    assert set(table.predicted[table.start >= 14]) == {"tense"}


def test_a_gap_in_a_file_gives_rows_that_say_so(desk):
    recording = read_recording(desk / "newcomer.fif")
    table = pd.DataFrame(recording.data.T, columns=recording.channels)
    table.insert(0, "time", table.index / 128)
    table[(table.time < 10) | (table.time >= 12)].to_csv("gappy.csv", index=False)
    assert replay(desk, "input=gappy.csv", "duration=20") == 0
    rows = pd.read_csv("live.csv").set_index("stop")
    assert rows.index[rows.state == "gap"].tolist() == [11, 12, 13, 14, 15]
    assert rows.index[-1] == 20
    assert rows.predicted.isna().equals(rows.state == "gap")


def test_an_earlier_table_is_continued_and_another_file_is_left_alone(desk, capsys):
    assert [replay(desk, "duration=6"), replay(desk, "duration=5")] == [0, 0]
    assert pd.read_csv("live.csv").stop.tolist() == [4, 5, 6, 4, 5]
    assert replay(desk, "duration=4", "overwrite=true") == 0
    assert pd.read_csv("live.csv").stop.tolist() == [4]
    Path("live.csv").write_text("my,notes\n")
    assert replay(desk) == 1
    assert "with other columns" in capsys.readouterr().err
    assert Path("live.csv").read_text() == "my,notes\n"


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        ("plain", ["input=null"], "Give stream=NAME"),
        ("plain", ["record_calibration=10"], "does not centre people"),
        ("plain", ["duration=2"], "before the model's first window"),
        ("plain", ["step=0"], "step must be"),
        ("plain", ["output=live.txt"], "ends in .csv"),
        ("centred", [], "record_calibration=SECONDS"),
        ("centred", ["record_calibration=1"], "must hold a window, 4 s"),
        ("centred", ["record_calibration=30"], "ended during the calibration, which needs 70 s"),
    ],
)
def test_refusals_write_nothing(desk, capsys, model, arguments, message):
    assert replay(desk, *arguments, model=model) == 1
    assert message in capsys.readouterr().err
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_stopping_keeps_every_row_that_was_shown(desk, number, status):
    given = f"model={desk / 'plain'}", f"input={desk / 'newcomer.fif'}", "step=0.05"
    as_in_a_terminal = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a job may ignore it
    with start("live", *given, "output=live.csv", preexec_fn=as_in_a_terminal) as process:
        shown = [next(line for line in process.stdout if " s  " in line)]
        process.send_signal(number)
        rest = process.stdout.readlines()
    shown += [line for line in rest if " s  " in line]
    assert process.returncode == status
    assert len(pd.read_csv("live.csv")) == len(shown)
    assert f"Wrote {len(shown)} windows" in rest[-2]
    assert rest[-1] == "Stopped.\n"


@pytest.mark.parametrize(("cost", "skips"), [(0.5, False), (3, True)])
def test_only_a_model_that_cannot_keep_up_skips_windows(desk, monkeypatch, recwarn, cost, skips):
    """On a clock that only the model moves, with all that has arrived in each chunk."""
    model, data = gpuemo.load_model(desk / "plain"), read_recording(desk / "newcomer.fif").data
    stream, now, found = model.stream(), [10.0], []
    answer = stream._probabilities
    monkeypatch.setattr(labelling, "time", type(time)("clock"))
    labelling.time.monotonic = lambda: now[0]

    def slowly(*arguments):
        now[0] += cost
        return answer(*arguments)

    def chunks():
        sent = 0
        while sent < data.shape[1]:
            now[0] += 0.05
            first, sent = sent, int(now[0] * 128)
            yield Chunk(data[:, first:sent])

    stream._probabilities = slowly
    outputs = [lambda rows: found.append(rows.assign(at=now[0]))]
    labelling.label(chunks(), stream, 128, 1, outputs, print)
    rows, expected = pd.concat(found, ignore_index=True), model.stream().push(data)
    assert rows.stop.equals(expected.stop)
    assert set(rows.state) == ({"ok", "late"} if skips else {"ok"})
    assert any("cannot keep up" in str(one.message) for one in recwarn) == skips
    kept = rows[rows.state == "ok"]
    assert kept.p_calm.equals(expected.p_calm[kept.index])
    assert (kept["at"] - kept.stop).iloc[-3:].max() <= labelling.MOST_DELAY + 2 * cost + 1
