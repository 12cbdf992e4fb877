"""Events from a trigger channel or a marker column."""

from collections.abc import Iterator

import numpy as np

from gpuemo.core.typing import Array
from gpuemo.data.recording import Annotation, Recording

#: A code that is held for less than this many seconds marks a moment, and has no duration.
_PULSE = 0.5
_BIOSEMI_TRIGGERS = 0xFFFF  # the bits above report on the amplifier


def trigger_codes(values: Array, *, has_status_bits: bool = False) -> Array:
    """Each sample's code, with 0 for none. A port's open pins make it idle at some other level."""
    codes = np.nan_to_num(values).round().astype(np.int64)
    codes = codes & _BIOSEMI_TRIGGERS if has_status_bits else codes
    levels, counts = np.unique(codes, return_counts=True)
    if 0 in levels or counts.max() < 0.8 * len(codes):
        return codes
    idle = levels[counts.argmax()]
    return np.where(codes == idle, 0, np.where(codes & idle == idle, codes & ~idle, codes))


def events(recording: Recording, marks: Array) -> Iterator[Annotation]:
    """One for each run of a code or a word in `marks`, which has one for each sample."""
    return runs(marks, recording.times(np.arange(len(marks))), recording.sfreq)


def runs(marks: Array, times: Array, sfreq: float) -> Iterator[Annotation]:
    edges = np.flatnonzero(marks[1:] != marks[:-1]) + 1
    firsts, ends = np.append(0, edges), np.append(edges, len(marks))
    starts, stops = times[firsts], times[ends - 1] + 1 / sfreq
    for first, end, start, stop in zip(firsts, ends, starts.tolist(), stops.tolist(), strict=True):
        if marks[first]:
            is_held = end - first >= _PULSE * sfreq
            yield Annotation(start, stop - start if is_held else 0.0, str(marks[first]))
