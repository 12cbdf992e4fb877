"""A small likeness of a stretch, which survives rounding, rescaling, shifting and resampling."""

from dataclasses import dataclass

import numpy as np
import scipy

from gpuemo.core.typing import Array
from gpuemo.data.trial import Trial

#: The trace's rate in Hz, and its band. Below lie blinks and drift, and above lies the mains.
RATE, BAND = 128, (4, 22)
#: How much of each end is kept as it is, over all channels. A longer overlap shows in the trace.
_EDGE_SECONDS = 4.5

_N_CHANNELS, _BITS = 3, 63
#: Copies with other channels left out still have these, if any.
_COMMON_SITES = "o1 o2 f3 f4 p3 p4 c3 c4 t7 t8 tp9 tp10 af7 af8 cz pz fz".split()
#: In samples of the trace: from bit to bit, what a landmark must stand out from, and the filter's
#: reach.
_SPACING, _NEIGHBOURHOOD, _EDGE = 3, 15, 10
_STEPS_A_DEVIATION = 30


@dataclass(frozen=True, eq=False)
class Sketch:
    #: A few channels, band-passed and scaled, `(channels, samples)` at `RATE` in int8.
    trace: Array
    #: The signs of the trace around each of its peaks, and where those peaks are.
    words: Array
    places: Array
    #: From each sample to the next, at the very start and the very end.
    head: Array
    tail: Array
    sfreq: float
    n_samples: int

    @classmethod
    def of(cls, trial: Trial, deviations: Array) -> "Sketch":
        """`deviations` are the channels', so that flat ones are passed over."""
        ranks = [
            (own == 0, _rank(name)) for own, name in zip(deviations, trial.channels, strict=True)
        ]
        picks = sorted(range(len(ranks)), key=ranks.__getitem__)[:_N_CHANNELS]
        steps = np.diff(trial.data[picks])
        trace, edge = _trace(steps, trial.sfreq), round(_EDGE_SECONDS * trial.sfreq / len(picks))
        head, tail = (part.astype(np.float32) for part in (steps[:, :edge], steps[:, -edge:]))
        rounded = np.clip(trace.round(), -127, 127).astype(np.int8)
        return cls(rounded, *_landmarks(trace), head, tail, trial.sfreq, trial.data.shape[1])

    @property
    def is_long_enough(self) -> bool:
        """Whether a copy of it that is not exact could be told from chance."""
        return self.n_samples / self.sfreq >= max(1, 2.5 / len(self.trace))


def packed(bits: Array) -> Array:
    """Each row of up to 64 truth values as one number."""
    whole = np.zeros((len(bits), 64), bool)
    whole[:, : bits.shape[1]] = bits
    return np.packbits(whole, axis=1).view(np.uint64).ravel()


def bits_a_channel(n_channels: int) -> int:
    return _BITS // n_channels


def _rank(name: str) -> tuple[int, str]:
    site = name.casefold()
    return _COMMON_SITES.index(site) if site in _COMMON_SITES else len(_COMMON_SITES), site


def _trace(steps: Array, sfreq: float) -> Array:
    """Differences have about a flat spectrum, so that no one rhythm decides their signs."""
    n_out = int(steps.shape[1] * RATE / sfreq)
    if n_out < 2:
        return np.zeros((len(steps), 0))
    seconds = scipy.fft.next_fast_len(int(steps.shape[1] / sfreq) + 2, real=True)
    hertz = np.arange(seconds * RATE // 2 + 1) / seconds
    gain = np.exp(-((hertz / (0.8 * BAND[1])) ** 4)) * (1 - np.exp(-((hertz / BAND[0]) ** 2)))
    spectrum = scipy.fft.rfft(steps, round(seconds * sfreq))[:, : len(hertz)]
    trace = scipy.fft.irfft(spectrum * gain[: spectrum.shape[1]], seconds * RATE)[:, :n_out]
    usual = 1.48 * np.median(np.abs(trace[:, :: 1 + n_out // 1024]), axis=1, keepdims=True)
    return trace * _STEPS_A_DEVIATION / np.maximum(usual, 1e-3 * np.abs(trace).max() + 1e-300)


def _landmarks(trace: Array) -> tuple[Array, Array]:
    count = bits_a_channel(len(trace))
    offsets = _SPACING * (np.arange(count) - (count - 1) / 2)
    margin, height = int(offsets[-1]) + _EDGE, np.abs(trace[0])
    if len(height) <= 2 * margin:
        return np.zeros(0, np.uint64), np.zeros(0)
    is_peak = (height == scipy.ndimage.maximum_filter1d(height, _NEIGHBOURHOOD)) & (
        height > _STEPS_A_DEVIATION
    )
    peaks = margin + np.flatnonzero(is_peak[margin:-margin])
    before, at, after = (height[peaks + step] for step in (-1, 0, 1))
    exact = peaks + (before - after) / np.minimum(2 * (before - 2 * at + after), -1e-9)
    times, samples = exact[:, None] + offsets, np.arange(len(height))
    around = np.hstack([np.interp(times, samples, channel) for channel in trace])
    words = packed(around * np.sign(trace[0, peaks])[:, None] > 0)
    # What recurs within one stretch is a rhythm or a test pulse, and tells no recording from
    # another.
    _, first, counts = np.unique(words, return_index=True, return_counts=True)
    return words[first[counts == 1]], exact[first[counts == 1]]
