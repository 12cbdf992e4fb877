"""Files of the kinds that headsets and labs really write."""

import os
import struct
import subprocess
import sys
import zipfile

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import gpuemo
from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.cli import main
from gpuemo.data import DATASETS, Corpus, read_recording
from gpuemo.data.readers.columns import pick
from tests.files import as_raw, write_edf, write_neuroscan, write_recording
from tests.signals import peak, sine

WAVE = sine(seconds=8)
T = np.arange(1024)
BIOSEMI = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]


def csv(path, columns, **options):
    pd.DataFrame(columns).to_csv(path, index=False, **options)
    return path


def trials(name="annotated", **settings):
    return (
        Corpus(DATASETS[name](**settings))
        .table[["label", "onset", "n_samples"]]
        .to_numpy()
        .tolist()
    )


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["COUNTER", "AF3", "T7", "RAW_CQ", "BATTERY", "CQ_AF3"], ["AF3", "T7"]),
        (["EEG Fp1-Ref", "EEG C4-Ref", "POL DC01", "SaO2 X9", "EEG A2-A1"], ["Fp1", "C4"]),
        (["EEG F3-Pz", "EEG T3-Pz", "EEG CM-Pz", "EEG A1-Pz"], ["F3", "T7"]),
        (["Fp1-F7", "F7-T3", "ECG"], ["Fp1-F7", "F7-T3"]),
        ([*BIOSEMI, "EXG1", "Status"], BIOSEMI),
        (
            [*(f"E{n}" for n in range(1, 129)), "Cz", "DIN1"],
            [*(f"E{n}" for n in range(1, 129)), "Cz"],
        ),
    ],
)
def test_which_names_are_eeg(names, expected):
    assert pick(names, None, "")[1] == expected


def test_a_model_may_still_ask_for_a_channel_with_its_reference():
    names = ["EEG F3-Pz", "EEG F4-Pz"]
    assert [pick(names, [wanted], "") for wanted in ("F4", "EEG F4-Pz")] == [
        ([1], ["F4"]),
        ([1], ["EEG F4-Pz"]),
    ]


def test_columns_are_judged_by_their_values(tmp_path):
    columns = {
        "left": WAVE,
        "ch2": 0 * T,
        "n": T % 256,
        "how": 3 + T // 100,
        "mood": WAVE,
        "go": T % 200 == 9,
    }
    recording = read_recording(
        csv(tmp_path / "a.csv", columns | {"go": 1 * columns["go"], "who": 7}), sfreq=128
    )
    assert (recording.channels, recording.left_out) == (
        ["left", "ch2"],
        ("n", "how", "mood", "go", "who"),
    )


def test_the_audit_flags_a_channel_that_is_the_label(rng):
    y, X = np.arange(16) % 2, rng.normal(0, 10, (16, 2, 512))
    X[:, 1] = (rng.integers(1, 5, 16) + 5 * y)[:, None]
    (leak,) = gpuemo.evaluate("de", gpuemo.data.from_arrays(X, y, 128), baselines=[]).headline[
        "leaks"
    ]
    assert (leak["kind"], "ch2" in leak["message"]) == ("label_channel", True)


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


def test_bad_spans_and_nan_are_gaps_in_trials_and_in_predictions(tmp_path):
    signals = np.tile(WAVE, (2, 3))
    signals[1, 2048:2176] = np.nan
    marks = mne.Annotations(
        [0, 4, 12, 13], [12, 4, 12, 0], ["bad", "BAD_movement", "fröhlich", "x"]
    )
    path = write_recording(tmp_path / "a.fif", signals, ["F3", "F4"], 128, marks)
    assert trials(path=path, events={"bad": "bad", "fro\u0308hlich": "快乐"}) == [
        ["bad", 0, 512],
        ["bad", 8, 512],
        ["快乐", 12, 512],
        ["快乐", 17, 896],
    ]
    with pytest.warns(GpuemoWarning, match="'bad' was taken for a class"):
        assert trials(path=path)[0][0] == "bad"
    with pytest.raises(GpuemoError, match="Did you mean 'fröhlich'"):
        trials(path=path, events={"bad": "a", "frölich": "b"})
    model = gpuemo.train("de", {"name": "synthetic", "n_channels": 2, "n_subjects": 1})
    for recording in (path, mne.io.read_raw(path, verbose="error")):
        assert model.predict(recording).start.tolist() == [0, 8, 12, 17]


@pytest.mark.parametrize("events", ["{fröhlich:快乐,S 1:b}", "{'fröhlich': '快乐', \"S 1\": b}"])
def test_any_script_works_on_any_terminal(tmp_path, events):
    write_recording(
        tmp_path / "a.edf", [WAVE], ["Cz"], 128, mne.Annotations([0, 4], 4, ["fröhlich", "S  1"])
    )
    command = [
        "inspect",
        "dataset=annotated",
        f"dataset.path={tmp_path}",
        f"dataset.events={events}",
    ]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert rb"b (1), \u5feb\u4e50 (1)" in subprocess.check_output(
        [sys.executable, "-m", "gpuemo", *command], env=environment
    )


