"""The leak audit: computed from the rows on each side of each fold, not from protocol names."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.backend.arrays import divide
from gpuemo.core.declaring import takes
from gpuemo.core.errors import listing, notify, suggestion
from gpuemo.core.typing import Array, Json
from gpuemo.data import Corpus
from gpuemo.data.channels import find_channels
from gpuemo.data.rows import ROW_COLUMNS, TRIAL_KEY, clock_codes, codes, complete_rows, trial_codes

_LEAKS = {
    "same_trial": "{} of the test rows come from a trial that also has training rows, so a "
    "model can score by recognising the trial.",
    "same_moment": "{} of the test rows overlap in time with a training row of the same recording. "
    "Signals that overlap must be of one trial.",
    "duplicate": "{} of the test rows are copies of training rows, perhaps rounded, rescaled, "
    "shifted or resampled. gpuemo inspect lists them.",
}
UNKNOWN_TRIALS = (
    "whether test and training rows were cut from one trial, as the rows lack a column `trial`."
)
#: A channel is the label if the label explains this much of its variance, samples and all.
_ALL_BUT_EQUAL = 0.5
#: In µV. EEG varies more than this within a trial, even where its offset happens to follow labels.
_STILL = 1.0
#: In seconds. Windows on either side of a cut may share a rounded sample, and the lag between two
#: copies is known only to a few samples.
_ROUNDING, _LAG_ERROR = 4e-3, 0.03


@takes(
    rows="The row table: a DataFrame or mapping with any of `subject`, `session`, `trial`, `start` "
    "and `stop`.",
    splits="`(train, test)` pairs of row numbers, as a scikit-learn splitter gives them.",
    fitted_on_all="Whether scaling or selection was fitted before the split.",
)
def find_leaks(
    rows: Any, splits: Iterable[Sequence[Any]], *, fitted_on_all: bool = False
) -> list[Json]:
    """What connects the test rows of some splits with their training rows.

    Returns
    -------
    list of dict
        Each leak has a `kind`, the `share` of test rows that it touches, and a `message`. A warning
        names whatever the rows do not let it check. If that is whether a trial is on both sides,
        the list is never empty: for want of a leak, it has an entry of kind `not_checked`. Copies
        show only in the signals, which `gpuemo.evaluate` compares.

    Examples
    --------
    >>> rows = {"trial": [1, 1, 2], "start": [0, 4, 0], "stop": [4, 8, 4]}
    >>> [leak["kind"] for leak in find_leaks(rows, [([0], [1, 2])])]
    ['same_trial']
    """
    given = pd.DataFrame(rows)
    has = {name for name in given if given[name].notna().all() and (given[name] != "").all()}
    table, numbers = complete_rows(given, len(given)), np.arange(len(given))
    pairs = [(numbers[train], numbers[test]) for train, test, *_ in splits if len(test)]
    if not pairs:
        return [not_checked("anything, as there are no splits with test rows.")]
    has_times = {"start", "stop"} <= has
    if not has_times:
        table = table.assign(start=0.0, stop=0.0)
    elif "trial" not in given and "recording" not in given:
        table = table.assign(recording=codes(table, ["subject", "session"]))
    leaks = leaks_between(table, pairs) + ([fitted_before_split()] if fitted_on_all else [])
    if "subject" in has and held_out(table, pairs).startswith("people"):
        return leaks
    if not has_times:
        notify("Not checked: whether rows overlap in time, as they lack `start` and `stop`.")
    if "trial" not in has:
        gap = not_checked(UNKNOWN_TRIALS + suggestion("trial", set(given) - set(ROW_COLUMNS)))
        notify(gap["message"])
        return leaks or [gap]
    return leaks


def leaks_between(rows: pd.DataFrame, splits: Sequence[Sequence[Any]]) -> list[Json]:
    """For a complete row table, which may have the columns of `with_copies`."""
    trials, overlaps = trial_codes(rows), _Overlaps(rows)
    signals = codes(rows, ["signal"]) if "signal" in rows else trials
    is_copy = rows.is_copy.to_numpy() if "is_copy" in rows else np.zeros(len(rows), bool)
    touched, n_tested = dict.fromkeys(_LEAKS, 0), 0
    for train, test, *_ in splits:
        same_trial, same_eeg = np.isin(trials[test], trials[train]), overlaps.in_signal(train, test)
        is_same = np.isin(signals[test], signals[train]) | (same_eeg & is_copy[test])
        touched["same_trial"] += same_trial.sum()
        touched["same_moment"] += (
            overlaps.in_time(train, test) | (same_eeg & ~is_copy[test])
        ).sum()
        touched["duplicate"] += (is_same & ~same_trial).sum()
        n_tested += len(test)
    return [
        finding(kind, _LEAKS[kind].format(share_in_words(count / n_tested)), count / n_tested)
        for kind, count in touched.items()
        if count
    ]


def with_copies(rows: pd.DataFrame, corpus: Corpus) -> pd.DataFrame:
    """With each row's place on the clock that its stretch shares with all that hold its EEG."""
    stretch, clocks = rows.stretch.to_numpy(), corpus.clocks
    shift = (clocks.start - corpus.table.onset.to_numpy())[stretch]
    return rows.assign(clock=clocks.number[stretch], lag=shift, is_copy=corpus.is_copy[stretch])


