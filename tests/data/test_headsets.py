"""The text that headsets export."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.data import read_recording
from tests.signals import sine

WAVE = sine(seconds=8)
T = np.arange(1024)


def csv(path, columns, **options):
    pd.DataFrame(columns).to_csv(path, index=False, **options)
    return path


def test_emotivs_title_line_names_the_columns(tmp_path):
    rows = "\n".join(f"{i % 128}, {4200 + v:.2f}, {4100 - v:.2f}, 0" for i, v in enumerate(WAVE))
    (tmp_path / "a.csv").write_text(
        f"title:x, sampling:128, labels:COUNTER AF3 F7 MARKER, chan:4\n{rows}"
    )
    recording = read_recording(tmp_path / "a.csv")
    assert (recording.channels, recording.sfreq, recording.gaps) == (["AF3", "F7"], 128, ())


@pytest.mark.parametrize(
    ("width", "rate", "eeg"), [(19, 250, range(8)), (8, 256, range(1, 5)), (11, 250, None)]
)
def test_brainflows_boards(tmp_path, rng, width, rate, eeg):
    table = rng.normal(0, 10, (1024, width))
    table[:, -2], table[:, -1] = 1.7e9 + T / rate, 0
    np.savetxt(tmp_path / "a.csv", table, "%.4f", "\t")
    if eeg is None:
        with pytest.raises(GpuemoError, match="Name its EEG columns"):
            read_recording(tmp_path / "a.csv")
    recording = read_recording(tmp_path / "a.csv", channels=None if eeg else [1, 2])
    assert (recording.channels, recording.sfreq, recording.gaps) == (
        list(map(str, eeg or [1, 2])),
        rate,
        (),
    )


def test_openbci_with_a_row_of_zeros_railed_inputs_and_stamps_in_bursts(tmp_path):
    rows = (
        f"{i % 256}, {3e4 + v:.2f}, -187500, -187500, 0, 0, 0, "
        f"{1.6e12 + i // 120 * 480:.0f}, 10:00:00.000"
        for i, v in enumerate(WAVE)
    )
    head = "%OpenBCI Raw EEG Data\n%Number of channels = 3\n%Sample Rate = 250 Hz\n" + ",".join(
        ["0.0"] * 9
    )
    (tmp_path / "a.txt").write_text("\n".join([head, *rows]))
    recording = read_recording(tmp_path / "a.txt")
    assert (recording.data.shape, recording.sfreq, recording.gaps) == ((3, 1024), 250, ())


def test_mind_monitor_zipped_with_events_before_the_first_sample(tmp_path):
    stamps = pd.Timestamp("2020-01-01") + pd.to_timedelta(T / 256, "s")
    rows = [
        f"{stamp:%Y-%m-%d %H:%M:%S.%f},{800 + v:.2f},{800 - v:.2f}"
        for stamp, v in zip(stamps, WAVE, strict=True)
    ]
    rows.insert(256, "2020-01-01 00:00:01.000,,,/Marker/1")
    events = ["2020-01-01 00:00:00.000,,,/muse/event/connected Muse-0"] * 2
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "\n".join(["TimeStamp,RAW_TP9,RAW_AF7,Elements", *events, *rows]))
        archive.writestr("__MACOSX/._a.csv", "junk")
    recording = read_recording(tmp_path / "a.zip")
    assert (recording.data.shape, recording.sfreq, recording.annotations) == (
        (2, 1024),
        256,
        ((1, 0, "/Marker/1"),),
    )


def test_a_half_written_last_line_is_left_out(tmp_path):
    path = csv(tmp_path / "a.csv", {"time": T / 128, "F3": WAVE, "F4": WAVE})
    path.write_text(path.read_text() + "8.0,1")
    with pytest.warns(GpuemoWarning, match="half written"):
        assert read_recording(path).data.shape == (2, 1024)
