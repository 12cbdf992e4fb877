"""Cut a recording into trials at its events."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gpuemo.core.errors import listing, notify
from gpuemo.data.readers.spoilt import is_event
from gpuemo.data.readers.tables import tidy
from gpuemo.data.recording import Annotation, Recording
from gpuemo.data.trial import Trial

_OF_THE_EQUIPMENT = re.compile(r"sync|heartbeat|keep.?alive|battery|impedance", re.IGNORECASE)


def marks_of(recording: Recording, classes: Collection[str] = ()) -> list[Annotation]:
    """Its events in order, without seams and artefacts, unless those are named as classes."""
    marks = sorted(one._replace(description=tidy(one.description)) for one in recording.annotations)
    return [one for one in marks if is_event(one.description) or one.description in classes]


def cut_at_events(
    recording: Recording, named: Mapping[str, str], duration: float | None, run: int, **who: Any
) -> Iterator[Trial]:
    """A trial for each event that is `named`, or if none is, for every event."""
    marks, source = marks_of(recording, named), recording.source
    labels = named or {one.description: one.description for one in marks}
    for name in (name for name in labels if name.lower().startswith("bad") and not named):
        notify(f"{name!r} was taken for a class. Only a name like BAD_blink marks an artefact.")
    number, reach, sample = 0, -math.inf, 1 / recording.sfreq
    for onset, stop, text in _spans(marks, labels, duration, recording):
        if stop > recording.duration + sample or onset < 0:
            fault = "begins before" if onset < 0 else "outlasts"
            notify(f"Left out {text!r} at {onset:g} s: it {fault} {source}.")
            continue
        if stop - onset < sample:
            notify(f"Left out {text!r} at {onset:g} s: nothing of {source} follows it.")
            continue
        if onset < reach - sample / 2:
            notify(f"Annotations overlap in {source}; they count as one trial.")
        else:
            number += 1
        reach = max(reach, stop)
        baseline = baseline_before(recording, onset)
        description = who | {"label": labels[text], "trial": f"{run}.{number}"}
        yield from recording.cut_or_skip(onset, stop, baseline, **description)


def baseline_before(recording: Recording, onset: float) -> tuple[float, float] | None:
    """What an epoch has before its event."""
    if not recording.lead_in:
        return None
    notify(
        f"The {recording.lead_in:.3g} s of each epoch that precede its event are its baseline, and "
        "do not carry its label. preprocess.baseline=prepend joins them to it."
    )
    return max(0.0, onset - recording.lead_in), onset


def _spans(
    marks: Sequence[Annotation],
    labels: Collection[str],
    duration: float | None,
    recording: Recording,
) -> list[tuple[float, float, str]]:
    """An event without a duration lasts until the next mark that is more than background."""
    chosen, spans = [one for one in marks if one.description in labels], []
    background = _background(marks, chosen)
    enders = [one for one in marks if one.description not in background]
    onsets, cut_by = [one.onset for one in enders], dict[str, list[float]]()
    for onset, own, text in chosen:
        stop = onset + (duration or own)
        if stop - onset < 2 / recording.sfreq:
            notify(f"{text!r} has no duration, so lasts until the next annotation.")
            if background:
                notify(f"{listing(sorted(background), 4)} recurs all along, and ends no trial.")
            following = enders[np.searchsorted(onsets, onset + 2 / recording.sfreq) :][:1]
            stop = following[0].onset if following else recording.duration
            for ender in (one.description for one in following if one.description not in labels):
                cut_by.setdefault(ender, []).append(stop - onset)
        spans.append((onset, stop, text))
    if lengths := [length for own in cut_by.values() for length in own]:
        notify(
            f"In {recording.source}, {len(lengths)} trials end at {listing(map(repr, cut_by), 4)}, "
            f"which leaves them {min(lengths):.3g} to {max(lengths):.3g} s. If that is not where "
            "they end, give dataset.duration."
        )
    return spans


def _background(marks: Sequence[Annotation], chosen: Sequence[Annotation]) -> set[str]:
    """The marks of the equipment, and those that come several times from one event to the next."""
    names = {one.description for one in chosen}
    others = [one for one in marks if one.description not in names]
    counts, edges = Counter(one.description for one in others), [one.onset for one in chosen]
    kinds: dict[str, list[Annotation]] = {}
    for one in others:  # a heartbeat may be numbered
        is_unique = counts[one.description] == 1
        kinds.setdefault(
            re.sub(r"\d+", "#", one.description) if is_unique else one.description, []
        ).append(one)
    found = set()
    for kind, own in kinds.items():
        between = np.bincount(
            np.searchsorted(edges, [one.onset for one in own]), None, len(edges) + 1
        )
        if _OF_THE_EQUIPMENT.search(kind) or np.median(between[1:] if len(edges) else 0) >= 3:
            found |= {one.description for one in own}
    return found
