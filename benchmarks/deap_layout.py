"""People of DEAP's size and layout, made from SAM 40's signals."""

import pickle
import struct
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from gpuemo.data import read_recording

N_CLIPS, N_ROWS, N_SAMPLES = 40, 40, 8064


class _AsPython2(pickle._Pickler):
    """DEAP's files hold their numbers as Python 2's strings."""

    def save_bytes(self, content):
        self.write(pickle.BINSTRING + struct.pack("<i", len(content)))
        self.write(content)

    dispatch = pickle._Pickler.dispatch | {bytes: save_bytes}


def write_people(sam40, folder, count):
    """High valence is relaxing, and low arithmetic. Each trial gets noise and gains of its own."""
    listed = list(pd.read_csv(sam40 / "manifest.csv").groupby("subject"))
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(count):
        if (path := folder / f"s{number + 1:02}.dat").exists():
            continue
        rng, own = np.random.default_rng(number), listed[number % len(listed)][1]
        signals = {
            label: np.hstack([read_recording(sam40 / name).data for name in rows.path])
            for label, rows in own.groupby("label")
        }
        data = rng.normal(0, 2, (N_CLIPS, N_ROWS, N_SAMPLES))
        is_relaxed = rng.permutation(N_CLIPS) % 2 == 1
        for trial, relaxes in zip(data, is_relaxed, strict=True):
            signal = signals["relax" if relaxes else "arithmetic"]
            signal = signal[:, ::-1] if number >= len(listed) else signal
            # Reversed, stretched and mixed a little, so that no trial is a copy of another.
            times = rng.uniform(0, 500) + rng.uniform(0.9, 1.1) * np.arange(N_SAMPLES)
            mixing = np.eye(32) + rng.normal(0, 0.03, (32, 32))
            trial[:32] += mixing @ [np.interp(times, np.arange(x.size), x) for x in signal]
        ratings = np.repeat(3.0 + 4 * is_relaxed[:, None], 4, axis=1)
        with path.open("wb") as file:
            _AsPython2(file, 2).dump({"labels": ratings, "data": data})


if __name__ == "__main__":
    write_people(*map(Path, sys.argv[1:]), 32)
