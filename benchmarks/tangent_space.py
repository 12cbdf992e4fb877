"""`TangentSpace().fit_transform` beside pyRiemann's: python -m benchmarks.tangent_space DATA

Both get one thread, and the five band covariances of real windows of 4 s. They take turns.
"""

import statistics
import sys
import time
from pathlib import Path

import numpy as np
from pyriemann.tangentspace import TangentSpace as Theirs

from benchmarks.tables import print_header, print_row
from gpuemo.backend.threads import limit_threads
from gpuemo.data import read_recording
from gpuemo.features import BandCovariance, TangentSpace


def covariances(data, n_channels):
    """Up to 32 channels are one person's of SAM 40. For 128, two recordings lie side by side."""
    files = sorted((data / ("sam40" if n_channels <= 32 else "eegmmidb")).rglob("*.edf"))[:12]
    recordings = [read_recording(file) for file in files]
    length = round(4 * (sfreq := recordings[0].sfreq))
    cut = [one.data[:, : (6 if n_channels <= 32 else 15) * length] for one in recordings]
    signal = np.hstack(cut if n_channels <= 32 else cut[:2])
    signal = np.vstack([signal, np.hstack(cut[2:4])]) if n_channels > 64 else signal
    windows = signal[:n_channels].reshape(n_channels, -1, length).swapaxes(0, 1)
    return BandCovariance(sfreq=sfreq).fit_transform(windows)


def ours(matrices):
    return TangentSpace(backend="cpu").fit_transform(matrices)


def theirs(matrices):
    return np.hstack([Theirs().fit_transform(band) for band in matrices.swapaxes(0, 1)])


def microseconds_each(function, matrices):
    began = time.perf_counter()
    function(matrices)
    return 1e6 * (time.perf_counter() - began) / matrices[..., 0, 0].size


if __name__ == "__main__":
    print_header(["channels", "pyRiemann, µs", "gpuemo, µs", "speed-up", "largest difference"])
    with limit_threads(1):
        for size in (14, 32, 62, 128):
            given = covariances(Path(sys.argv[1]), size)
            difference = np.abs(ours(given) - theirs(given)).max()
            turns = [
                [microseconds_each(one, given) for one in (theirs, ours)]
                for _ in range(9 if size <= 32 else 1 + (size < 100))
            ]
            slow, quick = map(statistics.median, zip(*turns, strict=True))
            print_row(
                [size, f"{slow:,.0f}", f"{quick:,.0f}", f"{slow / quick:.0f}×", f"{difference:.0e}"]
            )
