"""Label EEG as it arrives."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.backend.arrays import past_the_gate
from gpuemo.backend.threads import serial_blas
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_positive, listing, notify, warning_once
from gpuemo.core.journal import keep_journal
from gpuemo.core.typing import Array
from gpuemo.data import Trial
from gpuemo.data.channels import find_channels
from gpuemo.data.readers import units
from gpuemo.models.fusion import fused
from gpuemo.pipeline.member import Member
from gpuemo.pipeline.quality import Quality, unlikeness
from gpuemo.pipeline.screening import Screen, answers, note_a_low_rate

OK, GAP, NOT_A_NUMBER, LATE = "ok", "gap", "nan", "late"
OUT_OF_RANGE, ARTEFACT = "out of range", "artefact"
#: At least this much of the past is filtered with a window, so that a band from 1 Hz has settled.
_LEAD_SECONDS = 2.0
_CHUNK = {
    "chunk": "The next samples, `(channels, samples)`, of any length.",
    "lost": "How many seconds of samples went missing just before them.",
}


class Stream:
    """A model on a signal that is still being recorded, as `Model.stream` returns it.

    No answer uses a sample later than its window's end, and none depends on how the samples were
    cut into chunks.

    Examples
    --------
    >>> import gpuemo
    >>> stream = gpuemo.train("de", "synthetic", cache=False).stream(step=2)
    >>> signal = gpuemo.data.DATASETS["synthetic"]().load("07")[0].data
    >>> len(stream.push(signal[:, :500]))
    0
    >>> stream.push(signal[:, 500:800])[["stop", "predicted", "state"]].values.tolist()
    [[4.0, 'calm', 'ok'], [6.0, 'calm', 'ok']]
    """

    def __init__(
        self,
        members: Sequence[Member],
        classes: Sequence[str],
        screen: Screen,
        sfreq: float,
        channels: Sequence[str],
        step: float,
        unit: str,
    ) -> None:
        self._members, self._classes, self._screen = members, list(classes), screen
        self._sfreq, self._factor = check_positive("sfreq", sfreq), units.factor_given(unit)
        self._step = max(1.0, check_positive("step", step) * sfreq)
        self._picks = find_channels(screen.context.channels, list(channels), "The stream")
        self._n_channels, self._seconds = len(channels), window_seconds(members, screen)
        self._most_leads = math.ceil(_LEAD_SECONDS / self._seconds)
        self._length, self._n_kept = self._samples(1), self._samples(1 + self._most_leads)
        self._recent = np.zeros((len(self._picks), 0))
        self._n_samples = self._n_windows = 0
        #: The sample after the last that was lost or NaN, which of those it was, and the first
        #: sample that may lead a window.
        self._whole_from, self._fault, self._sound_from = 0, GAP, 0
        self._is_judged = False
        note_a_low_rate(sfreq, screen.context.sfreq)
        noise = np.random.default_rng(0).normal(0, 10, (len(self._picks), self._n_kept))
        with keep_journal(quiet=True):  # so that every kernel is compiled before the first sample
            for n_leads in {0, self._most_leads}:
                self._probabilities(noise[:, : self._samples(1 + n_leads)], n_leads)
        self._nothing = self._table([])

    @takes(_CHUNK)
    def push(self, chunk: Any, *, lost: float = 0.0) -> pd.DataFrame:
        """Take in more of the signal.

        Returns
        -------
        pandas.DataFrame
            A row for each window that is now finished, with the columns of `Model.predict` and a
            `state`. Unless that is `ok`, the row has no class, and the state says why: `gap`,
            `nan`, `flat` with the channels, `out of range` or `artefact`.
        """
        return self._take(chunk, lost, is_late=False)

    @takes(_CHUNK)
    def pass_over(self, chunk: Any, *, lost: float = 0.0) -> pd.DataFrame:
        """Take in more of the signal without labelling it, in order to catch up.

        Returns
        -------
        pandas.DataFrame
            As `push` does, with the state `late` in place of a class. Later windows are the same
            as if this had been pushed.
        """
        return self._take(chunk, lost, is_late=True)

    def _take(self, chunk: Any, lost: float, is_late: bool) -> pd.DataFrame:
        samples = np.asarray(chunk, np.float64)
        if samples.ndim != 2 or len(samples) != self._n_channels:
            advice = " Transpose it." if samples.shape[1:] == (self._n_channels,) else ""
            raise GpuemoError(
                f"A chunk must have shape ({self._n_channels} channels, samples); got "
                f"{samples.shape}.{advice}"
            )
        rows = self._skip(round(check_positive("lost", lost) * self._sfreq)) if lost else []
        samples = self._factor * samples[self._picks]
        while samples.shape[1]:
            wanted = self._next_end - self._n_samples
            self._append(samples[:, :wanted])
            samples = samples[:, wanted:]
            if self._n_samples == self._next_end:
                rows.append(self._finish(is_late))
        return self._table(rows) if rows else self._nothing.copy()

    @property
    def _next_end(self) -> int:
        return round(self._n_windows * self._step) + self._length

    def _samples(self, n_windows: int) -> int:
        return math.ceil(n_windows * self._seconds * self._sfreq - 1e-6)

    def _append(self, samples: Array) -> None:
        if len(bad := np.flatnonzero(~np.isfinite(samples).all(axis=0))):
            self._whole_from, self._fault = self._n_samples + int(bad[-1]) + 1, NOT_A_NUMBER
        self._recent = np.hstack([self._recent, samples])[:, -self._n_kept :]
        self._n_samples += samples.shape[1]

    def _skip(self, count: int) -> list[tuple[int, str, Array | None]]:
        if not count:
            return []
        rows, until = [], self._n_samples + count
        self._whole_from, self._fault = until, GAP
        while self._next_end <= until:
            self._n_samples = self._next_end
            rows.append(self._finish())
        self._n_samples = until
        return rows

    def _finish(self, is_late: bool = False) -> tuple[int, str, Array | None]:
        """The window that ends with the latest sample: its end, its state and its probabilities."""
        end, self._n_windows = self._n_samples, self._n_windows + 1
        if end - self._length < self._whole_from:
            return end, self._fault, None
        if (state := self._state(self._recent[:, -self._length :])) != OK:
            self._sound_from = end  # its steps would ring on through the filters
            return end, state, None
        if is_late:
            return end, LATE, None
        room = end - max(self._whole_from, self._sound_from)
        n_leads = sum(self._samples(2 + count) <= room for count in range(self._most_leads))
        found = self._probabilities(self._recent[:, -self._samples(1 + n_leads) :], n_leads)
        return end, ARTEFACT if found is None else OK, found

    def _state(self, window: Array) -> str:
        screen, quality = self._screen, Quality.of(window, self._sfreq)
        if flat := screen.flat_channels(quality):
            return f"flat: {listing(flat, 4)}"
        if not self._is_judged:
            self._is_judged = True
            units.question([window], "The stream")
            if screen.trained_on and (how := unlikeness([quality], screen.trained_on)):
                notify(f"The stream begins far from anything that the model was trained on: {how}.")
        return OUT_OF_RANGE if quality.is_out_of(screen.expected) else OK

    def _probabilities(self, signal: Array, n_leads: int) -> Array | None:
        """Of the last window of a signal that is so many windows longer; None for an artefact."""
        screen, length = self._screen, self._screen.windows.length or 0
        trial = Trial(signal, self._sfreq, screen.context.channels)
        crop = [-(1 + n_leads) * self._seconds, None]  # resampling may give a sample more
        limits, found = replace(screen.preprocess, crop=crop), []
        with past_the_gate(), serial_blas(), warning_once():
            for member in self._members:
                method, context = member.recipe.method, member.context
                steps = replace(member.recipe.preprocess, crop=crop)
                batch = steps.apply_batch([trial], method.encodes_on(context))
                encoded = method.encode_batch(replace(batch, lead=n_leads * length), context)
                found.append(member.of_encoded(np.asarray(encoded[0], np.float32), self._classes))
        if (limits.reject or limits.flat) and limits.spoilt(limits.apply(trial).data[:, -length:]):
            return None
        return fused(found)[0]

    def _table(self, rows: Sequence[tuple[int, str, Array | None]]) -> pd.DataFrame:
        ends = np.array([end for end, _, _ in rows], float)
        unknown = np.full(len(self._classes), np.nan)
        found = np.reshape(
            [unknown if own is None else own for *_, own in rows], (-1, len(unknown))
        )
        table = answers(
            np.column_stack([ends - self._length, ends]) / self._sfreq, found, self._classes
        )
        table["state"] = pd.array([state for _, state, _ in rows], "str")
        return table


def window_seconds(members: Sequence[Member], screen: Screen) -> float:
    """Refuses a model with a step that needs more than the latest few seconds."""
    if screen.windows.length is None:
        raise GpuemoError(
            "This model labels whole trials, so it cannot label a stream. Train it with "
            "method.window in seconds, and for spsp with method.variant=words."
        )
    for recipe in (member.recipe for member in members):
        steps = recipe.preprocess
        reasons = {
            "preprocess.remove_blinks fits ICA to a whole recording": steps.remove_blinks,
            "preprocess.interpolate=auto judges a whole recording": steps.interpolate == "auto",
            "preprocess.baseline needs a trial's baseline": steps.baseline,
            "method.subtract_baseline needs a trial's baseline": getattr(
                recipe.method, "subtract_baseline", 0
            ),
        }
        for reason in (reason for reason, applies in reasons.items() if applies):
            raise GpuemoError(f"This model cannot label a stream: {reason}. Train it without that.")
    return screen.windows.length / screen.context.sfreq
