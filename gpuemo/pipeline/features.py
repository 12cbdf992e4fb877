"""Features as one value: an array, with its row table."""

import math
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from gpuemo.backend import memory
from gpuemo.core.typing import Array
from gpuemo.estimators.subset import Rows, take
from gpuemo.store.files import writing


@dataclass(frozen=True, eq=False)
class Features:
    #: In memory, on the device, or mapped from disk.
    values: Array
    #: Its index has each row's number in the whole table, of which a shard holds only a part.
    rows: pd.DataFrame
    #: Of the windows that only calibrate, where a fold still needs them.
    calibration: "Features | None" = None
    #: Centrings that were fitted on these very values, for the next fold that needs the same.
    centrings: dict[bytes, Any] = field(default_factory=dict)

    def __getitem__(self, numbers: Array) -> Rows:
        return take(self.values, np.searchsorted(self.rows.index, numbers))

    def by_channel(self, channels: Sequence[str]) -> "Features":
        """Each channel of a window as a row of its own. An image keeps its axis of planes."""
        count, shape = len(self.rows) * len(channels), self.values.shape
        values = self.values.reshape(count, *((1, *shape[2:]) if len(shape) > 2 else (-1,)))
        calibration = self.calibration and self.calibration.by_channel(channels)
        return Features(values, channel_rows(self.rows, channels), calibration)

    def on_device(self) -> "Features":
        """On the GPU if that leaves most of its memory free, and otherwise as they are."""
        return replace(self, values=memory.to_device_if_it_fits(self.values))


def channel_rows(rows: pd.DataFrame, channels: Sequence[str]) -> pd.DataFrame:
    repeated = rows.loc[rows.index.repeat(len(channels))]
    positions = np.tile(np.arange(len(channels)), len(rows))
    repeated.index = repeated.index * len(channels) + positions
    return repeated.assign(channel=np.array(channels)[positions])


def mapped_if_large(values: Array, folder: Path | None) -> Array:
    """So that a fold does not hold both all of its features and the copy that it trains on."""
    if values.nbytes <= memory.feature_budget():
        return values
    collector = Collector(values.shape, 0, folder)
    collector.add(values)
    return np.asarray(collector.finish())


class Collector:
    """Joins parts into one array: in memory if they fit in `room` bytes, else in a mapped file.

    The file is in `folder`, or else, or once that is full, in the system's temporary folder.
    """

    def __init__(self, shape: tuple[int, ...], room: int, folder: Path | None) -> None:
        self.shape, self._filled = shape, 0
        self.resident = size if (size := 4 * math.prod(shape)) <= room else 0
        self._array = np.empty(shape if self.resident else 0, np.float32)
        self._folders = [*([folder] if folder else []), Path(tempfile.gettempdir())]
        self._file: IO[bytes] | None = None

    def add(self, part: Array) -> None:
        if self.resident:
            self._array[self._filled : self._filled + len(part)] = part
        else:
            self._write(np.ascontiguousarray(part, np.float32))
        self._filled += len(part)

    def finish(self) -> Array:
        if self._file is None:
            return self._array
        with self._file:
            return np.memmap(self._file, np.float32, "r", shape=self.shape)

    def _write(self, part: Array) -> None:
        if len(self._folders) > 1:
            with suppress(OSError):
                return self._append(part)
            del self._folders[0]
            with writing(self._folders[0]):
                self._move()
        with writing(self._folders[0]):
            return self._append(part)

    def _append(self, part: Array) -> None:
        self._file = self._file or self._new_file()
        rest = part.data.cast("B")
        while len(rest):
            rest = rest[self._file.write(rest) :]

    def _move(self) -> None:
        """Take the whole parts so far to a file in the next folder."""
        if full := self._file:
            with full:
                full.truncate(4 * self._filled * math.prod(self.shape[1:]))
                full.seek(0)
                self._file = None
                while block := full.read(memory.HOST_BATCH_BYTES):
                    self._append(np.frombuffer(block, np.uint8))

    def _new_file(self) -> IO[bytes]:
        """It has no name, so even a killed run leaves nothing."""
        return tempfile.TemporaryFile(dir=self._folders[0], buffering=0)
