"""Preprocessing. Each stretch is treated alone, so nothing passes from one trial to another."""

import math
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from fractions import Fraction
from typing import Literal

import numpy as np
import scipy

from gpuemo.backend import memory
from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError, check_positive
from gpuemo.core.typing import Array
from gpuemo.data import artifacts
from gpuemo.data.batch import Batch
from gpuemo.data.blinks import blink_remover
from gpuemo.data.channels import find_channels
from gpuemo.data.trial import Trial
from gpuemo.ops.filtering import filter_both_ways

MAX_SFREQ = 100_000
Off = Literal[False] | None


@settings
class Preprocessing:
    """What is done to each trial before it is cut into windows, in the order in which it is done.

    None leaves a step to the method, and False turns it off.

    Examples
    --------
    >>> from gpuemo.data import Trial
    >>> trial = Trial(np.ones((1, 1024)), 256, ("Cz",))
    >>> Preprocessing(sfreq=128, crop=[1, None]).apply(trial).data.shape
    (1, 384)
    """

    baseline: Literal["prepend", "subtract"] | Off = setting(
        None, "`prepend` joins a trial's baseline to its front, and `subtract` removes its mean."
    )
    sfreq: float | Off = setting(None, "The rate to resample to, in Hz.")
    bandpass: Sequence[float | None] | Off = setting(
        None, "`[low, high]` in Hz. With None for one of them it is a low-pass or a high-pass."
    )
    notch: float | Sequence[float] | Off = setting(
        None, "A frequency in Hz, which stops 1 Hz to either side of it, or `[low, high]`."
    )
    interpolate: Literal["auto"] | Sequence[str] | Off = setting(
        None, "Channels to rebuild from their neighbours. `auto` finds flat and very noisy ones."
    )
    reference: Literal["average"] | Sequence[str] | Off = setting(
        None, "`average`, or the channels whose mean becomes the reference."
    )
    remove_blinks: bool | None = setting(
        None, "Drop the ICA components that are spiky and follow the frontal channels."
    )
    crop: Sequence[float | None] | Off = setting(
        None, "`[start, stop]` in seconds. Negative times count from the end, and None is the edge."
    )
    reject: float | Off = setting(
        None, "Drop each window in which a channel spans more than this many µV, peak to peak."
    )
    flat: float | Off = setting(
        None, "Drop each window in which a channel spans less than this many µV, peak to peak."
    )

    def __post_init__(self) -> None:
        for name, most in (("sfreq", MAX_SFREQ), ("reject", None), ("flat", None)):
            if (value := getattr(self, name)) is not None and value is not False:
                check_positive(f"preprocess.{name}", value, most)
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

    def apply(self, trial: Trial) -> Trial:
        """The preprocessed copy of a trial. `reject` and `flat` act later, on its windows."""
        shift = self.time_shift(trial.data.shape[1], trial.n_baseline, trial.sfreq)
        return replace(self.apply_batch([trial], "numpy").trial(0), onset=trial.onset + shift)

    def apply_batch(self, trials: Sequence[Trial], backend: str) -> Batch:
        """Trials of one shape, preprocessed. With `cuda` they go to the device once, and stay."""
        batch = self._with_baseline(Batch.of(trials))
        if self.sfreq and self.sfreq != batch.sfreq:
            ratio = _ratio(batch.sfreq, self.sfreq)
            batch = replace(batch.map(lambda data: _resample(data, ratio)), sfreq=self.sfreq)
        if backend != "cuda":
            return self._cleaned(batch, backend)
        if self.interpolate or self.remove_blinks:  # these work on the host
            return self._cleaned(batch, "cpu").map(memory.to_device)
        return self._cleaned(batch.map(memory.to_device), backend)

    def spoilt(self, windows: Array) -> Array:
        """Which of `(n, channels, samples)` windows `reject` or `flat` drops."""
        spans = np.ptp(windows, axis=-1)
        return ((spans > (self.reject or np.inf)) | (spans < (self.flat or 0))).any(axis=-1)

    def _with_baseline(self, batch: Batch) -> Batch:
        if not self.baseline:
            return batch
        if batch.baseline is None:
            raise GpuemoError(
                f"preprocess.baseline={self.baseline}, but {batch.trials[0].title} has none."
            )
        if self.baseline == "subtract":
            mean = batch.baseline.mean(axis=-1, keepdims=True)
            return batch.map(lambda data: data - mean)
        return replace(batch, data=np.concatenate([batch.baseline, batch.data], -1), baseline=None)

    def _cleaned(self, batch: Batch, backend: str) -> Batch:
        first = batch.trials[0]
        if self.bandpass:
            batch = _filtered(batch, "bandpass", self.bandpass, backend)
        if notch := self.notch:
            stop = notch if isinstance(notch, Sequence) else (notch - 1, notch + 1)
            batch = _filtered(batch, "notch", stop, backend)
        if which := self.interpolate:
            batch = _repaired(batch, lambda trial: artifacts.interpolator(trial, which))
        if self.reference:
            picks: slice | list[int] = slice(None)
            if self.reference != "average":
                picks = find_channels(self.reference, first.channels, first.title)
            batch = batch.map(lambda data: data - data[:, picks].mean(axis=1, keepdims=True))
        if self.remove_blinks:
            batch = _repaired(batch, blink_remover)
        start, end = self._crop_span(batch.data.shape[-1], batch.sfreq)
        if start == end:
            seconds = batch.data.shape[-1] / batch.sfreq
            raise GpuemoError(
                f"preprocess.crop={self.crop} does not fit the {seconds:g} s of {first.title}."
            )
        return replace(batch, data=batch.data[..., start:end])

    def _kept_span(self, n_samples: int, n_baseline: int, sfreq: float) -> tuple[int, int]:
        target = self.sfreq or sfreq
        joined = n_samples + n_baseline * (self.baseline == "prepend")
        return self._crop_span(math.ceil(joined * _ratio(sfreq, target)), target)

    def _crop_span(self, n_samples: int, sfreq: float) -> tuple[int, int]:
        start, stop = self.crop or (None, None)
        first, last = (
            edge if seconds is None else round(seconds * sfreq) + n_samples * (seconds < 0)
            for seconds, edge in ((start, 0), (stop, n_samples))
        )
        return (first, last) if 0 <= first < last <= n_samples else (0, 0)


