import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gpuemo import GpuemoError
from gpuemo.data import read_recording
from gpuemo.data.channels import head_positions, mirror_positions, standard_names
from tests.files import write_neuroscan, write_recording
from tests.signals import peak, sine

NAMES = ["EEG FP1-Ref", "T3", "ECG"]


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".vhdr", ".set", ".fif"])
def test_a_sine_arrives_at_its_frequency_in_microvolts(tmp_path, suffix):
    recording = read_recording(write_recording(tmp_path / f"a{suffix}", [sine()] * 3, NAMES, 128))
    assert (recording.channels, recording.left_out, recording.sfreq) == (
        ["Fp1", "T7"],
        ("ECG",),
        128,
    )
    assert peak(recording.data[1], 128) == pytest.approx((10, 20), rel=1e-3)


@pytest.mark.parametrize("width", [2, 4])
def test_neuroscan_of_either_width(tmp_path, width):
    data = np.round([sine(amplitude=200), sine(7, amplitude=50)])
    assert_allclose(
        read_recording(write_neuroscan(tmp_path / "a.cnt", data, ["Cz", "Pz"], 128, width)).data,
        data,
        atol=1e-3,
    )


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".vhdr", ".set", ".fif", ".cnt"])
@pytest.mark.parametrize(
    "damage",
    [lambda b: b[: len(b) * 2 // 3 + 1], lambda b: b"not EEG at all"],
    ids=["cut", "wrong"],
)
def test_a_damaged_file_is_an_error_that_names_it(tmp_path, suffix, damage):
    path, content = tmp_path / f"named{suffix}", ([sine()] * 3, ["Cz", "Pz", "Oz"], 128)
    write_neuroscan(path, *content, 4) if suffix == ".cnt" else write_recording(path, *content)
    signals = path.with_suffix(".eeg") if suffix == ".vhdr" else path
    signals.write_bytes(damage(signals.read_bytes()))
    with pytest.raises(GpuemoError, match="named"):
        read_recording(path)


def test_nan_names_its_channel_and_a_seam_is_a_gap(tmp_path):
    seam = mne.Annotations([1.5], [0], ["boundary"])
    assert read_recording(
        write_recording(tmp_path / "a.fif", [sine()], ["Cz"], 128, seam)
    ).gaps == ((192, 0),)
    with pytest.raises(GpuemoError, match=r"b\.fif has NaN or infinity in channel Pz"):
        read_recording(
            write_recording(tmp_path / "b.fif", [sine(), sine() * np.nan], ["Cz", "Pz"], 128)
        )


def test_electrode_names():
    assert {standard_names([name]) for name in ("Fp1", "FP1", "Fp1.", "EEG Fp1-Ref", "Fp1-A1")} == {
        ("Fp1",)
    }
    assert standard_names(["T3", "Fpz-Cz", "cb1"]) == ("T7", "Fpz-Cz", "CB1")
    assert standard_names(["T3", "T7"]) == ("T3", "T7")
    assert head_positions()["CB1"][0] < 0 < head_positions()["CB2"][0]
    assert mirror_positions(["TP9", "Cz", "TP10", "F3"]) == [2, None, 0, None]


@pytest.mark.parametrize(
    ("name", "shape", "sfreq"),
    [
        ("biosemi.bdf", (64, 2048), 2048),
        ("brainflow-cyton.csv", (8, 2500), 250),
        ("brainvision/test.vhdr", (26, 7900), 1000),
        ("emotivpro.csv", (14, 1280), 128),
        ("muse-lsl.csv", (4, 2400), 256),
        ("openbci-gui-old.txt", (8, 2500), 250),
        ("openbci-gui-v6.txt", (8, 2500), 250),
        ("scan41_short.cnt", (124, 3070), 400),
        ("subsecond_starttime.edf", (3, 2560), 512),
        ("test_bdf_stim_channel.bdf", (3, 5000), 500),
        ("test_bin_raw.fif", (32, 7900), 1000),
        ("test_edf_overlapping_annotations.edf", (64, 15872), 128),
        ("test_raw_2021.set", (3, 1281), 128),
    ],
)
def test_real_files(recordings, name, shape, sfreq):
    recording = read_recording(recordings / "formats" / name)
    assert (recording.data.shape, recording.sfreq) == (shape, sfreq)
    assert 10 < np.median(recording.data.std(axis=1)) < 2000  # microvolts


def test_both_openbci_layouts_of_one_recording_agree(recordings):
    old, new = (
        read_recording(recordings / "formats" / f"openbci-gui-{kind}.txt") for kind in ("old", "v6")
    )
    assert_allclose(old.data, new.data)


def test_a_row_a_second_is_refused(recordings):
    with pytest.raises(GpuemoError, match="too slow to be used as EEG"):
        read_recording(recordings / "formats" / "mind-monitor-1hz.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "latin1"])
def test_accents_in_edf_annotations(tmp_path, encoding):
    path = write_recording(
        tmp_path / "a.edf", [sine()], ["Cz"], 128, mne.Annotations([1], [1], ["gaîté"])
    )
    text = "gaîté\x14".encode()
    path.write_bytes(
        path.read_bytes().replace(text, text.decode().encode(encoding).ljust(len(text), b"\0"))
    )
    assert read_recording(path).annotations[0].description == "gaîté"
