"""Preprocessing. Each stretch is treated alone, so nothing passes from one trial to another."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Literal

import numpy as np
from scipy import signal

from gpuemo._typing import Array
from gpuemo.data import artifacts
from gpuemo.data.channels import find_channels
from gpuemo.data.trial import Trial
from gpuemo.errors import GpuemoError, check_positive

MAX_SFREQ = 100_000
Off = Literal[False] | None


@dataclass(frozen=True, kw_only=True)
class Preprocessing:
    """The steps, in the order in which they run. None leaves a step to the method; False is off."""

    #: `prepend` joins the baseline to the front of the trial, `subtract` removes its mean.
    baseline: Literal["prepend", "subtract"] | Off = None
    sfreq: float | Off = None
    #: `[low, high]` in Hz; null for either makes it a low-pass or a high-pass.
    bandpass: Sequence[float | None] | Off = None
    #: A frequency, which stops 1 Hz to either side, or `[low, high]`.
    notch: float | Sequence[float] | Off = None
    #: Channels to rebuild from their neighbours; `auto` finds flat and very noisy ones.
    interpolate: Literal["auto"] | Sequence[str] | Off = None
    reference: Literal["average"] | Sequence[str] | Off = None
    remove_blinks: bool | None = None
    #: `[start, stop]` in seconds; negative times count from the end, and null is the edge.
    crop: Sequence[float | None] | Off = None

    def __post_init__(self) -> None:
        if self.sfreq is not None and self.sfreq is not False:
            check_positive("preprocess.sfreq", self.sfreq, MAX_SFREQ)
        for name in ("bandpass", "notch", "crop"):
            if isinstance(pair := getattr(self, name), Sequence) and len(pair) != 2:
                raise GpuemoError(f"preprocess.{name} must have two values; got {pair}.")

    def over(self, defaults: "Preprocessing") -> "Preprocessing":
        """These settings, with `defaults` wherever they are None."""
        unset = [field.name for field in fields(self) if getattr(self, field.name) is None]
        return replace(self, **{name: getattr(defaults, name) for name in unset})

    def output_length(self, n_samples: int, n_baseline: int, sfreq: float) -> int:
        """How many samples `apply` will leave; 0 where the crop does not fit."""
        first, last = self._kept_span(n_samples, n_baseline, sfreq)
        return last - first

    def time_shift(self, n_samples: int, n_baseline: int, sfreq: float) -> float:
        """How many seconds later the result of `apply` will begin."""
        first, _ = self._kept_span(n_samples, n_baseline, sfreq)
        return first / (self.sfreq or sfreq) - n_baseline * (self.baseline == "prepend") / sfreq

    def _kept_span(self, n_samples: int, n_baseline: int, sfreq: float) -> tuple[int, int]:
        target = self.sfreq or sfreq
        joined = n_samples + n_baseline * (self.baseline == "prepend")
        return self._crop_span(math.ceil(joined * _ratio(sfreq, target)), target)

    def apply(self, trial: Trial) -> Trial:
        trial = self._use_baseline(trial)
        if self.sfreq and self.sfreq != trial.sfreq:
            ratio = _ratio(trial.sfreq, self.sfreq)
            trial = replace(_each(trial, lambda data: _resample(data, ratio)), sfreq=self.sfreq)
        if self.bandpass:
            trial = _filter(trial, "bandpass", *self.bandpass)
        if self.notch:
            stop = (
                self.notch if isinstance(self.notch, Sequence) else (self.notch - 1, self.notch + 1)
            )
            trial = _filter(trial, "notch", *stop)
        if self.interpolate:
            trial = _each(trial, artifacts.interpolator(trial, self.interpolate))
        if self.reference:
            names = trial.channels if self.reference == "average" else self.reference
            picks = find_channels(names, trial.channels, trial.title)
            trial = _each(trial, lambda data: data - data[picks].mean(axis=0))
        if self.remove_blinks:
            trial = _each(trial, artifacts.blink_remover(trial))
        return self._crop(trial) if self.crop else trial

    def _use_baseline(self, trial: Trial) -> Trial:
        if not self.baseline:
            return trial
        if trial.baseline is None:
            raise GpuemoError(f"preprocess.baseline={self.baseline}, but {trial.title} has none.")
        if self.baseline == "subtract":
            mean = trial.baseline.mean(axis=1, keepdims=True)
            return _each(trial, lambda data: data - mean)
        onset = trial.onset - trial.baseline.shape[1] / trial.sfreq
        return replace(
            trial, data=np.hstack([trial.baseline, trial.data]), baseline=None, onset=onset
        )

    def _crop_span(self, n_samples: int, sfreq: float) -> tuple[int, int]:
        start, stop = self.crop or (None, None)
        first, last = (
            edge if seconds is None else round(seconds * sfreq) + n_samples * (seconds < 0)
            for seconds, edge in ((start, 0), (stop, n_samples))
        )
        return (first, last) if 0 <= first < last <= n_samples else (0, 0)

    def _crop(self, trial: Trial) -> Trial:
        first, last = self._crop_span(trial.data.shape[1], trial.sfreq)
        if first == last:
            seconds = trial.data.shape[1] / trial.sfreq
            raise GpuemoError(
                f"preprocess.crop={self.crop} does not fit the {seconds:g} s of {trial.title}."
            )
        return replace(
            trial, data=trial.data[:, first:last], onset=trial.onset + first / trial.sfreq
        )


def _each(trial: Trial, step: Callable[[Array], Array]) -> Trial:
    baseline = None if trial.baseline is None else step(trial.baseline)
    return replace(trial, data=step(trial.data), baseline=baseline)


def _ratio(sfreq: float, target: float) -> Fraction:
    return Fraction(target / sfreq).limit_denominator(10_000)


def _resample(data: Array, ratio: Fraction) -> Array:
    # A headset's offset is thousands of times the signal, and would leak through as ripple.
    offset = data[:, :1] + (data - data[:, :1]).mean(axis=1, keepdims=True)
    up, down = ratio.as_integer_ratio()
    return signal.resample_poly(data - offset, up, down, axis=1, padtype="edge") + offset


def _filter(trial: Trial, name: str, low: float | None, high: float | None) -> Trial:
    edges = [edge for edge in (low, high) if edge is not None]
    if not edges or not np.all(np.diff([0, *edges, trial.sfreq / 2]) > 0):
        raise GpuemoError(
            f"preprocess.{name} needs 0 < low < high < {trial.sfreq / 2:g} Hz "
            f"(half the sampling rate); got [{low}, {high}]."
        )
    kind = "bandstop" if name == "notch" else "bandpass"
    if len(edges) == 1:
        kind = "lowpass" if low is None else "highpass"
    sections = signal.butter(4, np.squeeze(edges), kind, fs=trial.sfreq, output="sos")

    def step(data: Array) -> Array:
        offset = data[:, :1]  # taken out first, so that a flat channel stays exactly flat
        padding = min(data.shape[1] - 1, round(trial.sfreq))
        filtered = signal.sosfiltfilt(sections, data - offset, padlen=padding)
        return filtered + offset if kind in ("lowpass", "bandstop") else filtered

    return _each(trial, step)