def test_triggers_and_markers_are_events(tmp_path):
    codes = np.zeros(1024, int)
    codes[128:131], codes[512] = 1, 2
    status = edfio.BdfSignal(
        codes + 0x110000, 128, label="Status", physical_range=(-(2**23), 2**23 - 1)
    )
    edfio.Bdf([edfio.BdfSignal(WAVE, 128, label="F3", physical_dimension="uV"), status]).write(
        tmp_path / "a.bdf"
    )
    csv(tmp_path / "a.csv", {"time": T / 128, "F3": WAVE, "Marker0": codes})
    info = mne.create_info(["F3", "STI 014"], 128, ["eeg", "stim"])
    mne.io.RawArray([WAVE * 1e-6, codes], info, verbose="error").save(
        tmp_path / "a_raw.fif", verbose="error"
    )
    for path in tmp_path.iterdir():
        assert trials(path=path) == [["1", 1, 384], ["2", 4, 512]]


def test_ratings_need_a_threshold(tmp_path):
    write_recording(tmp_path / "a.edf", [WAVE], ["Cz"], 128)
    ratings = [1.5, 4.7, 5.0, 5.1, 6.1, 8.25, 9, 2]
    csv(
        tmp_path / "manifest.csv",
        {"path": "a.edf", "subject": 1, "label": ratings, "start": range(8), "stop": range(1, 9)},
    )
    with pytest.raises(GpuemoError, match="look like ratings"):
        trials("manifest", path=tmp_path)
    assert [label[0] for label, *_ in trials("manifest", path=tmp_path, threshold=5)] == list(
        "lllhhhhl"
    )


@pytest.mark.parametrize("name", ["a-epo.fif", "a.set"])
def test_epoched_files(tmp_path, name):
    events = [[256 * n, 0, 1 + n % 2] for n in range(4)]
    raw = as_raw([WAVE, -WAVE], ["F3", "F4"], 128)
    epochs = mne.Epochs(
        raw, events, {"calm": 1, "tense": 2}, 0, 255 / 128, None, preload=True, verbose="error"
    )
    (epochs.save if "fif" in name else epochs.export)(tmp_path / name, verbose="error")
    assert trials(path=tmp_path) == [[("calm", "tense")[n % 2], 2 * n, 256] for n in range(4)]


def test_arrays_in_a_manifest_pool_with_other_files(tmp_path):
    signals = np.tile(WAVE, (62, 1)) + np.arange(62)[:, None]
    savemat(tmp_path / "seed.mat", {"x_eeg1": signals, "x_eeg2": signals[:, :512]})
    savemat(tmp_path / "lab.mat", {"EEG": {"data": signals[:2].T / 1e3, "srate": 128}})
    np.save(tmp_path / "trials.npy", [signals[:2], signals[2:4]])
    np.savez(tmp_path / "own.npz", eeg=signals[:2], sfreq=128, ch_names=["Fp1", "Fpz"])
    (tmp_path / "manifest.csv").write_text(
        "path,subject,label,variable,sfreq,channel_names,unit\n"
        "seed.mat,1,a,x_eeg1,128,seed,\nseed.mat,1,b,x_eeg2,128,seed,\nlab.mat,2,a,,,Fp1 Fpz,mV\n"
        "trials.npy,3,a,[1],128,Fp1 Fpz,\nown.npz,4,a,,,,\n"
    )
    corpus = Corpus(DATASETS["manifest"](path=tmp_path))
    assert (corpus.channels, corpus.table.trial.tolist()) == (("Fp1", "Fpz"), list("12111"))
    assert [trial.data[1].mean() for _, trial in corpus.trials(range(5))] == pytest.approx(
        [1, 1, 1, 3, 1]
    )
    with pytest.raises(GpuemoError, match=r"needs a variable.*x_eeg1 \(62, 1024\)"):
        read_recording(tmp_path / "seed.mat", sfreq=128)


def test_xdf_with_a_loss_and_a_marker_stream(tmp_path):
    def chunk(tag, number, content):
        content = struct.pack("<HI", tag, number) + content
        return b"\x04" + struct.pack("<I", len(content)) + content

    def stream(number, kind, rate, form, samples, desc=""):
        header = (
            f"<info><name>{kind}{number}</name><type>{kind}</type><channel_count>1</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>{desc}</info>"
        )
        body = b"".join(b"\x08" + struct.pack("<d", 50 + time) + value for time, value in samples)
        return chunk(2, number, header.encode()) + chunk(
            3, number, b"\x04" + struct.pack("<I", len(samples)) + body
        )

    desc = (
        "<desc><channels><channel><label>Cz</label><unit>volts</unit></channel></channels></desc>"
    )
    kept = [(i / 128, struct.pack("<f", v / 1e6)) for i, v in enumerate(WAVE) if not 256 <= i < 320]
    content = (
        b"XDF:"
        + stream(1, "EEG", 128, "float32", kept, desc)
        + stream(2, "Markers", 0, "string", [(4, b"\x01\x04calm")])
    )
    (tmp_path / "a.xdf").write_bytes(content)
    recording = read_recording(tmp_path / "a.xdf")
    assert (recording.channels, recording.gaps) == (["Cz"], ((256, pytest.approx(0.5)),))
    (trial,) = DATASETS["annotated"](path=tmp_path).load("a")
    assert_allclose(trial.data[0], WAVE[512:], atol=1e-4)
    (tmp_path / "a.xdf").write_bytes(content + stream(3, "EEG", 128, "float32", kept[:99], desc))
    with pytest.raises(GpuemoError, match="several EEG streams"):
        read_recording(tmp_path / "a.xdf")
    assert read_recording(tmp_path / "a.xdf", stream="EEG3").data.shape == (1, 99)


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
