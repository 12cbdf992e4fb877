"""Noise in the shapes of the licence-gated data sets."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from gpuemo.data import Dataset, Trial
from gpuemo.data.datasets import deap, seed


class Shape(NamedTuple):
    n_subjects: int
    n_sessions: int
    channels: tuple[str, ...]
    sfreq: int
    #: The samples in each of a session's trials, and in their baselines.
    lengths: list[int]
    n_baseline: int = 0


_SEED_SECONDS = (235, 233, 206, 238, 185, 195, 237, 216, 265, 237, 235, 233, 235, 238, 206)
SHAPES = {
    "deap": Shape(32, 1, deap.CHANNELS, 128, [7680] * 40, 384),
    "seed": Shape(15, 3, seed.CHANNELS, 200, [200 * seconds + 1 for seconds in _SEED_SECONDS]),
    "seed_iv": Shape(15, 3, seed.CHANNELS, 200, [200 * 140] * 24),  # its mean length
}


@dataclass(frozen=True, kw_only=True)
class Shaped(Dataset):
    name = "shaped"

    shape: str
    n_classes: int = 2
    n_subjects: int | None = None
    n_trials: int | None = None

    def all_subjects(self):
        return map(str, range(self.n_subjects or SHAPES[self.shape].n_subjects))

    def read(self, subject):
        _, n_sessions, channels, sfreq, lengths, n_baseline = SHAPES[self.shape]
        white = np.random.default_rng(int(subject)).normal(size=(len(channels), max(lengths) + 500))
        noise = lfilter([10], [1, -0.9], white)
        for number, length in enumerate((lengths * n_sessions)[: self.n_trials]):
            data = noise[:, number : number + n_baseline + length]
            session, trial = divmod(number, len(lengths))
            yield Trial(
                data[:, n_baseline:],
                sfreq,
                channels,
                str(trial % self.n_classes),
                subject,
                session,
                trial,
                baseline=data[:, :n_baseline] if n_baseline else None,
            )
