"""LabRecorder's XDF files, through pyxdf."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.typing import Array
from gpuemo.data.readers import columns, markers, timestamps, units
from gpuemo.data.recording import MIN_SFREQ, Annotation, Recording


def read_xdf(
    path: Path, sfreq: float | None, channels: columns.Wanted, unit: str | None, name: str | None
) -> Recording:
    streams = _load(path)
    stream = _eeg_stream(path, streams, name)
    described = _descriptions(stream)
    labels = [_text(own, "label") or f"ch{index + 1}" for index, own in enumerate(described)]
    typed = [index for index, own in enumerate(described) if _text(own, "type").lower() == "eeg"]
    values, times = np.asarray(stream["time_series"], np.float64).T, stream["time_stamps"]
    picks, names = columns.pick(labels, channels, str(path), values.__getitem__, typed or None)
    stated = [_text(described[index], "unit") for index in picks]
    clock = timestamps.read_clock(times)
    recording = Recording(
        units.in_microvolts(np.ascontiguousarray(values[picks]), stated, unit, str(path)),
        timestamps.settle_rate(str(path), clock, sfreq, _rate(stream) or None),
        names,
        str(path),
        columns.left_out(labels, picks),
        tuple(clock.gaps),
    )
    annotations = [
        event
        for index, label in enumerate(labels)
        if columns.is_marker(label)
        for event in markers.events(recording, markers.trigger_codes(values[index]))
    ]
    for other in streams:
        if "marker" in _text(other["info"], "type").lower() or (
            _is_text(other) and not _rate(other)
        ):
            onsets = _on_clock_of(recording, times, other["time_stamps"])
            annotations += [
                Annotation(onset, 0.0, mark[0] if isinstance(mark[0], str) else f"{mark[0]:g}")
                for onset, mark in zip(onsets.tolist(), other["time_series"], strict=True)
                if 0 <= onset <= recording.duration
            ]
    return replace(recording, annotations=tuple(sorted(annotations)))


def _load(path: Path) -> list[Any]:
    import pyxdf

    errors: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        errors.extend([record.getMessage()] * (record.levelno >= logging.ERROR))
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        # Its own smoothing of the stamps would hide losses of under a second.
        streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    finally:
        logger.removeFilter(keep)
    if errors:
        notify(f"{path} is damaged or cut short, and was read as far as it could be ({errors[0]}).")
    return streams


def _eeg_stream(path: Path, streams: list[Any], name: str | None) -> Any:
    signals = [one for one in streams if len(one["time_stamps"]) > 1 and not _is_text(one)]
    if name is None:
        chosen = [one for one in signals if _text(one["info"], "type").lower() in ("eeg", "exg")]
        chosen = chosen or [one for one in signals if _rate(one) >= MIN_SFREQ]
    else:
        chosen = [one for one in signals if _text(one["info"], "name") == name]
    if len(chosen) == 1:
        return chosen[0]
    found = listing(
        f"{_text(one['info'], 'name')!r} ({_text(one['info'], 'type')}, {_rate(one):g} Hz, "
        f"{len(one['time_stamps'])} samples)"
        for one in chosen or streams
    )
    if chosen:
        raise GpuemoError(f"{path} has several EEG streams: {found}. Choose one with stream=NAME.")
    raise GpuemoError(
        f"{path} has no EEG stream{f' {name!r}' * bool(name)}; it has {found or 'none'}."
    )


def _on_clock_of(recording: Recording, stamps: Array, moments: Array) -> Array:
    """Each moment as the time of the sample that it fell on, since the two clocks drift apart."""
    on_time = np.minimum.accumulate(stamps[::-1] - np.arange(len(stamps))[::-1] / recording.sfreq)
    on_time = on_time[::-1] + np.arange(len(stamps)) / recording.sfreq
    times = recording.times(np.arange(len(stamps)))
    return moments + np.interp(moments, on_time, times - on_time)


def _descriptions(stream: Any) -> list[Any]:
    count = stream["time_series"].shape[1]
    try:
        described = stream["info"]["desc"][0]["channels"][0]["channel"]
    except (TypeError, KeyError, IndexError):
        described = []
    return described if len(described) == count else [{}] * count


def _text(node: Any, key: str) -> str:
    return str(((node or {}).get(key) or [""])[0] or "")


def _rate(stream: Any) -> float:
    return float(_text(stream["info"], "nominal_srate") or 0)


def _is_text(stream: Any) -> bool:
    return _text(stream["info"], "channel_format") == "string"
