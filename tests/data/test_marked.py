"""Trials from marks, ratings, epochs and arrays."""

import os
import subprocess
import sys

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import gpuemo
from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.data import DATASETS, Corpus, read_recording
from tests.files import as_raw, write_recording
from tests.signals import sine

WAVE = sine(seconds=8)
T = np.arange(1024)


def trials(name="annotated", **settings):
    return (
        Corpus(DATASETS[name](**settings))
        .table[["label", "onset", "n_samples"]]
        .to_numpy()
        .tolist()
    )


def csv(path, columns, **options):
    pd.DataFrame(columns).to_csv(path, index=False, **options)
    return path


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