def blind_spots(corpus: Corpus, rows: pd.DataFrame, splits: Sequence[Sequence[Any]]) -> list[Json]:
    """What the audit could not look at in this data."""
    found = []
    if not corpus.dataset.knows_trials and not held_out(rows, splits).startswith("people"):
        found.append(not_checked(UNKNOWN_TRIALS))
    is_short = ~corpus.table.sketch.map(lambda one: one.is_long_enough).to_numpy(bool)[rows.stretch]
    if share := float(is_short.mean()):
        reason = f"{share_in_words(share).lower()} of the rows come from signals too short to tell"
        found.append(not_checked(f"whether signals are inexact copies, as {reason}.", share))
    return found


def held_out(rows: pd.DataFrame, splits: Sequence[Sequence[Any]]) -> str:
    """The largest thing that no split has on both sides: a key of `verdict.HELD_OUT`."""

    def is_apart(*columns: str) -> bool:
        units = codes(rows, list(columns))
        return not any(np.isin(units[test], units[train]).any() for train, test, *_ in splits)

    if is_apart("subject"):
        return (
            "people_and_clips" if (rows.stimulus != "").all() and is_apart("stimulus") else "people"
        )
    if is_apart("subject", "session"):
        return "sessions"
    return "trials" if is_apart(*TRIAL_KEY) else "windows"


def calibration_leaks(
    rows: pd.DataFrame,
    splits: Iterable[Sequence[Any]],
    calibration: pd.DataFrame,
    *,
    labelled: bool = False,
) -> list[Json]:
    """Test rows that share a moment or a signal with the calibration, or if `labelled`, a trial."""
    if not len(calibration):
        return []
    both, aside = pd.concat([rows, calibration]), len(rows) + np.arange(len(calibration))
    test = np.concatenate([test for _, test, *_ in splits])
    overlaps = _Overlaps(both)
    shared = overlaps.in_time(aside, test) | overlaps.in_signal(aside, test)
    for units in (codes(both, ["signal", "window"]), *([trial_codes(both)] if labelled else [])):
        shared |= np.isin(units[test], units[aside])
    share = float(shared.mean())
    message = f"{share_in_words(share)} of the test rows also took part in the calibration."
    return [finding("calibration_scored", message, share)] if share else []


def label_channels(stretches: pd.DataFrame, channels: Sequence[str]) -> list[Json]:
    """Channels that stand still within a trial, at a level that gives its label away."""
    picks = {own: find_channels(channels, own, "") for own in dict.fromkeys(stretches.channels)}
    means, deviations = (
        pd.DataFrame([row[picks[own]] for row, own in zip(column, stretches.channels, strict=True)])
        for column in (stretches.means, stretches.deviations)
    )
    explained = means.groupby(stretches.label).transform("mean").var(ddof=0).to_numpy()
    total = (means.var(ddof=0) + (deviations**2).mean()).to_numpy()
    is_label = (divide(explained, total) > _ALL_BUT_EQUAL) & (deviations.median() < _STILL)
    names = np.array(channels)[is_label & (means.nunique() > 1)]
    message = (
        f"Channel {listing(names)} all but equals the label, so it is no EEG. "
        "Leave it out with dataset.channels."
    )
    return [finding("label_channel", message, 1.0)] if len(names) else []


def fitted_before_split(what: str = "Scaling, embedding or feature selection") -> Json:
    return finding("fitted_on_all", f"{what} was fitted on all rows, the test rows included.", 1.0)


def finding(kind: str, message: str, share: float) -> Json:
    return {"kind": kind, "share": float(share), "message": message}


def not_checked(what: str, share: float = 1.0) -> Json:
    return finding("not_checked", f"Not checked: {what}", share)


def share_in_words(share: float) -> str:
    return f"{100 * share:.0f} %" if share >= 0.01 else "Under 1 %"


class _Overlaps:
    """Which test rows share a moment with a training row."""

    def __init__(self, rows: pd.DataFrame) -> None:
        start, stop = rows.start.to_numpy(float), rows.stop.to_numpy(float)
        self._in_time = _end_to_end(clock_codes(rows), start, stop)
        self._in_signal = None
        if "clock" in rows and rows.clock.nunique() < rows.stretch.nunique():
            lag = rows.lag.to_numpy()
            self._in_signal = _end_to_end(rows.clock.to_numpy(), start + lag, stop + lag)

    def in_time(self, train: Array, test: Array) -> Array:
        """By the times that the data states."""
        return _reached(*self._in_time, train, test, _ROUNDING)

    def in_signal(self, train: Array, test: Array) -> Array:
        """By what the signals themselves show."""
        if self._in_signal is None:
            return np.zeros(len(test), bool)
        return _reached(*self._in_signal, train, test, _LAG_ERROR)


def _end_to_end(clocks: Array, start: Array, stop: Array) -> tuple[Array, Array]:
    """With the recordings laid end to end on one clock, one sorted search serves them all."""
    offsets = clocks * (stop.max() - start.min() + 1)
    return start + offsets, stop + offsets


def _reached(start: Array, stop: Array, train: Array, test: Array, tolerance: float) -> Array:
    in_order = np.asarray(train)[np.argsort(start[train])]
    reach = np.concatenate([[-np.inf], np.maximum.accumulate(stop[in_order])])
    return reach[np.searchsorted(start[in_order], stop[test] - tolerance)] > start[test] + tolerance
