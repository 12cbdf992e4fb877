"""Data that is already in Python: trials, arrays or MNE Epochs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gpuemo.core.errors import GpuemoError
from gpuemo.data.datasets.base import Dataset
from gpuemo.data.readers.mne_formats import eeg_picks
from gpuemo.data.rows import complete_rows
from gpuemo.data.trial import Trial

_DESCRIPTION = ["subject", "session", "trial", "stimulus", "group"]


@dataclass(frozen=True, kw_only=True)
class InMemory(Dataset):
    name = "memory"

    trials: Sequence[Trial] = field(repr=False)

    def all_subjects(self) -> Iterable[str]:
        return [trial.subject for trial in self.trials]

    def read(self, subject: str) -> Iterator[Trial]:
        return (trial for trial in self.trials if trial.subject == subject)


def from_trials(trials: Iterable[Trial]) -> Dataset:
    """Trials without a subject are of one person; those without a `trial` each count as one."""
    return InMemory(
        trials=[
            replace(trial, subject=trial.subject or "1", trial=trial.trial or f"#{number}")
            for number, trial in enumerate(trials, start=1)
        ]
    )


def from_arrays(
    X: Any, y: Any, sfreq: float, channels: Sequence[str] | None = None, rows: Any = None
) -> Dataset:
    """Signals `(n, channels, samples)` in microvolts, or a list of them, and their labels.

    `rows` is a table or mapping with any of subject, session, trial, stimulus and group. Give
    `trial` wherever several signals were cut from one recording.
    """
    if len(X) != len(y) or not len(X):
        raise GpuemoError(f"Give one label for each signal; got {len(y)} for {len(X)}.")
    if channels is None:
        shape = np.shape(X[0])
        if len(shape) != 2 or shape[0] > shape[1]:
            raise GpuemoError(
                f"Each signal must be (channels, samples); got {shape}. Transpose it?"
            )
        channels = [f"ch{index + 1}" for index in range(shape[0])]
    descriptions = (
        complete_rows(rows, len(X))[_DESCRIPTION].replace({"subject": {"": "1"}}).to_dict("records")
    )
    return from_trials(
        Trial(signal, sfreq, tuple(channels), label, **description)
        for signal, label, description in zip(X, y, descriptions, strict=True)
    )


def from_epochs(epochs: Any, rows: Any = None) -> Dataset:
    """MNE Epochs, labelled by their event names. `rows` defaults to their metadata."""
    picks, channels = eeg_picks(epochs.info, "The epochs", None)
    signals = epochs.get_data(picks, verbose="error") * 1e6
    names = {code: name for name, code in epochs.event_id.items()}
    return from_arrays(
        signals,
        [names[code] for code in epochs.events[:, 2]],
        epochs.info["sfreq"],
        channels,
        epochs.metadata if rows is None else rows,
    )
