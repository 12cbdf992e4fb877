"""The events of an XDF file's marker streams, on the clock of its EEG."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpuemo.core.errors import listing, notify
from gpuemo.core.typing import Array
from gpuemo.data.readers import markers
from gpuemo.data.readers.xdf_streams import Stream
from gpuemo.data.recording import Annotation, Recording

_KINDS = re.compile("mark|trig|event|stim", re.IGNORECASE)
_VALUE = re.compile("value|code|label|mark|trig|event|stim", re.IGNORECASE)
_CLOCK = re.compile("time|stamp|duration|index|count", re.IGNORECASE)
#: In seconds. A marker that comes this little before the first sample is taken to start with it.
_JUST_BEFORE = 0.1


def holds_markers(stream: Stream) -> bool:
    is_irregular = not stream.rate and (stream.is_text or stream.values.dtype.kind in "iu")
    return bool(is_irregular or _KINDS.search(stream.kind))


def events(stream: Stream, recording: Recording, stamps: Array) -> Iterator[Annotation]:
    """`stamps` are those of the recording's samples."""
    if not len(stream.stamps):
        return
    title = f"stream {stream.name!r} of {recording.source}"
    values, onsets = _column(stream, title), _on_clock_of(recording, stamps, stream.stamps)
    if stream.rate and _is_sampled(stream):
        marks = np.array([_word(one) for one in values], object)
        marks[np.isin(marks, ["0", "nan"])] = ""
        if not stream.is_text and (values % 1 == 0).all():
            marks = markers.trigger_codes(values)
        found = list(markers.runs(marks, onsets, stream.rate))
    else:
        pairs = zip(onsets.tolist(), values, strict=True)
        found = [Annotation(onset, 0.0, _word(value)) for onset, value in pairs]
    if early := [one.onset for one in found if -_JUST_BEFORE <= one.onset < 0]:
        notify(
            f"Moved {len(early)} of the markers of {title} to the EEG's first sample: they lie "
            f"outside the EEG, up to {-1e3 * min(early):.0f} ms before that."
        )
    inside = [one for one in found if -_JUST_BEFORE <= one.onset <= recording.duration]
    if len(inside) < len(found):
        beyond = [max(-one.onset, one.onset - recording.duration) for one in {*found} - {*inside}]
        notify(
            f"Left out {len(found) - len(inside)} of the {len(found)} markers of {title}: they lie "
            f"outside the EEG, by {min(beyond):.4g} to {max(beyond):.4g} s."
            + ("" if inside else " That stream may be on another clock.")
        )
    yield from (one._replace(onset=max(one.onset, 0.0)) for one in inside)


def _is_sampled(stream: Stream) -> bool:
    """Some programs state a rate for a stream that they write to only when something happens."""
    steps = np.diff(stream.stamps)
    is_steady = len(steps) > 0 and abs(steps.mean() * stream.rate - 1) < 0.5
    return is_steady and 2 * np.mean(stream.values[1:] == stream.values[:-1], axis=0).max() > 1


def _column(stream: Stream, title: str) -> Array:
    """Of several, the one that is named as a value, or else the first that is no clock."""
    columns, labels = stream.values.T, stream.labels
    if len(columns) == 1:
        return columns[0]

    def rank(index: int) -> tuple[bool, ...]:
        own = columns[index]
        rises = not stream.is_text and len(own) > 1 and bool((np.diff(own) > 0).all())
        is_clock = bool(_CLOCK.search(labels[index])) or (rises and bool((own % 1).any()))
        return is_clock, not _VALUE.search(labels[index]), rises, len(set(own)) == 1

    chosen = min(range(len(columns)), key=rank)
    notify(f"Of the columns of {title} ({listing(labels)}), {labels[chosen]} gave the events.")
    return columns[chosen]


def _word(value: Any) -> str:
    return value if isinstance(value, str) else f"{float(str(value)):.12g}"


def _on_clock_of(recording: Recording, stamps: Array, moments: Array) -> Array:
    """Each moment as the time of the sample that it fell on, since the two clocks drift apart."""
    on_time = np.minimum.accumulate(stamps[::-1] - np.arange(len(stamps))[::-1] / recording.sfreq)
    on_time = on_time[::-1] + np.arange(len(stamps)) / recording.sfreq
    times = recording.times(np.arange(len(stamps)))
    return moments + np.interp(moments, on_time, times - on_time)
