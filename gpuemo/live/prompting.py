"""Record a person's calibration from a source, one class after another."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain

import numpy as np

from gpuemo.core.errors import GpuemoError
from gpuemo.core.typing import Array
from gpuemo.data import Trial
from gpuemo.live.source import Chunk, Source

#: Is told a class, whether it is being recorded or only announced, and the seconds that are left.
Prompt = Callable[[str, bool, float], None]


def record(
    source: Source, classes: Sequence[str], seconds: float, pause: float, prompt: Prompt
) -> tuple[list[Trial], Iterator[Chunk]]:
    """The labelled stretches, and the chunks that follow them. Only samples that come count."""
    chunks: Iterator[Chunk] = iter(source)
    trials = []
    for label in classes:
        for is_recorded, length in ((False, pause), (True, seconds)):
            left, parts = round(length * source.sfreq), []
            while left > 0:
                prompt(label, is_recorded, left / source.sfreq)
                if (chunk := next(chunks, None)) is None:
                    raise GpuemoError(
                        f"{source.name} ended during the calibration, which needs "
                        f"{len(classes) * (pause + seconds):g} s."
                    )
                if chunk.samples.shape[1] > left:
                    chunks = chain([chunk.part(left)], chunks)
                parts.append(chunk.part(0, left))
                left -= chunk.samples.shape[1]
            if is_recorded:
                trials += [
                    Trial(data, source.sfreq, tuple(source.channels), label, source=source.name)
                    for data in _stretches(parts)
                ]
    return trials, chunks


def _stretches(chunks: Sequence[Chunk]) -> list[Array]:
    """What lies between gaps and NaNs."""
    hole = np.full((len(chunks[0].samples), 1), np.nan)
    signal = np.hstack([part for one in chunks for part in (hole[:, : one.lost > 0], one.samples)])
    edges = np.flatnonzero(np.diff(np.r_[0, np.isfinite(signal).all(axis=0), 0]))
    return [signal[:, start:stop] for start, stop in edges.reshape(-1, 2)]
