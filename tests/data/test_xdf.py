"""XDF sessions as LabRecorder writes them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.data import read_recording
from tests.files import trials_of, write_xdf, xdf_stream
from tests.signals import sine

WAVE, T = sine(seconds=24), np.arange(24 * 128) / 128
CUES = [0.5, 6, 12, 18]


def eeg(kept=slice(None), name="Amp", kind="EEG"):
    return xdf_stream(name, kind, 128, WAVE[kept] / 1e6, T[kept], ["Cz"], "volts")


def events(path, *streams):
    marks = read_recording(write_xdf(path / "a.xdf", eeg(), *streams)).annotations
    return [(round(one.onset, 2), one.description) for one in marks]


def test_a_loss_and_a_marker_stream(tmp_path):
    kept = (T < 2) | (T >= 2.5)
    path = write_xdf(tmp_path / "a.xdf", eeg(kept), xdf_stream("m", "Markers", 0, ["calm"], [4]))
    recording = read_recording(path)
    assert (recording.channels, recording.gaps) == (["Cz"], ((256, pytest.approx(0.5)),))
    (trial,) = trials_of(path=tmp_path)
    assert_allclose(trial.data[0], WAVE[512:], atol=1e-4)


@pytest.mark.parametrize("as_text", [False, True])
def test_sampled_markers_are_read_as_a_trigger_channel_is(tmp_path, as_text):
    codes = np.zeros(len(T), int)
    codes[np.searchsorted(T, CUES)] = [1, 2, 1, 2]
    values = [str(code or "") for code in codes] if as_text else codes
    found = events(tmp_path, xdf_stream("m", "Markers", 128, values, T))
    assert found == list(zip(CUES, "1212", strict=True))


@pytest.mark.parametrize("labels", [("MarkerTime", "MarkerValue", "CurrentTime"), ()])
def test_of_several_columns_the_value_is_taken(tmp_path, labels):
    rows = [[1000 + cue, code, 1000.01 + cue] for cue, code in zip(CUES, [1, 2, 1, 2], strict=True)]
    with pytest.warns(GpuemoWarning, match="gave the events"):
        found = events(tmp_path, xdf_stream("m", "Markers", 0, rows, CUES, labels))
    assert [name for _, name in found] == list("1212")


def test_numbers_keep_their_digits_in_a_stream_of_any_type(tmp_path):
    found = events(tmp_path, xdf_stream("m", "Trigger", 0, [1234567, 1234568], CUES[:2]))
    assert found == [(0.5, "1234567"), (6, "1234568")]


def test_no_marker_is_lost_without_a_note(tmp_path):
    with pytest.warns(GpuemoWarning, match="2 of the 2 markers .* by 976 to 982 s.*another clock"):
        assert events(tmp_path, xdf_stream("m", "Markers", 0, list("ab"), [1000, 1006])) == []
    with pytest.warns(GpuemoWarning, match="up to 20 ms before"):
        assert events(tmp_path, xdf_stream("m", "Markers", 0, list("ab"), [-0.02, 6]))[0] == (
            0,
            "a",
        )
    with pytest.warns(GpuemoWarning, match="was not taken for markers"):
        assert events(tmp_path, xdf_stream("m", "Gaze", 0, [0.1, 0.2], [1, 2])) == []


def test_streams_that_share_a_name(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", eeg(T >= 12), eeg(T < 10), eeg(kind="Accelerometer"))
    for name in (None, "Amp"):
        recording = read_recording(path, stream=name)
        assert recording.gaps == ((1280, pytest.approx(2)),)
        assert_allclose(recording.data[0], WAVE[(T < 10) | (T >= 12)], atol=1e-4)
    write_xdf(path, eeg(), eeg(T < 1), eeg(T < 2, name="Other"))
    with pytest.raises(GpuemoError, match=r"several EEG streams.*or by its number"):
        read_recording(path, stream="Amp")
    assert [read_recording(path, stream=one).data.shape[1] for one in ("2", "Other")] == [128, 256]


@pytest.mark.parametrize("beat", ["beat", "beat {}"])
def test_a_mark_that_recurs_all_along_ends_no_trial(tmp_path, beat):
    beats = np.arange(0.25, 24, 0.5)
    cues = xdf_stream("cues", "Markers", 0, ["happy", "sad", "end", "happy"], [0.5, 6, 10, 18])
    pulse = xdf_stream("pulse", "Markers", 0, [beat.format(n) for n in range(len(beats))], beats)
    write_xdf(tmp_path / "a.xdf", eeg(), cues, pulse)
    with pytest.warns(GpuemoWarning, match="1 trials end at 'end', which leaves them 4 to 4 s"):
        found = trials_of(path=tmp_path, events={"happy": "happy", "sad": "sad"})
    assert [trial.data.shape[1] / 128 for trial in found] == [5.5, 4, 6]
