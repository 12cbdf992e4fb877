"""The contents of one file, and how trials are cut from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gpuemo._typing import Array
from gpuemo.data.trial import Trial
from gpuemo.errors import GpuemoError


class Gap(NamedTuple):
    sample: int  #: the first sample after the gap
    seconds: float  #: how much time is missing; 0 where that is unknown


class Annotation(NamedTuple):
    onset: float
    duration: float
    description: str


@dataclass(frozen=True, eq=False)
class Recording:
    data: Array  #: `(channels, samples)`, in microvolts
    sfreq: float
    channels: list[str]
    source: str = ""
    left_out: tuple[str, ...] = ()  #: the channels and columns that are not EEG
    gaps: tuple[Gap, ...] = ()
    annotations: tuple[Annotation, ...] = ()

    @property
    def duration(self) -> float:
        """In seconds, gaps included."""
        return float(self.data.shape[1] / self.sfreq + sum(gap.seconds for gap in self.gaps))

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
            raise GpuemoError(f"{self.source} has no samples in {start:g}-{stop:g} s.")
        return stretches
