"""Find stretches that hold the same EEG, in whole or in part, at a cost that grows linearly.

Equal words in two sketches suggest a lag, and the sketches are then compared at that lag. Only
enough pairs are compared to put all stretches that share anything on one clock.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpuemo.core.typing import Array
from gpuemo.data.sketch import BAND, RATE, Sketch, bits_a_channel, packed

#: A stretch that looked like so many others and was none of them is compared no more.
_MOST_MISSES = 8
_COMPARED_SAMPLES = 4 * RATE
#: Of two traces that are copies: the share of signs that agree, and the mean cosine between their
#: phases, over at least so many frequencies that are stronger than the rounding of a trace.
_SIGNS, _PHASES, _LEAST_FREQUENCIES, _STRONG = 0.85, 0.8, 25, 8 * 12**-0.5


class Clocks(NamedTuple):
    """For each stretch: a number that it shares with its copies, and its start in their seconds."""

    number: Array
    start: Array


def shared_clocks(sketches: Sequence[Sketch]) -> Clocks:
    parent, lead = list(range(len(sketches))), [0.0] * len(sketches)

    def root(one: int) -> int:
        path = []
        while parent[one] != one:
            path.append(one)
            one = parent[one]
        for step in reversed(path[:-1]):
            lead[step], parent[step] = lead[step] + lead[parent[step]], one
        return one

    def join(one: int, other: int, seconds: float) -> None:
        """`other` starts so many seconds after `one`."""
        if (first := root(one)) != (second := root(other)):
            parent[second], lead[second] = first, lead[one] + seconds - lead[other]

    for overlap in _at_the_edges(sketches):
        join(*overlap)
    misses: Counter[int] = Counter()
    for one, other, place, other_place in _suggestions(sketches):
        if root(one) == root(other) or max(misses[one], misses[other]) >= _MOST_MISSES:
            continue
        if _are_alike(sketches[one].trace, sketches[other].trace, place, other_place):
            join(one, other, (place - other_place) / RATE)
        else:
            misses.update((one, other))
    return Clocks(np.array([root(one) for one in range(len(sketches))]), np.array(lead))


def _suggestions(sketches: Sequence[Sketch]) -> Iterator[tuple[int, int, float, float]]:
    """Two stretches and a place in each, first where the most words nearby vote for one lag."""
    words = np.concatenate([one.words for one in sketches])
    order = np.argsort(words, kind="stable")
    owners = np.repeat(np.arange(len(sketches)), [len(one.words) for one in sketches])[order]
    places = np.concatenate([one.places for one in sketches])[order]
    at = np.flatnonzero(np.diff(words[order]) == 0)
    lags, regions = (places[at] - places[at + 1]) // 4, places[at] // _COMPARED_SAMPLES
    ballots = np.column_stack([owners[at], owners[at + 1], lags, regions])
    _, first, votes = np.unique(ballots, axis=0, return_index=True, return_counts=True)
    for one in at[first[np.argsort(-votes, kind="stable")]]:
        yield int(owners[one]), int(owners[one + 1]), float(places[one]), float(places[one + 1])


def _are_alike(one: Array, other: Array, place: float, other_place: float) -> bool:
    """Signs alone would be fooled by one strong rhythm, and phases alone by one large spike."""
    before = min(place, other_place, _COMPARED_SAMPLES // 2)
    after = min(one.shape[1] - place, other.shape[1] - other_place, _COMPARED_SAMPLES // 2)
    if len(one) != len(other):
        return False
    offsets = np.arange(-int(before), int(after) - 1)
    a, b = _around(one, place, offsets), _around(other, other_place, offsets)
    is_live = a.any(axis=1) | b.any(axis=1)
    if np.mean((a * b)[is_live] > 0) < _SIGNS:
        return False
    taper, hertz = np.hanning(a.shape[1]), np.fft.rfftfreq(a.shape[1], 1 / RATE)
    spectra = np.fft.rfft(np.array([a, b]) * taper)[..., (hertz >= BAND[0]) & (hertz <= BAND[1])]
    is_strong = np.abs(spectra).max(axis=0) > _STRONG * np.linalg.norm(taper)
    phases = np.angle(spectra[0] * spectra[1].conj())[is_strong]
    return len(phases) >= _LEAST_FREQUENCIES and np.cos(phases).mean() >= _PHASES


def _around(trace: Array, peak: float, offsets: Array) -> Array:
    """The trace between its samples, with the peak pointing up."""
    samples, share = int(peak) + offsets, peak % 1
    values = (1 - share) * trace[:, samples] + share * trace[:, samples + 1]
    return values * np.sign(trace[0, round(peak)])


def _at_the_edges(sketches: Sequence[Sketch]) -> Iterator[tuple[int, int, float]]:
    """Overlaps too short for a trace to show: one stretch's very samples end another."""
    firsts = {index: _edge_words(one.head, one.sfreq, 1) for index, one in enumerate(sketches)}
    owners = {int(words[0]): index for index, words in firsts.items() if len(words)}
    known = np.sort(np.array([*owners, 0], np.uint64))
    for index, sketch in enumerate(sketches):
        words = _edge_words(sketch.tail, sketch.sfreq)
        nearest = known[np.minimum(np.searchsorted(known, words), len(known) - 1)]
        for place in np.flatnonzero((nearest == words) & (words != 0))[-_MOST_MISSES:]:
            other, shared = owners[int(words[place])], sketch.tail[:, place:]
            if other != index and _are_equal(shared, sketches[other].head[:, : shared.shape[1]]):
                yield index, other, (sketch.n_samples - 1 - shared.shape[1]) / sketch.sfreq


def _edge_words(steps: Array, sfreq: float, most: int | None = None) -> Array:
    """From each sample on, whether the signal rises, at about the trace's rate."""
    stride = max(1, round(sfreq / RATE))
    span = stride * bits_a_channel(len(steps))
    if steps.shape[1] < span:
        return np.zeros(0, np.uint64)
    rises = steps > 1e-4 * np.abs(steps).mean(axis=1, keepdims=True)
    runs = sliding_window_view(rises, span, axis=1)[:, :most, ::stride]
    return packed(runs.swapaxes(0, 1).reshape(runs.shape[1], -1))


def _are_equal(one: Array, other: Array) -> bool:
    """But for a gain, and for float32's rounding."""
    if one.shape != other.shape:
        return False
    a, b = (part - part.mean(axis=1, keepdims=True, dtype=float) for part in (one, other))
    powers = (a * a).sum(axis=1) * (b * b).sum(axis=1)
    is_varied = len(np.unique(one[0])) > 4  # unlike a ramp or a square wave
    return is_varied and bool(np.all((a * b).sum(axis=1) ** 2 >= (1 - 1e-6) * powers))
