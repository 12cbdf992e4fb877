"""MNE's Raw and Epochs as recordings. They take this way whether they come from a file or not."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpuemo.backend.memory import check_fits
from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.typing import Array
from gpuemo.data.readers import columns, markers, units
from gpuemo.data.readers.spoilt import is_event
from gpuemo.data.recording import Annotation, Gap, Recording


def is_raw(thing: Any) -> bool:
    return hasattr(thing, "info") and hasattr(thing, "first_samp")


def is_epochs(thing: Any) -> bool:
    return hasattr(thing, "info") and hasattr(thing, "events")


def in_volts(signals: Any, picks: Sequence[int], source: str) -> Array:
    """Some channels of a Raw or of Epochs, which stay as they are, with pending projections."""
    names = {signals.ch_names[index] for index in picks}
    pending = [
        one["desc"]
        for one in signals.info["projs"]
        if not one["active"] and names & set(one["data"]["col_names"])
    ]
    if pending:
        notify(f"{source} had projections pending, which were applied: {listing(pending)}.")
        import mne

        with mne.use_log_level("error"):
            signals = signals.copy().load_data().apply_proj()
    return signals.get_data(picks, verbose="error")


def eeg_picks(info: Any, source: str, channels: columns.Wanted) -> tuple[list[int], list[str]]:
    names, kinds = info.ch_names, info.get_channel_types()
    typed = [index for index, kind in enumerate(kinds) if kind == "eeg"]
    picks, standard = columns.pick(names, channels, source, candidates=typed)
    if bad := [names[index] for index in picks if names[index] in info["bads"]]:
        notify(f"Kept channels that are marked bad: {listing(bad)}. See preprocess.interpolate.")
    return picks, standard


def from_raw(
    raw: Any,
    source: str,
    channels: columns.Wanted = None,
    unit: str | None = None,
    stored: str = "V",
) -> Recording:
    picks, names = eeg_picks(raw.info, source, channels)
    check_fits(source, 8 * len(picks) * int(raw.n_times))
    data = _in_microvolts(in_volts(raw, picks, source), stored, unit, source)
    others = columns.left_out(raw.ch_names, picks)
    recording = Recording(data, float(raw.info["sfreq"]), names, source, others)
    # Where there are annotations, a trigger channel only repeats them.
    annotations = annotations_of(raw) or tuple(sorted(_triggers(raw, recording)))
    return replace(recording, annotations=annotations)


def annotations_of(raw: Any) -> tuple[Annotation, ...]:
    return tuple(
        Annotation(
            float(one["onset"] - raw.first_time), float(one["duration"]), str(one["description"])
        )
        for one in raw.annotations
    )


def _triggers(raw: Any, recording: Recording) -> Iterator[Annotation]:
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    lines = [name for name, kind in kinds if kind == "stim"]
    summed = [name for name in lines if name in ("STI 014", "STI101")]  # of the single lines
    for name in summed[:1] or lines:
        codes = markers.trigger_codes(raw.get_data([name], verbose="error")[0])
        is_switch = (
            not columns.is_marker(name) and codes.max() == 1
        )  # EGI has a line for each event
        yield from markers.events(recording, np.where(codes, name, "") if is_switch else codes)


def from_epochs(
    epochs: Any,
    source: str,
    channels: columns.Wanted = None,
    unit: str | None = None,
    stored: str = "V",
    labels: Sequence[str] | None = None,
) -> Recording:
    """End to end, with a seam between any two. Each has an annotation, from its event on."""
    epochs = epochs if epochs.preload else epochs.copy().drop_bad(verbose="error")
    if not len(epochs):
        raise GpuemoError(f"{source} holds no epochs; MNE has dropped them all.")
    picks, names = eeg_picks(epochs.info, source, channels)
    data = _in_microvolts(np.hstack(list(in_volts(epochs, picks, source))), stored, unit, source)
    sfreq, length = float(epochs.info["sfreq"]), len(epochs.times)
    before = int(np.sum(epochs.times < -0.5 / sfreq))
    before = before if before < length - 1 else 0  # else the time before the event is the subject
    if labels is None:
        by_code = {code: name for name, code in epochs.event_id.items()}
        labels = [by_code[code] for code in epochs.events[:, 2]]
    annotations = [
        Annotation((index * length + before) / sfreq, (length - before) / sfreq, label)
        for index, label in enumerate(labels)
    ]
    seams = tuple(Gap(index * length, 0.0) for index in range(1, len(annotations)))
    marks, others = (*annotations, *_spoilt_spans(epochs)), columns.left_out(epochs.ch_names, picks)
    return Recording(data, sfreq, names, source, others, seams, marks, lead_in=before / sfreq)


def _spoilt_spans(epochs: Any) -> Iterator[Annotation]:
    """What is marked `BAD_` within epochs that MNE has kept."""
    if epochs.annotations is None or all(map(is_event, epochs.annotations.description)):
        return
    seconds = len(epochs.times) / epochs.info["sfreq"]
    for index, marks in enumerate(epochs.get_annotations_per_epoch()):
        for onset, duration, description in marks:
            start, stop = np.clip(np.array([onset, onset + duration]) - epochs.tmin, 0, seconds)
            if not is_event(description) and stop > start:
                yield Annotation(index * seconds + start, stop - start, str(description))


def _in_microvolts(volts: Array, stored: str, unit: str | None, source: str) -> Array:
    volts *= 1e6 / (units.factor_of(stored) or 1)
    return units.in_microvolts(volts, [stored] * len(volts), unit, source)
