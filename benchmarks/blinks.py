"""Blink removal beside MNE's ICA, on one thread: python -m benchmarks.blinks DATA"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

from benchmarks.tables import print_header, print_row
from gpuemo.backend.threads import limit_threads
from gpuemo.data import Preprocessing, Trial, read_recording
from gpuemo.data.channels import CAPS
from gpuemo.features import TrajectoryShape
from tests.mne_blinks import without_blinks

AS_THE_PRESETS = Preprocessing(sfreq=200, bandpass=[1, 75], notch=[49, 51])


def timed(function, *arguments):
    began = time.perf_counter()
    return function(*arguments), time.perf_counter() - began


def encode(trial):
    """What the topology presets do next: windows of 9 s at 200 Hz, from the last three minutes."""
    data = trial.data[:, -36_000:]
    windows = data[:, : data.shape[1] // 1800 * 1800].reshape(len(data), -1, 1800).swapaxes(0, 1)
    return TrajectoryShape(sfreq=200).fit_transform(windows)


def row(name, trials):
    totals, n_with_blinks, differences = np.zeros(3), 0, []
    for trial in map(AS_THE_PRESETS.apply, trials):
        (expected, count), theirs = timed(without_blinks, trial)
        found, ours = timed(Preprocessing(remove_blinks=True).apply, trial)
        totals += theirs, ours, timed(encode, trial)[1]
        n_with_blinks += count > 0
        removed = max(np.linalg.norm(trial.data - one) for one in (expected, found.data))
        differences.append(np.linalg.norm(found.data - expected) / max(removed, 1))
    theirs, ours, rest = totals / len(trials)
    agreeing = f"{np.sum(np.array(differences) < 0.05)} of {len(trials)}"
    ratios = f"{theirs / ours:.0f}×", f"{(theirs + rest) / (ours + rest):.1f}×"
    print_row([name, n_with_blinks, agreeing, *ratios])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    noise = Trial(np.random.default_rng(0).normal(0, 10, (62, 47_001)), 200, CAPS["seed"])
    print_header(["trials", "with blinks", "the same", "speed-up over MNE", "with encoding"])
    with limit_threads(1):
        encode(Preprocessing(remove_blinks=True, crop=[0, 9]).apply(noise))
        row("noise of SEED's size", [noise])
        for name in ("eegmmidb", "eegmat"):
            files = sorted(Path(sys.argv[1], name).glob("**/*.edf"))[:10]
            row(name, [read_recording(file).cut(0, 60)[0] for file in files])
