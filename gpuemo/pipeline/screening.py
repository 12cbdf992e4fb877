"""Which windows of a new recording a model can label."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.typing import Array
from gpuemo.data import Preprocessing, Trial
from gpuemo.data.channels import find_channels
from gpuemo.data.windows import Windows
from gpuemo.methods import Context
from gpuemo.pipeline.quality import Quality, unlikeness

Range = Sequence[Sequence[float]] | None


class Screened(NamedTuple):
    """Stretches that are long enough, with the model's channels, and then each of their windows."""

    trials: list[Trial]
    #: Which of the stretches that were given it is of.
    origins: Array
    spans: Array
    labels: Array
    qualities: list[Quality]
    #: Whether it passes the limits on artefacts that training had.
    is_kept: Array
    is_eeg: Array


@dataclass(frozen=True, eq=False)
class Screen:
    context: Context
    windows: Windows
    preprocess: Preprocessing
    #: The levels of the training windows. Models of earlier releases have none.
    trained_on: Range
    #: The levels that a window is held to: the person's own, if the model centres people.
    expected: Range
    #: The channels that were flat in training too, as a reference is.
    always_flat: Sequence[str]

    def windows_of(self, stretches: Sequence[Trial], *, is_calibration: bool = False) -> Screened:
        usable = self._usable(stretches)
        trials = [stretches[index].with_channels(self.context.channels) for index in usable]
        spans = [self._spans(trial) for trial in trials]
        qualities = [
            Quality.of(_recorded(trial, *span), trial.sfreq)
            for trial, own in zip(trials, spans, strict=True)
            for span in own
        ]
        counts = [len(own) for own in spans]
        return Screened(
            trials,
            np.repeat(usable, counts),
            np.concatenate(spans),
            np.repeat([trial.label for trial in trials], counts),
            qualities,
            self._unspoilt(trials, len(qualities)),
            self._hold_eeg(qualities, trials[0].title, None if is_calibration else self.expected),
        )

    def flat_channels(self, quality: Quality) -> list[str]:
        """Those that the model relies on."""
        names, rebuilt = np.array(self.context.channels), self.preprocess.interpolate
        is_flat = quality.is_flat & ~np.isin(names, self.always_flat)
        if isinstance(rebuilt, list | tuple):
            is_flat[find_channels(rebuilt, self.context.channels, "The model")] = False
        return names[is_flat].tolist()

    def _hold_eeg(self, qualities: Sequence[Quality], title: str, expected: Range) -> Array:
        flat = [self.flat_channels(one) for one in qualities]
        n_live = len(self.context.channels) - len(self.always_flat)
        is_dead = np.array([2 * len(own) > n_live for own in flat])
        if n_flat := sum(map(bool, flat)):
            names = listing(dict.fromkeys(name for own in flat for name in own), 12)
            notify(f"{n_flat} of the {len(flat)} windows of {title} have flat channels: {names}.")
        live = [one for one, dead in zip(qualities, is_dead, strict=True) if not dead]
        if live and self.trained_on and (how := unlikeness(live, self.trained_on)):
            notify(
                f"The signal of {title} is far from anything that the model was trained on: {how}. "
                "Check its unit, its filters and the contact of the electrodes."
            )
        is_eeg = ~is_dead & ~np.array([one.is_out_of(expected) for one in qualities])
        if not is_eeg.all():
            notify(
                f"{np.sum(~is_eeg)} of the {len(is_eeg)} windows of {title} get no class, as they "
                "are flat, or far too loud or too quiet for EEG. Is the headset on the head?"
            )
        return is_eeg

    def _usable(self, stretches: Sequence[Trial]) -> list[int]:
        sfreq, length = self.context.sfreq, self.windows.length
        if not stretches:
            raise GpuemoError("There is no signal to label.")
        lengths = [self.preprocess.output_length(*_sizes(trial)) for trial in stretches]
        if not (usable := [index for index, own in enumerate(lengths) if own >= (length or 1)]):
            longest = max(trial.data.shape[1] / trial.sfreq for trial in stretches)
            raise GpuemoError(
                f"{stretches[0].title} is too short: its longest unbroken stretch lasts "
                f"{longest:g} s, and the model needs {(length or self.context.shortest) / sfreq:g} "
                "s."
            )
        if n_short := len(stretches) - len(usable):
            notify(f"Left out {n_short} stretches that are too short for a window.")
        note_a_low_rate(stretches[usable[0]].sfreq, sfreq)
        return usable

    def _spans(self, trial: Trial) -> Array:
        samples = self.windows.spans(self.preprocess.output_length(*_sizes(trial)))
        return (
            trial.onset + self.preprocess.time_shift(*_sizes(trial)) + samples / self.context.sfreq
        )

    def _unspoilt(self, trials: Sequence[Trial], n_windows: int) -> Array:
        steps = self.preprocess
        if not (steps.reject or steps.flat):
            return np.ones(n_windows, bool)
        spoilt = np.concatenate(
            [steps.spoilt(self.windows.cut(steps.apply(t).data)) for t in trials]
        )
        if spoilt.all():
            raise GpuemoError(f"Every window of {trials[0].title} is dropped as an artefact.")
        if spoilt.any():
            notify(f"Dropped {spoilt.sum()} of {len(spoilt)} windows as artefacts.")
        return ~spoilt


def answers(spans: Array, probabilities: Array, classes: Sequence[str]) -> pd.DataFrame:
    """The table of predictions. A window whose probabilities are NaN has no class."""
    best = [None if np.isnan(own[0]) else classes[own.argmax()] for own in probabilities]
    columns = {"start": spans[:, 0], "stop": spans[:, 1], "predicted": pd.array(best, "str")}
    return pd.DataFrame(
        columns | {f"p_{k}": p for k, p in zip(classes, probabilities.T, strict=True)}
    )


def note_a_low_rate(given: float, needed: float) -> None:
    if given < needed:
        notify(
            f"The recording has {given:g} Hz and the model {needed:g} Hz. "
            "Resampling cannot restore the higher frequencies."
        )


def _recorded(trial: Trial, start: float, stop: float) -> Array:
    """A window's samples before any preprocessing, with the baseline if it begins in that."""
    first, last = (round((time - trial.onset) * trial.sfreq) for time in (start, stop))
    if first >= 0 or trial.baseline is None:
        return trial.data[:, max(first, 0) : last]
    joined = np.hstack([trial.baseline, trial.data])
    return joined[:, max(first + trial.n_baseline, 0) : last + trial.n_baseline]


def _sizes(trial: Trial) -> tuple[int, int, float]:
    return trial.data.shape[1], trial.n_baseline, trial.sfreq
