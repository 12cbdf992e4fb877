"""The leak audit: computed from the rows on each side of each fold, not from protocol names."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.backend.arrays import divide
from gpuemo.core.declaring import takes
from gpuemo.core.errors import listing
from gpuemo.core.typing import Array, Json
from gpuemo.data.channels import find_channels
from gpuemo.data.rows import TRIAL_KEY, clock_codes, codes, complete_rows, trial_codes

_LEAKS = {
    "same_trial": "{} of the test rows come from a trial that also has training rows, so a "
    "model can score by recognising the trial.",
    "same_moment": "{} of the test rows overlap in time with a training row of the same recording.",
    "duplicate": "{} of the test rows belong to an exact copy of a training trial.",
}
#: A channel is the label if the label explains this much of its variance, samples and all.
_ALL_BUT_EQUAL = 0.5
#: In µV. EEG varies more than this within a trial, even where its offset happens to follow labels.
_STILL = 1.0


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
        Each leak has a `kind`, the `share` of test rows that it touches, and a `message`.

    Examples
    --------
    >>> [leak["kind"] for leak in find_leaks({"trial": [1, 1, 2]}, [([0], [1, 2])])]
    ['same_trial']
    """
    rows = complete_rows(rows, len(pd.DataFrame(rows)))
    trials, clocks = trial_codes(rows), clock_codes(rows)
    signals = codes(rows, ["signal"]) if "signal" in rows else trials
    start, stop = rows.start.to_numpy(), rows.stop.to_numpy()
    touched, n_tested = dict.fromkeys(_LEAKS, 0), 0
    for train, test, *_ in splits:
        same_trial = np.isin(trials[test], trials[train])
        touched["same_trial"] += same_trial.sum()
        touched["same_moment"] += _overlaps(clocks, start, stop, train, test).sum()
        touched["duplicate"] += (np.isin(signals[test], signals[train]) & ~same_trial).sum()
        n_tested += len(test)
    leaks = [
        finding(kind, _LEAKS[kind].format(share_in_words(count / n_tested)), count / n_tested)
        for kind, count in touched.items()
        if count
    ]
    message = (
        "Scaling, embedding or feature selection was fitted on all rows, the test rows included."
    )
    return leaks + [finding("fitted_on_all", message, 1.0)] * fitted_on_all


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
    rows: pd.DataFrame, splits: Iterable[Sequence[Any]], calibration: pd.DataFrame
) -> list[Json]:
    """Test rows that share a moment or a copied signal with the rows that calibrate."""
    if not len(calibration):
        return []
    both, aside = pd.concat([rows, calibration]), len(rows) + np.arange(len(calibration))
    test = np.concatenate([test for _, test, *_ in splits])
    shared = _overlaps(clock_codes(both), both.start.to_numpy(), both.stop.to_numpy(), aside, test)
    windows = codes(both, ["signal", "window"])
    share = float(np.mean(shared | np.isin(windows[test], windows[aside])))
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


def finding(kind: str, message: str, share: float) -> Json:
    return {"kind": kind, "share": float(share), "message": message}


def share_in_words(share: float) -> str:
    return f"{100 * share:.0f} %" if share >= 0.01 else "Under 1 %"


def _overlaps(recordings: Array, start: Array, stop: Array, train: Array, test: Array) -> Array:
    # With the recordings laid end to end on one clock, one sorted search serves them all.
    offsets = recordings * (stop.max() - start.min() + 1)
    start, stop = start + offsets, stop + offsets
    in_order = np.asarray(train)[np.argsort(start[train])]
    reach = np.concatenate([[-np.inf], np.maximum.accumulate(stop[in_order])])
    tolerance = 4e-3  # windows on either side of a cut may share a rounded sample
    return reach[np.searchsorted(start[in_order], stop[test] - tolerance)] > start[test] + tolerance
