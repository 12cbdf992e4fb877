"""Copies are found whatever was done to them on the way, and nothing else is taken for one."""

import numpy as np
import pytest
from scipy import signal

from gpuemo.data import DATASETS, Corpus, Trial, copies, from_trials, read_recording
from tests.files import write_recording

CHANNELS = ("Fz", "Cz", "Pz", "Oz")


def eeg(rng, seconds=10, sfreq=128):
    return 5 * signal.lfilter([1], [1, -0.9], rng.normal(size=(4, round(seconds * sfreq))))


def clocks(*signals):
    """Each signal may come with its rate."""
    pairs = [one if isinstance(one, tuple) else (one, 128) for one in signals]
    trials = [Trial(x, rate, CHANNELS[: len(x)], subject=i) for i, (x, rate) in enumerate(pairs)]
    return Corpus(from_trials(trials)).clocks


CHANGES = {
    "rounded": lambda x: (x.round(1), 128),
    "coarsely rounded": lambda x: (x.round(), 128),
    "shifted": lambda x: (x[:, 77:], 128),
    "rolled": lambda x: (np.roll(x, 77, axis=1), 128),
    "rescaled": lambda x: (-0.37 * x + 4200, 128),
    "upsampled": lambda x: (signal.resample_poly(x, 125, 32, axis=1), 500),
    "downsampled": lambda x: (signal.resample(x, x.shape[1] * 100 // 128, axis=1), 100),
    "filtered": lambda x: (
        signal.sosfiltfilt(signal.butter(4, [1, 30], "band", fs=128, output="sos"), x),
        128,
    ),
    "with mains": lambda x: (x + 300 * np.sin(2 * np.pi * 50 * np.arange(x.shape[1]) / 128), 128),
    "all at once": lambda x: (
        (3 * signal.resample_poly(x, 2, 1, axis=1)[:, 77:-300]).round(1),
        256,
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_copy_is_found(rng, change):
    original = eeg(rng)
    found = clocks(eeg(rng), original, eeg(rng), CHANGES[change](original)).number
    assert found[1] == found[3]
    assert len(set(found)) == 3


@pytest.mark.parametrize("change", CHANGES)
def test_the_same_for_real_eeg(recordings, change):
    files = sorted((recordings / "sam40").rglob("*.edf"))[::12]
    originals = [read_recording(file, channels=CHANNELS).data for file in files]
    found = clocks(*originals, *map(CHANGES[change], originals)).number
    assert found[: len(files)].tolist() == found[len(files) :].tolist()
    assert len(set(found)) == len(files)


def test_an_export_to_edf_is_found(rng, tmp_path):
    original = eeg(rng)
    exported = read_recording(write_recording(tmp_path / "a.edf", original, list(CHANNELS), 128))
    assert len(set(clocks(original, exported.data).number)) == 1


@pytest.mark.parametrize("n_channels", [1, 4])
@pytest.mark.parametrize(("seconds", "step", "sfreq"), [(4, 0.5, 128), (4, 2, 250), (1, 0.5, 500)])
def test_overlapping_pieces_are_put_on_one_clock(rng, n_channels, seconds, step, sfreq):
    whole, starts = eeg(rng, 20, sfreq)[:n_channels], rng.permutation(np.arange(0, 15, step * 0.9))
    firsts = np.round(starts * sfreq).astype(int)
    pieces = [whole[:, first : first + seconds * sfreq] for first in firsts]
    found = clocks(*(((one - one.mean()) / one.std(), sfreq) for one in pieces))
    assert len(set(found.number)) == 1
    assert found.start - found.start[0] == pytest.approx(starts - starts[0], abs=0.03)


def test_likenesses_that_are_no_copies(rng):
    time = np.arange(1280) / 128
    pulses, pop = 500 * (time % 1 < 0.1), 5000 * (time > 5)
    padded = [np.pad(eeg(rng, 3), ((0, 0), (448, 448))) for _ in range(20)]
    shared = (50 * np.sin(2 * np.pi * 10 * time), 900 * np.sin(2 * np.pi * 50 * time), pulses, pop)
    alike = [one + level * eeg(rng) for one in shared for level in (0.1, 1) for _ in range(8)]
    assert len(set(clocks(*alike, *padded).number)) == len(alike) + len(padded)


@pytest.mark.parametrize("name", ["sam40/four-tasks.csv", "eegmat", "eegmmidb"])
@pytest.mark.parametrize("seconds", [None, 2])
def test_no_false_alarm_on_real_studies(recordings, name, seconds):
    dataset = DATASETS["manifest"](path=recordings / name)
    trials = [trial for one in dataset.chosen_subjects() for trial in dataset.load(one)]
    if seconds:  # many short signals give chance the most tries
        size = round(seconds * trials[0].sfreq)
        trials = [
            Trial(trial.data[:, start : start + size], trial.sfreq, trial.channels)
            for trial in trials
            for start in range(0, trial.data.shape[1] - size + 1, size)
        ]
    assert len(set(Corpus(from_trials(trials)).clocks.number)) == len(trials)


def test_the_comparisons_grow_with_the_stretches_and_not_with_their_pairs(rng, monkeypatch):
    calls, compare = [], copies._are_alike
    monkeypatch.setattr(copies, "_are_alike", lambda *pair: calls.append(1) or compare(*pair))
    one, alpha = eeg(rng), 60 * np.sin(2 * np.pi * 10.3 * np.arange(1280) / 128)
    found = clocks(*(one * gain for gain in range(1, 101)), *(alpha + eeg(rng) for _ in range(200)))
    assert len(set(found.number)) == 201
    assert len(calls) < 4 * 300
