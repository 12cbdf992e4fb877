"""Windows that are replaced by their surrogates as they are cut."""

from dataclasses import dataclass

import numpy as np
import xxhash

from gpuemo import ops
from gpuemo.backend import cuda
from gpuemo.core.typing import Array
from gpuemo.data.batch import Batch
from gpuemo.data.windows import Windows


@dataclass(frozen=True)
class SurrogateWindows(Windows):
    """So a method that filters whole trials before it cuts them meets no seams between windows."""

    #: One for each trial. They come from its signal, and so are the same in any batch or shard.
    seeds: tuple[int, ...] = ()
    backend: str = "auto"

    @classmethod
    def of(cls, windows: Windows, batch: Batch, backend: str) -> "SurrogateWindows":
        seeds = tuple(
            xxhash.xxh3_64_intdigest(
                np.ascontiguousarray(trial.data).data, batch.surrogate_seed or 0
            )
            for trial in batch.trials
        )
        own = "cpu" if backend == "cuda" and not cuda.on_device(batch.data) else backend
        return cls(windows.length, windows.step, windows.first, seeds, own)

    def cut(self, signal: Array) -> Array:
        """Of `(trials, ..., T)`. All channels and bands of a window get the same phases."""
        windows = super().cut(signal)
        seeds = np.array(self.seeds, np.uint64) + np.arange(len(windows), dtype=np.uint64)[:, None]
        sets = windows.reshape(*seeds.shape, -1, windows.shape[-1])
        return ops.surrogate(sets, seeds, backend=self.backend).reshape(windows.shape)
