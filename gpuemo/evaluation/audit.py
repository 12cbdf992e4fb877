"""The leak audit: computed from the rows on each side of each fold, not from protocol names."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from gpuemo._typing import Array, Json
from gpuemo.data.rows import TRIAL_KEY, codes, complete_rows, trial_codes

_LENGTH_SIGNIFICANCE = 0.01
_LEAKS = {
    "same_trial": "{} of the test rows come from a trial that also has training rows, so a "
    "model can score by recognising the trial.",
    "same_moment": "{} of the test rows overlap in time with a training row of the same recording.",
    "duplicate": "{} of the test rows belong to an exact copy of a training trial.",
}


def find_leaks(
    rows: Any, splits: Iterable[Sequence[Any]], *, fitted_on_all: bool = False
) -> list[Json]:
    """What connects the test rows of `(train, test)` splits with their training rows.

    Each leak has a `kind`, the `share` of test rows that it touches, and a `message`.
    """
    rows = complete_rows(rows, len(pd.DataFrame(rows)))
    trials = trial_codes(rows)
    signals = codes(rows, ["signal"]) if "signal" in rows else trials
    recordings = _recording_codes(rows, trials)
    start, stop = rows.start.to_numpy(), rows.stop.to_numpy()
    touched, n_tested = dict.fromkeys(_LEAKS, 0), 0
    for train, test, *_ in splits:
        same_trial = np.isin(trials[test], trials[train])
        touched["same_trial"] += same_trial.sum()
        touched["same_moment"] += _overlaps(recordings, start, stop, train, test).sum()
        touched["duplicate"] += (np.isin(signals[test], signals[train]) & ~same_trial).sum()
        n_tested += len(test)
    leaks = [
        _finding(kind, _LEAKS[kind].format(_percent(count / n_tested)), count / n_tested)
        for kind, count in touched.items()
        if count
    ]
    message = (
        "Scaling, embedding or feature selection was fitted on all rows, the test rows included."
    )
    return leaks + [_finding("fitted_on_all", message, 1.0)] * fitted_on_all


def find_cautions(
    rows: pd.DataFrame, splits: Sequence[Sequence[Any]], seconds: pd.Series, normalized: bool
) -> list[Json]:
    """What may raise a score without being a leak. `seconds` is each row's trial length."""
    cautions = []
    clips, has_clip, trials = (
        codes(rows, ["stimulus"]),
        (rows.stimulus != "").to_numpy(),
        trial_codes(rows),
    )
    shared = np.concatenate(
        [
            np.isin(clips[test], clips[train])
            & has_clip[test]
            & ~np.isin(trials[test], trials[train])
            for train, test, *_ in splits
        ]
    )
    if shared.any():
        message = (
            f"{_percent(shared.mean())} of the test rows show a clip that was also shown "
            "in training, "
            "so a model may recognise the clip and not the emotion."
        )
        cautions.append(_finding("shared_stimuli", message, shared.mean()))
    if _length_follows_label(rows.assign(seconds=seconds).drop_duplicates(TRIAL_KEY)):
        message = "The length of a trial says something about its label, and a model may use that."
        cautions.append(_finding("length_follows_label", message, 1.0))
    if normalized:
        message = (
            "normalize=subject scales each person by all of their rows, the unlabelled test rows "
            "included. In use, that needs a calibration recording."
        )
        cautions.append(_finding("subject_normalization", message, 1.0))
    return cautions


def _finding(kind: str, message: str, share: float) -> Json:
    return {"kind": kind, "share": float(share), "message": message}


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %" if share >= 0.01 else "Under 1 %"


def _recording_codes(rows: pd.DataFrame, trials: Array) -> Array:
    """Rows share a clock within a trial, and across the trials that were cut from one recording."""
    if "recording" not in rows:
        return trials
    return np.where(rows.recording == "", -1 - trials, codes(rows, ["recording"]))


def _overlaps(recordings: Array, start: Array, stop: Array, train: Array, test: Array) -> Array:
    # With the recordings laid end to end on one clock, one sorted search serves them all.
    offsets = recordings * (stop.max() - start.min() + 1)
    start, stop = start + offsets, stop + offsets
    in_order = np.asarray(train)[np.argsort(start[train])]
    reach = np.concatenate([[-np.inf], np.maximum.accumulate(stop[in_order])])
    tolerance = 4e-3  # windows on either side of a cut may share a rounded sample
    return reach[np.searchsorted(start[in_order], stop[test] - tolerance)] > start[test] + tolerance


def _length_follows_label(trials: pd.DataFrame) -> bool:
    """Either lengths differ between classes, or each repeated length always has one label."""
    lengths = trials.seconds.round(1)
    if lengths.nunique() < 2:
        return False
    by_class = stats.kruskal(*(own for _, own in lengths.groupby(trials.label))).pvalue
    repeated = trials[lengths.duplicated(keep=False)]
    if 2 * len(repeated) < len(trials):
        return bool(by_class < _LENGTH_SIGNIFICANCE)
    by_value = stats.chi2_contingency(pd.crosstab(lengths[repeated.index], repeated.label)).pvalue
    return bool(min(by_class, by_value) < _LENGTH_SIGNIFICANCE)
