"""Seeded synthetic EEG, with the confounds that make real evaluations go wrong."""

from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np
import scipy

from gpuemo import ops
from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError, check_integer, check_positive
from gpuemo.core.journal import keep_journal
from gpuemo.core.typing import Array
from gpuemo.data.datasets.base import Dataset
from gpuemo.data.datasets.chaos import lorenz_pieces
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
#: For `dynamics`: the seconds in a piece, how far a person's mixing varies, and the noise.
_PIECE, _VARIATION, _NOISE = 4, 0.2, 0.15
_SHARED, _PERSON, _CLIP, _TRIAL = range(4)


@settings
class Synthetic(Dataset):
    """1/f sources mixed across channels. Everyone sees the same clips, and each has one class."""

    name = "synthetic"
    synthetic = True

    difference: Literal["rhythm", "dynamics"] = setting(
        "rhythm",
        "What tells the classes apart. With `dynamics`, one is chaotic and the other its "
        "surrogate, with the same spectra and cross-spectra in every 4 s: only nonlinear methods "
        "can see that.",
    )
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
        of_rhythms = self.n_classes, self.effect, self.envelope, self.signature
        if self.difference == "dynamics" and of_rhythms != (2, 1, None, 1):
            raise GpuemoError(
                "dataset.difference=dynamics has two classes, and no effect, envelope or signature."
            )

    def all_subjects(self) -> Iterable[str]:
        return [f"{number:02d}" for number in range(1, self.n_subjects + 1)]

    def read(self, subject: str) -> Iterator[Trial]:
        make = self._with_rhythms if self.difference == "rhythm" else self._with_dynamics
        channels = tuple(_CHANNELS[: self.n_channels])
        for clip, (label, signal) in enumerate(make(subject), start=1):
            stimulus = str(clip) * (self.difference == "rhythm")
            yield Trial(
                signal,
                self.sfreq,
                channels,
                label,
                subject,
                session="1",
                trial=str(clip),
                stimulus=stimulus,
            )

    def _with_dynamics(self, subject: str) -> Iterator[tuple[str, Array]]:
        """Both are made of pieces, so that their seams and their changes of power are alike."""
        rng, n_samples = self._rng(_PERSON, int(subject)), len(self._times)
        mixing = self._rng(_SHARED).normal(size=(self.n_channels, 3))
        mixing *= 1 + _VARIATION * rng.normal(size=mixing.shape)
        length = min(round(_PIECE * self.sfreq), n_samples)
        shape = 2 * self.clips_per_class, -(-n_samples // length)
        trials = mixing @ lorenz_pieces(rng, shape[0] * shape[1], length).reshape(*shape, 3, -1)
        trials += _NOISE * rng.normal(size=trials.shape)
        for clip, pieces in enumerate(_MICROVOLTS * trials):
            if clip % 2:
                with keep_journal(quiet=True):  # this is no stage of a run
                    pieces = ops.surrogate(pieces, int(rng.integers(2**62)), backend="numpy")
            yield ("chaotic", "surrogate")[clip % 2], np.hstack(pieces)[:, :n_samples]

    def _with_rhythms(self, subject: str) -> Iterator[tuple[str, Array]]:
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
            yield label, _MICROVOLTS * gains * self._envelope(clip) * signal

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
        course = scipy.ndimage.gaussian_filter1d(
            self._rng(_CLIP, clip).normal(size=len(self._times)), self.sfreq / 5
        )
        depth = self.effect if self.envelope is None else self.envelope
        return np.exp(0.3 * depth * course / course.std())
