"""The row table, which says where each row of an array came from.

Its columns are subject, session, trial, stimulus, group and label (text), and start and stop
(seconds). Tables made by gpuemo also have recording, which rows on one clock share, and signal,
a digest of the stretch.
"""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.core.errors import GpuemoError
from gpuemo.core.typing import Array

TRIAL_KEY = ["subject", "session", "trial"]
ROW_COLUMNS = [*TRIAL_KEY, "stimulus", "group", "start", "stop"]


def natural_sorted(values: Iterable[Any]) -> list[Any]:
    """Distinct values in the order that people expect: 1, 2, 10."""

    def key(value: Any) -> tuple[list[Any], str]:
        parts = re.split(r"(\d+)", str(value))
        return [int(part) if i % 2 else part.casefold() for i, part in enumerate(parts)], str(value)

    return sorted(set(values), key=key)


def complete_rows(rows: Any, n_rows: int) -> pd.DataFrame:
    """A table with every column. Unless it says otherwise, each row is a trial of one person."""
    table = pd.DataFrame(index=range(n_rows)) if rows is None else pd.DataFrame(rows)
    if len(table) != n_rows:
        raise GpuemoError(f"The row table has {len(table)} rows, and the data has {n_rows}.")
    table = table.reset_index(drop=True)
    defaults = dict.fromkeys(ROW_COLUMNS, "") | {
        "trial": np.arange(n_rows),
        "start": 0.0,
        "stop": 0.0,
    }
    return table.assign(**{name: value for name, value in defaults.items() if name not in table})


def codes(rows: pd.DataFrame, columns: list[str]) -> Array:
    """A number for each distinct combination of the columns, in order of first appearance."""
    return rows.groupby(columns, sort=False, dropna=False).ngroup().to_numpy()


def trial_codes(rows: pd.DataFrame) -> Array:
    return codes(rows, TRIAL_KEY)


def clock_codes(rows: pd.DataFrame) -> Array:
    """Rows share a clock within a trial, and across the trials that were cut from one recording."""
    trials = trial_codes(rows)
    if "recording" not in rows:
        return trials
    return pd.factorize(np.where(rows.recording == "", -1 - trials, codes(rows, ["recording"])))[0]


def stratified_folds(units: Array, strata: Array, k: int, rng: np.random.Generator) -> Array:
    """A fold in `0..k-1` for each row. Whole units are dealt out, stratum by stratum, like cards.

    The answer depends on the units alone, not on how many rows each has.
    """
    _, first_rows, unit_of_row = np.unique(units, return_index=True, return_inverse=True)
    shuffled = rng.permutation(len(first_rows))
    dealt = shuffled[np.argsort(np.asarray(strata)[first_rows][shuffled], kind="stable")]
    folds = np.empty(len(dealt), int)
    folds[dealt] = np.arange(len(dealt)) % k
    return folds[unit_of_row]


def inner_splits(
    rows: pd.DataFrame, y: Array, k: int, seed: int, *, by_subject: bool = True
) -> list[tuple[Array, Array]]:
    """Up to k splits of training rows, by person where there are several and else by trial.

    A split whose training side lacks a class is left out, so there may be none.
    """
    subjects = codes(rows, ["subject"])
    if by_subject and subjects.max() > 0:
        units, strata = subjects, np.zeros(len(y))
    else:
        units, strata = trial_codes(rows), y
    folds = stratified_folds(units, strata, k, np.random.default_rng(seed))
    splits = [(np.flatnonzero(folds != f), np.flatnonzero(folds == f)) for f in np.unique(folds)]
    return [(train, test) for train, test in splits if set(y[train]) == set(y)]
