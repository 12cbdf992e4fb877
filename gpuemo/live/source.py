"""Where live samples come from, and the source that plays a recording."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from gpuemo.core.typing import Array
from gpuemo.data import Recording

#: A source gives something this often, in seconds, so that the display and Ctrl-C stay alive.
TICK = 0.05
_SECONDS_AT_ONCE = 1.0


class Chunk(NamedTuple):
    #: `(channels, samples)` in µV. It has no samples while the source is silent.
    samples: Array
    #: The seconds that went missing just before it.
    lost: float = 0.0
    #: Each sample's time on Lab Streaming Layer's clock, if it came from there.
    stamps: Array | None = None
    #: The seconds for which nothing has come.
    silence: float = 0.0

    def part(self, start: int, stop: int | None = None) -> "Chunk":
        stamps = None if self.stamps is None else self.stamps[start:stop]
        return Chunk(self.samples[:, start:stop], 0.0 if start else self.lost, stamps)


class Source(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def sfreq(self) -> float: ...

    @property
    def channels(self) -> Sequence[str]: ...

    def __iter__(self) -> Iterator[Chunk]:
        """Each time, all that has arrived since the last."""


@dataclass(frozen=True, eq=False)
class Replay:
    recording: Recording
    #: Whether to take as long as the recording did.
    realtime: bool

    @property
    def name(self) -> str:
        return self.recording.source

    @property
    def sfreq(self) -> float:
        return self.recording.sfreq

    @property
    def channels(self) -> Sequence[str]:
        return self.recording.channels

    def __iter__(self) -> Iterator[Chunk]:
        began, end = time.monotonic(), 0.0
        for number, stretch in enumerate(self.recording.cut()):
            # A break of unknown length must still keep windows from spanning it.
            lost, sent = max(stretch.onset - end, bool(number) / self.sfreq), 0
            while sent < stretch.data.shape[1]:
                due = sent + round(_SECONDS_AT_ONCE * self.sfreq)
                if self.realtime:
                    time.sleep(TICK)
                    due = int((time.monotonic() - began - stretch.onset) * self.sfreq)
                if due > sent:
                    yield Chunk(stretch.data[:, sent:due], 0.0 if sent else lost)
                    sent = due
                elif not sent:
                    yield Chunk(stretch.data[:, :0], silence=time.monotonic() - began - end)
            end = stretch.onset + stretch.data.shape[1] / self.sfreq
