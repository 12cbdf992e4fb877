"""Turn what a recording says not to use into gaps."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.data.readers.tables import tidy
from gpuemo.data.recording import Gap, Recording

#: MNE drops whatever starts with "bad", which would take a class of that name as well.
_ARTEFACT = re.compile(r"BAD($|[^A-Z].*)|[Bb]ad(_.*| [Ii]nterval.*| boundary)")
_SEAM = re.compile(r"((bad|edge) )?boundary|new segment(/.*)?", re.IGNORECASE)


def is_event(description: str) -> bool:
    return not (_ARTEFACT.fullmatch(description) or _SEAM.fullmatch(description))


def without_spoilt(recording: Recording, classes: Collection[str]) -> Recording:
    """Without its NaN and its `BAD_` spans, and with a gap of no length at each seam."""
    n_samples, half = recording.data.shape[1], 0.5 / recording.sfreq
    marks = [
        a
        for a in recording.annotations
        if not is_event(a.description) and tidy(a.description) not in classes
    ]
    is_finite = np.isfinite(recording.data)
    if is_finite.all() and not marks:
        return recording
    for channel in np.flatnonzero(is_finite.mean(axis=1) <= 0.5)[:1]:
        raise GpuemoError(
            f"{recording.source} has NaN or infinity in channel {recording.channels[channel]} for "
            "half of its length or more. Name the other channels to leave it out."
        )
    kept, times = np.array(is_finite.all(axis=0)), recording.times(np.arange(n_samples))
    lost = np.zeros(n_samples + 1)  # the seconds that are missing before each sample
    is_break = np.zeros(n_samples + 1, bool)
    for sample, seconds in recording.gaps:
        lost[sample], is_break[sample] = seconds, True
    for onset, duration, description in marks:
        first, last = np.searchsorted(times, [onset - half, onset + duration - half])
        is_break[first] = True
        if not _SEAM.fullmatch(description):
            kept[first:last] = False
    if spans := sorted({one.description for one in marks if not _SEAM.fullmatch(one.description)}):
        notify(f"Spans marked {listing(spans)} were left out, as gaps.")
    if not kept.any():
        raise GpuemoError(f"All of {recording.source} is marked BAD_, or is NaN.")
    lost[:-1] += ~kept / recording.sfreq
    is_break[:-1] |= ~kept
    places = np.append(0, np.cumsum(kept))  # where each sample's gap will be
    missing = np.bincount(places, lost)
    gaps = tuple(
        Gap(sample, float(missing[sample]))
        for sample in np.unique(places[is_break]).tolist()
        if missing[sample] or 0 < sample < places[-1]
    )
    return replace(recording, data=recording.data[:, kept], gaps=gaps)
