"""The contents of one file, and how trials are cut from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpuemo.core.errors import GpuemoError, notify
from gpuemo.core.typing import Array
from gpuemo.data.trial import Trial

#: In Hz. Rows that come more slowly than this are summaries, and no EEG.
MIN_SFREQ = 32


class _InAGap(GpuemoError):
    pass


class Gap(NamedTuple):
    sample: int  #: the first sample after the gap
    seconds: float  #: how much time is missing; 0 where that is unknown


class Annotation(NamedTuple):
    onset: float
    duration: float
    description: str


@dataclass(frozen=True, eq=False)
class Recording:
    """The EEG of one file, as `read_recording` returns it.

    Attributes
    ----------
    data : array of shape (channels, samples)
        In microvolts, without the samples that are lost or spoilt.
    sfreq : float
        The sampling rate, in Hz.
    channels : list of str
        Their standard names.
    source : str
        The file, for messages.
    left_out : tuple of str
        The channels and columns that are not EEG.
    gaps : tuple
        For each: the first `sample` after it, and how many `seconds` are missing, if that is known.
    annotations : tuple
        For each event: its `onset` and `duration` in seconds, and its `description`.
    lead_in : float
        For epochs: the seconds that each has before its event, which are its baseline.

    Examples
    --------
    >>> recording = Recording(np.ones((1, 20)), 10, ["Cz"], gaps=(Gap(10, 3.0),))
    >>> [stretch.onset for stretch in recording.cut()]
    [0.0, 4.0]
    """

    data: Array
    sfreq: float
    channels: list[str]
    source: str = ""
    left_out: tuple[str, ...] = ()
    gaps: tuple[Gap, ...] = ()
    annotations: tuple[Annotation, ...] = ()
    lead_in: float = 0.0

    @property
    def duration(self) -> float:
        """In seconds, gaps included."""
        return float(self.data.shape[1] / self.sfreq + sum(gap.seconds for gap in self.gaps))

    def times(self, samples: Any) -> Array:
        """When these samples were taken, in seconds, gaps included."""
        missing = np.cumsum([0.0, *(gap.seconds for gap in self.gaps)])
        passed = np.searchsorted([gap.sample for gap in self.gaps], samples, side="right")
        return samples / self.sfreq + missing[passed]

    def cut_or_skip(self, *times: Any, **description: Any) -> list[Trial]:
        """`cut`, for one trial of many: if it lies wholly in a gap, it is left out with a note."""
        try:
            return self.cut(*times, **description)
        except _InAGap as error:
            notify(f"{error} That trial was left out.")
            return []

    def cut(
        self,
        start: float | None = None,
        stop: float | None = None,
        baseline: Sequence[float] | None = None,
        **description: Any,
    ) -> list[Trial]:
        """The unbroken stretches between two times, each described as `Trial` takes it."""
        if baseline is not None:
            if len(baseline) != 2:
                raise GpuemoError(f"baseline must be [start, stop] in seconds; got {baseline}.")
            stretches = [data for _, data in self._stretches(*baseline)]
            description["baseline"] = max(stretches, key=lambda data: data.shape[1])
        channels = tuple(self.channels)
        return [
            Trial(
                data,
                self.sfreq,
                channels,
                source=self.source,
                recording=self.source,
                onset=onset,
                **description,
            )
            for onset, data in self._stretches(
                start or 0.0, self.duration if stop is None else stop
            )
        ]

    def _stretches(self, start: float, stop: float) -> list[tuple[float, Array]]:
        if not 0 <= start < stop <= self.duration + 1.5 / self.sfreq:
            raise GpuemoError(
                f"{self.source} lasts {self.duration:g} s, so {start:g}-{stop:g} s cannot be cut "
                "from it. Times are in seconds, and start must come before stop."
            )
        stretches, begin, missing = [], 0, 0.0
        for end, seconds in (*self.gaps, Gap(self.data.shape[1], math.inf)):
            first = max(begin, round((start - missing) * self.sfreq))
            last = min(end, round((stop - missing) * self.sfreq))
            if first < last:
                stretches.append((first / self.sfreq + missing, self.data[:, first:last]))
            begin, missing = end, missing + seconds
        if not stretches:
            raise _InAGap(f"{self.source} has no samples in {start:g}-{stop:g} s.")
        return stretches
