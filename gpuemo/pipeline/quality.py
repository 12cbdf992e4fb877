"""Whether a window is EEG of the kind that a model was trained on."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from gpuemo.core.typing import Array, Json
from gpuemo.data import Corpus

#: In Hz. Nearly every recording has the first, which decides whether a window gets a class.
BANDS = ((4, 30), (1, 4), (4, 13), (13, 30), (30, 45))
#: So many times above or below the known range is no EEG at all, and so many times is unlike it.
_TOO_LOUD, _TOO_QUIET, _UNLIKE = 10, 30, 3
#: A channel is flat if it stands still for so many seconds, or is at its limits half of the time.
_STILL_SECONDS = 0.5
_PEOPLE, _STRETCHES, _WINDOWS, _SECONDS = 12, 12, 8, 4


class Quality(NamedTuple):
    #: Which channels are flat or at their limits.
    is_flat: Array
    #: The amplitude of the median channel in each of `BANDS`, in µV.
    levels: Array

    @classmethod
    def of(cls, window: Array, sfreq: float) -> "Quality":
        """For a window as it was recorded, `(channels, samples)`."""
        changes = np.cumsum(np.diff(window, prepend=np.nan) != 0, axis=1)
        span = min(round(_STILL_SECONDS * sfreq), window.shape[1] - 1)
        is_still = (changes[:, span:] == changes[:, :-span]).any(axis=1)
        at_limits = (window == window.max(1, keepdims=True)) | (
            window == window.min(1, keepdims=True)
        )
        is_flat = is_still | (at_limits.sum(axis=1) > max(window.shape[1] / 2, 8))
        return cls(is_flat, _levels(window if is_flat.all() else window[~is_flat], sfreq))

    def is_out_of(self, known: Sequence[Sequence[float]] | None) -> bool:
        """Whether it is far too loud or too quiet for a range of levels, if there is one."""
        if known is None:
            return False
        return not known[0][0] / _TOO_QUIET <= self.levels[0] <= known[1][0] * _TOO_LOUD


def range_of(qualities: Iterable[Quality]) -> list[list[float]]:
    """The lowest and highest levels, but for one window in a hundred at each end."""
    return np.quantile([one.levels for one in qualities], [0.01, 0.99], axis=0).tolist()


def of_training(corpus: Corpus) -> Json:
    """The `levels` of a sample of windows, and the channels that are mostly `flat` in them."""
    people = _evenly(corpus.table.subject.unique(), _PEOPLE)
    by_person = corpus.table.groupby("subject").groups
    sample = [index for person in people for index in _evenly(by_person[person], _STRETCHES)]
    found = [
        Quality.of(trial.data[:, start : start + length], trial.sfreq)
        for _, trial in corpus.trials(sample)
        if (length := min(round(_SECONDS * trial.sfreq), trial.data.shape[1])) > 1
        for start in _evenly(np.arange(0, trial.data.shape[1] - length + 1, length), _WINDOWS)
    ]
    is_flat = np.mean([one.is_flat for one in found], axis=0) > 0.5
    return {"levels": range_of(found), "flat": np.array(corpus.channels)[is_flat].tolist()}


def unlikeness(qualities: Sequence[Quality], known: Sequence[Sequence[float]]) -> str | None:
    """In words, the band in which the median window lies furthest outside the range, if far."""
    levels = np.median([one.levels for one in qualities], axis=0)
    low, high = np.array(known)
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = np.nan_to_num(np.maximum(levels / high, low / levels), posinf=1e9)
    if factors[worst := int(factors.argmax())] < _UNLIKE:
        return None
    return (
        f"at {BANDS[worst][0]}-{BANDS[worst][1]} Hz it has {levels[worst]:.2g} µV, where training "
        f"had {low[worst]:.2g} to {high[worst]:.2g}"
    )


def _levels(window: Array, sfreq: float) -> Array:
    taper, hertz = np.hanning(window.shape[1] + 2)[1:-1], fft.rfftfreq(window.shape[1], 1 / sfreq)
    spectrum = fft.rfft((window - window.mean(axis=1, keepdims=True)) * taper)
    power = 2 * np.abs(spectrum) ** 2 / (len(taper) * (taper @ taper))
    members = np.array([(hertz >= low) & (hertz < high) for low, high in BANDS], float)
    return np.median(power @ members.T, axis=0) ** 0.5


def _evenly(items: Sequence[int] | Array, most: int) -> list[int]:
    return np.asarray(items)[:: -(-len(items) // most)].tolist()
