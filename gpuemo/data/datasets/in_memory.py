"""Data that is already in Python: trials, arrays or MNE Epochs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, notify, suggestion
from gpuemo.data.datasets.base import Dataset
from gpuemo.data.readers.mne_formats import eeg_picks
from gpuemo.data.rows import ROW_COLUMNS, complete_rows
from gpuemo.data.trial import Trial

_DESCRIPTION = ["subject", "session", "trial", "stimulus", "group"]
_ROWS = (
    "A table or mapping with any of subject, session, trial, stimulus and group. Give `trial`, "
    "which signals that were cut from one trial share, or the audit cannot check for that. With "
    "`start`, and `recording` if there are several, each signal has its time in the recording."
)


@dataclass(frozen=True, kw_only=True)
class InMemory(Dataset):
    name = "memory"

    trials: Sequence[Trial] = field(repr=False)
    has_trial_names: bool = field(default=True, repr=False)

    @property
    def knows_trials(self) -> bool:
        return self.has_trial_names

    def all_subjects(self) -> Iterable[str]:
        return [trial.subject for trial in self.trials]

    def read(self, subject: str) -> Iterator[Trial]:
        return (trial for trial in self.trials if trial.subject == subject)


@takes(
    trials="Those without a subject are of one person, and each without a `trial` counts as one."
)
def from_trials(trials: Iterable[Trial]) -> Dataset:
    """Make a data set of trials.

    Returns
    -------
    Dataset
        For `gpuemo.evaluate`, `gpuemo.train` and `gpuemo.extract`.

    Examples
    --------
    >>> trial = Trial(np.eye(2, 256), 128, ("Fz", "Cz"), "calm", subject="anna")
    >>> from_trials([trial]).chosen_subjects()
    ['anna']
    """
    return InMemory(
        trials=[
            replace(trial, subject=trial.subject or "1", trial=trial.trial or f"#{number}")
            for number, trial in enumerate(trials, start=1)
        ]
    )


@takes(
    X="Signals `(n, channels, samples)` in microvolts, or a list of signals of any lengths.",
    y="A label for each signal.",
    sfreq="The sampling rate, in Hz.",
    channels="The channels' names; by default `ch1`, `ch2` and so on.",
    rows=_ROWS,
)
def from_arrays(
    X: Any, y: Any, sfreq: float, channels: Sequence[str] | None = None, rows: Any = None
) -> Dataset:
    """Make a data set of arrays.

    Returns
    -------
    Dataset
        For `gpuemo.evaluate`, `gpuemo.train` and `gpuemo.extract`.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(0, 10, (4, 2, 256))
    >>> from_arrays(X, ["calm", "tense"] * 2, 128, rows={"subject": list("aabb")}).chosen_subjects()
    ['a', 'b']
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
    table, given = complete_rows(rows, len(X)), list(pd.DataFrame(rows))
    for name in ("subject", "trial"):
        if name not in given and (hint := suggestion(name, set(given) - set(ROW_COLUMNS))):
            notify(f"The rows have no column {name!r}, so it is not known.{hint} If so, rename it.")
    descriptions = table[_DESCRIPTION].replace({"subject": {"": "1"}}).join(_clock(table, given))
    trials = from_trials(
        Trial(signal, sfreq, tuple(channels), label, **description)
        for signal, label, description in zip(X, y, descriptions.to_dict("records"), strict=True)
    )
    return replace(trials, has_trial_names="trial" in given)  # type: ignore[call-arg]


def _clock(table: pd.DataFrame, given: Sequence[str]) -> pd.DataFrame:
    """Where trials are named, or times come twice, `start` may count from each trial's start."""
    key = [name for name in ("subject", "session", "recording") if name in table]
    starts = pd.to_numeric(table.start, errors="coerce")
    is_one_clock = "trial" not in given and not table.duplicated([*key, "start"]).any()
    if "start" not in given or starts.isna().any() or not (is_one_clock or "recording" in given):
        return table[[]]
    return pd.DataFrame(
        {"onset": starts, "recording": table[key].astype(str).agg("/".join, axis=1)}
    )


@takes(
    epochs="MNE Epochs. Their event names are the labels.",
    rows=f"{_ROWS} By default it is the epochs' metadata.",
)
def from_epochs(epochs: Any, rows: Any = None) -> Dataset:
    """Make a data set of MNE Epochs.

    Returns
    -------
    Dataset
        Their EEG channels, in microvolts.

    Examples
    --------
    >>> import mne
    >>> volts = np.random.default_rng(0).normal(0, 1e-5, (4, 2, 256))
    >>> epochs = mne.EpochsArray(volts, mne.create_info(["Fz", "Cz"], 128, "eeg"), verbose=False)
    >>> len(from_epochs(epochs).load("1"))
    4
    """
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
