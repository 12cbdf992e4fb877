"""Seeded synthetic EEG, with the confounds that make real evaluations go wrong."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import check_integer, check_positive
from gpuemo.core.typing import Array
from gpuemo.data.datasets.base import Dataset
from gpuemo.data.trial import Trial
from gpuemo.data.windows import to_samples

_CHANNELS = tuple(
    "F3 F4 O1 O2 C3 C4 P3 P4 Fp1 Fp2 T7 T8 F7 F8 P7 P8 Fz Cz Pz Oz AF3 AF4 FC1 FC2 FC5 "
    "FC6 CP1 CP2 CP5 CP6 PO3 PO4 F1 F2 F5 F6 C1 C2 C5 C6 P1 P2 P5 P6 FC3 FC4 CP3 CP4 FT7 "
    "FT8 TP7 TP8 AF7 AF8 PO7 PO8 Fpz AFz FCz CPz POz Iz P9 P10".split()
)
#: Each class is a rhythm: its frequency in Hz, and how fast its phase wanders.
_RHYTHMS = {
    "calm": (10, 1.5),
    "tense": (24, 12),
    "sad": (5, 3),
    "happy": (16, 6),
    "afraid": (30, 2),
}
_MICROVOLTS = 10
_SHARED, _PERSON, _CLIP, _TRIAL = range(4)


@settings
class Synthetic(Dataset):
    """1/f sources mixed across channels. Everyone sees the same clips, and each has one class."""

    name = "synthetic"
    synthetic = True

    n_subjects: int = setting(6, "The number of people.")
    n_classes: int = setting(2, "The number of classes, up to five.")
    clips_per_class: int = setting(4, "Each person's trials of each class.")
    n_channels: int = setting(8, "The number of channels, up to 64.")
    duration: float = setting(16, "The length of a trial, in seconds.")
    sfreq: float = setting(128, "The sampling rate, in Hz.")
    effect: float = setting(
        1, "The strength of each class's rhythm. At 0 the signals say nothing about the labels."
    )
    envelope: float | None = setting(
        None,
        "The depth of a loudness that is locked to each clip; by default the same as `effect`.",
    )
    signature: float = setting(
        1, "The strength of what marks each single trial: channel gains, spectral slope and a tone."
    )
    seed: int = setting(0, "Seeds the signals.")

    def __post_init__(self) -> None:
        check_integer("dataset.n_subjects", self.n_subjects, most=10_000)
        check_integer("dataset.n_classes", self.n_classes, 2, len(_RHYTHMS))
        check_integer("dataset.clips_per_class", self.clips_per_class, most=1000)
        check_integer("dataset.n_channels", self.n_channels, most=len(_CHANNELS))
        check_integer("dataset.seed", self.seed, 0)
        check_positive("dataset.duration", self.duration, 3600)
        check_positive("dataset.sfreq", self.sfreq, 10_000)

    def all_subjects(self) -> Iterable[str]:
        return [f"{number:02d}" for number in range(1, self.n_subjects + 1)]

    def read(self, subject: str) -> Iterator[Trial]:
        size = self.n_channels
        shared, person = self._rng(_SHARED), self._rng(_PERSON, int(subject))
        mixing = np.eye(size) + (
            shared.normal(size=(size, size)) + person.normal(size=(size, size)) / 2
        ) / (2 * size**0.5)
        patterns = shared.uniform(0.5, 1.5, (len(_RHYTHMS), size)) * person.lognormal(0, 0.15, size)
        gain, tempo = person.lognormal(0, 0.2), person.lognormal(0, 0.05)
        for clip in range(self.n_classes * self.clips_per_class):
            kind = clip % self.n_classes
            label, (frequency, wander) = list(_RHYTHMS.items())[kind]
            rng = self._rng(_TRIAL, int(subject), clip)
            rhythm = patterns[kind, :, None] * self._rhythm(rng, frequency * tempo, wander)
            signal = mixing @ self._background(rng) + 1.5 * self.effect * rhythm + self._tone(rng)
            gains = gain * rng.lognormal(0, 0.25 * abs(self.signature), (size, 1))
            yield Trial(
                _MICROVOLTS * gains * self._envelope(clip) * signal,
                self.sfreq,
                tuple(_CHANNELS[:size]),
                label,
                subject,
                session="1",
                trial=str(clip + 1),
                stimulus=str(clip + 1),
            )

    @property
    def _times(self) -> Array:
        return np.arange(to_samples(self.duration, self.sfreq, "dataset.duration")) / self.sfreq

    def _rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *stream])

    def _background(self, rng: np.random.Generator) -> Array:
        length = len(self._times)
        slopes = 1 + 0.25 * self.signature * rng.normal(size=(self.n_channels, 1))
        shaping = np.maximum(np.fft.rfftfreq(length, 1 / self.sfreq), 1) ** (-slopes / 2)
        sources = np.fft.irfft(
            np.fft.rfft(rng.normal(size=(self.n_channels, length))) * shaping, length
        )
        return sources / sources.std(axis=1, keepdims=True)

    def _rhythm(self, rng: np.random.Generator, frequency: float, wander: float) -> Array:
        """A phase oscillator that hurries through half of its cycle, so it is no plain sine."""
        drift = np.cumsum(rng.normal(0, wander / self.sfreq**0.5, len(self._times)))
        phase = 2 * np.pi * (frequency * self._times + rng.random()) + drift
        return np.sin(phase + 0.4 * np.sin(phase))

    def _tone(self, rng: np.random.Generator) -> Array:
        wave = np.sin(2 * np.pi * rng.uniform(3, 0.35 * self.sfreq) * self._times)
        return 0.7 * self.signature * rng.normal(size=(self.n_channels, 1)) * wave

    def _envelope(self, clip: int) -> Array:
        course = gaussian_filter1d(
            self._rng(_CLIP, clip).normal(size=len(self._times)), self.sfreq / 5
        )
        depth = self.effect if self.envelope is None else self.envelope
        return np.exp(0.3 * depth * course / course.std())