def _repaired(batch: Batch, find_repair: Callable[[Trial], artifacts.Repair]) -> Batch:
    repairs = [find_repair(batch.trial(index)) for index in range(len(batch.trials))]
    return batch.map(lambda data: np.stack([f(one) for f, one in zip(repairs, data, strict=True)]))


def _ratio(sfreq: float, target: float) -> Fraction:
    return Fraction(target / sfreq).limit_denominator(10_000)


def _resample(data: Array, ratio: Fraction) -> Array:
    # A headset's offset is thousands of times the signal, and would leak through as ripple.
    offset = data[..., :1] + (data - data[..., :1]).mean(axis=-1, keepdims=True)
    up, down = ratio.as_integer_ratio()
    return scipy.signal.resample_poly(data - offset, up, down, axis=-1, padtype="edge") + offset


def _filtered(batch: Batch, name: str, band: Sequence[float | None], backend: str) -> Batch:
    (low, high), rate = band, batch.sfreq
    edges = tuple(edge for edge in band if edge is not None)
    if not edges or not np.all(np.diff([0, *edges, rate / 2]) > 0):
        raise GpuemoError(
            f"preprocess.{name} needs 0 < low < high < {rate / 2:g} Hz "
            f"(half the sampling rate); got [{low}, {high}]."
        )
    kind = "bandstop" if name == "notch" else "bandpass"
    if len(edges) == 1:
        kind = "lowpass" if low is None else "highpass"

    def step(data: Array) -> Array:
        padding = min(data.shape[-1] - 1, round(rate))
        return filter_both_ways(data, rate, kind, [edges], padding, backend)[..., 0, :]

    return batch.map(step)
