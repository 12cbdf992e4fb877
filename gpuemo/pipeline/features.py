"""Features as one value: an array, with its row table and its names."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gpuemo.backend import cuda
from gpuemo.core.typing import Array
from gpuemo.estimators.subset import Rows, take
from gpuemo.store.files import writing


@dataclass(frozen=True, eq=False)
class Features:
    #: In memory, on the device, or mapped from disk.
    values: Array
    #: Its index has each row's number in the whole table, of which a shard holds only a part.
    rows: pd.DataFrame
    #: Of the values in a row, or in each segment of a row.
    names: Sequence[str] = ()

    def __getitem__(self, numbers: Array) -> Rows:
        return take(self.values, np.searchsorted(self.rows.index, numbers))

    def by_channel(self, channels: Sequence[str]) -> "Features":
        """Each channel of a window as a row of its own. An image keeps its axis of planes."""
        count, shape = len(self.rows) * len(channels), self.values.shape
        values = self.values.reshape(count, *((1, *shape[2:]) if len(shape) > 2 else (-1,)))
        return Features(values, channel_rows(self.rows, channels))

    def on_device(self) -> "Features":
        """On the GPU if that leaves most of its memory free, and otherwise as they are."""
        if not cuda.has_room_for(self.values.nbytes):
            return self
        return replace(self, values=cuda.cupy().asarray(self.values))


def channel_rows(rows: pd.DataFrame, channels: Sequence[str]) -> pd.DataFrame:
    repeated = rows.loc[rows.index.repeat(len(channels))]
    positions = np.tile(np.arange(len(channels)), len(rows))
    repeated.index = repeated.index * len(channels) + positions
    return repeated.assign(channel=np.array(channels)[positions])


class Collector:
    """Joins parts into one array: in memory if they fit in `room` bytes, else in a mapped file."""

    def __init__(self, shape: tuple[int, ...], room: int, folder: Path | None) -> None:
        self.shape, self._filled = shape, 0
        self._folder = folder or Path(tempfile.gettempdir())
        self.resident = size if (size := 4 * int(np.prod(shape))) <= room else 0
        self._array = np.empty(shape if self.resident else 0, np.float32)
        if not self.resident:
            with writing(self._folder):  # it has no name, so even a killed run leaves nothing
                self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115

    def add(self, part: Array) -> None:
        if self.resident:
            self._array[self._filled : self._filled + len(part)] = part
        else:
            with writing(self._folder):
                self._file.write(np.ascontiguousarray(part, np.float32).data)
                self._file.flush()
        self._filled += len(part)

    def finish(self) -> Array:
        if self.resident:
            return self._array
        with self._file:
            return np.memmap(self._file, np.float32, "r", shape=self.shape)
