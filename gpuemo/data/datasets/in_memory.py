"""Data that is already in Python: trials or arrays."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, notify
from gpuemo.data.datasets.base import Dataset
from gpuemo.data.readers import units
from gpuemo.data.rows import ROW_COLUMNS, complete_rows
from gpuemo.data.trial import Trial

_DESCRIPTION = ["subject", "session", "trial", "stimulus", "group"]
#: What tables often call these two.
_ALSO_CALLED = {"subject": "subj|particip|person|patient", "trial": "trial|block"}
ROWS = (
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
    named = [
        replace(trial, subject=trial.subject or "1", trial=trial.trial or f"#{number}")
        for number, trial in enumerate(trials, start=1)
    ]
    units.question((trial.data for trial in named[:: 1 + len(named) // 8]), "The data")
    return InMemory(trials=named)


@takes(
    X="Signals `(n, channels, samples)` in microvolts, or a list of signals of any lengths.",
    y="A label for each signal.",
    sfreq="The sampling rate, in Hz.",
    channels="The channels' names; by default `ch1`, `ch2` and so on.",
    rows=ROWS,
    unit="The unit of `X`: `V`, `mV`, `uV` or `nV`.",
)
def from_arrays(
    X: Any,
    y: Any,
    sfreq: float,
    channels: Sequence[str] | None = None,
    rows: Any = None,
    unit: str = "uV",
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
    table, given = described_rows(rows, len(X))
    descriptions = table[_DESCRIPTION].join(_clock(table, given))
    factor = units.factor_given(unit)
    signals = X if factor == 1 else (factor * np.asarray(signal) for signal in X)
    trials = from_trials(
        Trial(signal, sfreq, tuple(channels), label, **description)
        for signal, label, description in zip(
            signals, labels_as_text(y), descriptions.to_dict("records"), strict=True
        )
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


def described_rows(rows: Any, n_rows: int) -> tuple[pd.DataFrame, list[str]]:
    """A table with each description as text, and the columns that were given."""
    given = pd.DataFrame(rows)
    spelled = {name: str(name).lower() for name in given if str(name).lower() in ROW_COLUMNS}
    given = given.rename(columns={k: v for k, v in spelled.items() if v not in given})
    for name in ("subject", "trial"):
        others = [str(one) for one in given if one not in ROW_COLUMNS]
        alike = [one for one in others if re.search(_ALSO_CALLED[name], one, re.IGNORECASE)]
        if name not in given and alike:
            notify(
                f"The rows have no column {name!r}. Did you mean {alike[0]!r}? If so, rename it."
            )
    table = complete_rows(None if rows is None else given, n_rows)
    for name in ("subject", "trial"):
        for index in np.flatnonzero(table[name].isna())[:1]:
            raise GpuemoError(f"Row {index} has no {name}. Give every signal one.")
    texts = {name: [_text(value) for value in table[name]] for name in _DESCRIPTION}
    return table.assign(**texts).replace({"subject": {"": "1"}}), list(given)


def labels_as_text(y: Any) -> list[str]:
    labels = np.fromiter(y, object) if isinstance(y, list | tuple) else np.asarray(y, object)
    if labels.ndim > 1 and labels.shape[1:] != (1,):
        raise GpuemoError(f"Give one label for each signal, and no table of shape {labels.shape}.")
    texts = [_text(label) for label in labels.ravel()]
    if "" in texts and len(set(texts)) > 1:
        raise GpuemoError(f"Signal {texts.index('')} has no label. Leave it out, or give it one.")
    return texts


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode()
    return "" if np.ndim(value) == 0 and pd.isna(value) else str(value)
