"""LabRecorder's XDF files."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.data.readers import columns, markers, timestamps, units, xdf_markers
from gpuemo.data.readers.xdf_streams import Stream, read_streams
from gpuemo.data.recording import MIN_SFREQ, Gap, Recording


def read_xdf(
    path: Path, sfreq: float | None, channels: columns.Wanted, unit: str | None, name: str | None
) -> Recording:
    streams, source = read_streams(path), str(path)
    pieces = _eeg_stream(path, streams, name)
    first, stamps = pieces[0], np.concatenate([one.stamps for one in pieces])
    values = np.concatenate([one.values for one in pieces], dtype=np.float64).T
    typed = [index for index, kind in enumerate(first.kinds) if kind == "eeg"]
    picks, names = columns.pick(first.labels, channels, source, values.__getitem__, typed or None)
    stated = [first.units[index] for index in picks]
    clocks = [timestamps.read_clock(one.stamps) for one in pieces]
    rate = timestamps.settle_rate(source, clocks[0], sfreq, first.rate or None)
    gaps, begin = list(clocks[0].gaps), 0
    for (before, piece), clock in zip(pairwise(pieces), clocks[1:], strict=True):
        begin += len(before.stamps)
        gaps.append(Gap(begin, max(0.0, piece.stamps[0] - before.stamps[-1] - 1 / rate)))
        gaps += [Gap(begin + sample, seconds) for sample, seconds in clock.gaps]
    data = units.in_microvolts(np.ascontiguousarray(values[picks]), stated, unit, source)
    others = columns.left_out(first.labels, picks)
    recording = Recording(data, rate, names, source, others, tuple(gaps))
    annotations = [
        event
        for index, label in enumerate(first.labels)
        if columns.is_marker(label)
        for event in markers.events(recording, markers.trigger_codes(values[index]))
    ]
    for other in (one for one in streams if all(one is not piece for piece in pieces)):
        if xdf_markers.holds_markers(other):
            annotations += xdf_markers.events(other, recording, stamps)
        elif len(other.stamps) and (other.is_text or not other.rate):
            notify(
                f"Stream {other} of {path} was not taken for markers, as its type is none of "
                "theirs."
            )
    return replace(recording, annotations=tuple(sorted(annotations)))


def _eeg_stream(path: Path, streams: list[Stream], name: str | None) -> list[Stream]:
    """One stream, or the pieces of one that was restarted, in order."""
    signals = [one for one in streams if len(one.stamps) > 1 and not one.is_text]
    named = [one for one in signals if name in (None, one.name)]
    named = named or [one for one in signals if str(one.number) == str(name)]
    chosen = [one for one in named if one.kind.lower() in ("eeg", "exg")]
    if not chosen and name is not None and len(named) == 1:
        return named
    fast = [one for one in named if one.rate >= MIN_SFREQ and not xdf_markers.holds_markers(one)]
    chosen = sorted(chosen or fast, key=lambda one: one.stamps[0])
    if not chosen:
        which = "" if name is None else f" {name!r}"
        raise GpuemoError(f"{path} has no EEG stream{which}; it has {listing(streams) or 'none'}.")
    if not all(_continues(*pair) for pair in pairwise(chosen)):
        raise GpuemoError(
            f"{path} has several EEG streams: {listing(chosen)}. Choose one with stream=NAME, or "
            "by its number."
        )
    if len(chosen) > 1:
        notify(f"Stream {chosen[0].name!r} of {path} was restarted; its pieces were joined.")
    return chosen


def _continues(before: Stream, after: Stream) -> bool:
    is_alike = all(
        getattr(before, k) == getattr(after, k) for k in ("name", "rate", "labels", "units")
    )
    return is_alike and after.stamps[0] > before.stamps[-1]
