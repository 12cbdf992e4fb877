"""The formats of labs' amplifiers."""

import struct

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.cli import main
from gpuemo.data import DATASETS, read_recording
from gpuemo.data.readers.columns import pick
from tests.files import write_edf, write_neuroscan, write_recording
from tests.signals import peak, sine

WAVE = sine(seconds=8)
T = np.arange(1024)


def test_a_pause_in_edf_plus_d_is_a_gap(tmp_path):
    signal, marks = (
        np.r_[sine(10), sine(20)],
        [edfio.EdfAnnotation(0, 4, "calm"), edfio.EdfAnnotation(4, 4, "tense")],
    )
    content = (
        write_edf(tmp_path / "a.edf", {"F3": signal}, annotations=marks)
        .read_bytes()
        .replace(b"EDF+C", b"EDF+D")
    )
    for second in (7, 6, 5, 4):
        content = content.replace(b"+%d\x14" % second, b"+%d\x14" % (second + 2))
    (tmp_path / "a.edf").write_bytes(content.replace(b"+4\x15", b"+6\x15"))
    assert read_recording(tmp_path / "a.edf").gaps == ((512, 2),)
    _, tense = DATASETS["annotated"](path=tmp_path).load("a")
    assert (tense.onset, *peak(tense.data[0], 128)) == pytest.approx((6, 20, 20), rel=1e-3)


@pytest.mark.parametrize(
    ("stated", "unit", "gain"),
    [
        ("", None, 1),
        ("uv", None, 1),
        ("UV", None, 1),
        ("microV", None, 1),
        ("mV", None, 1e3),
        ("", "mV", 1e3),
        ("V", "uV", 1),
        ("uV", "V", 1),
    ],
)
def test_edf_units_and_a_faster_channel(tmp_path, stated, unit, gain):
    path = write_edf(tmp_path / "a.edf", {"F3": WAVE / gain, "ECG": np.tile(WAVE, 4)}, stated)
    recording = read_recording(path, unit=unit)
    assert (recording.sfreq, *peak(recording.data[0], 128)) == pytest.approx(
        (128, 10, 20), rel=1e-3
    )


def test_edf_and_bdf_are_read_as_mne_reads_them(recordings):
    for path in [*recordings.glob("formats/*.[eb]df"), recordings / "eegmat/Subject00_1.edf"]:
        ours, theirs = read_recording(path), mne.io.read_raw(path, verbose="error")
        assert_allclose(
            ours.data,
            from_mne := theirs.get_data(pick(theirs.ch_names, None, "")[0]) * 1e6,
            atol=1e-6,
        )
        assert from_mne.any()
        if len(theirs.annotations):
            assert_allclose(
                [one.onset for one in ours.annotations], theirs.annotations.onset, atol=1e-6
            )


def test_microvolts_in_a_fif_are_questioned(tmp_path):
    path = write_recording(tmp_path / "a.fif", [WAVE * 1e6], ["Cz"], 128)
    with pytest.warns(GpuemoWarning, match="too much for EEG"):
        read_recording(path)
    assert peak(read_recording(path, unit="uV").data[0], 128) == pytest.approx((10, 20))


def test_neuroscan_ends_at_its_sample_count_and_ant_is_named(tmp_path, rng):
    data = np.round([np.r_[WAVE, rng.normal(0, 1e8, 500)]] * 2)
    path = write_neuroscan(tmp_path / "a.cnt", data, ["Cz", "Pz"], 128, 4, n_stated=1024)
    assert_allclose(read_recording(path).data, data[:, :1024], atol=1e-3)
    path.write_bytes(b"RIFF" + bytes(999))
    with pytest.raises(GpuemoError, match="ANT Neuro"):
        read_recording(path)


def test_egis_simple_binary_format(tmp_path):
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 0, 0, 0, 0, 128, 2, 1, 0, 0, 1024, 1) + b"calm"
    (tmp_path / "a.raw").write_bytes(
        header + np.array([WAVE, WAVE, T == 128]).T.astype(">f4").tobytes()
    )
    recording = read_recording(tmp_path / "a.raw")
    assert (recording.channels, recording.annotations[0][::2]) == (["E1", "E2"], (1, "calm"))
    assert peak(recording.data[0], 128) == pytest.approx((10, 20), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [
        ("gameemo", 0, "boring (1), calm (1), funny (1), horror (1)"),
        ("sam40-original", 0, "arithmetic (1), mirror (1), relax (1), stroop (1)"),
        ("clock_resets.xdf", 0, "27815 samples, 1 gaps"),
        ("minimal.xdf", 1, "too slow"),
        ("empty_streams.xdf", 1, "no EEG stream"),
        ("test_1ch.gdf", 1, "no EEG among ECG"),
    ],
)
def test_inspecting_real_files(recordings, capsys, name, status, words):
    assert main(["inspect", str(recordings / "formats" / name)]) == status
    assert words in "".join(capsys.readouterr())
