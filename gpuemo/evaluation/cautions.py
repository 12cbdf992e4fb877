"""What may raise a score without being a leak."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from gpuemo.core.errors import listing
from gpuemo.core.typing import Array, Json
from gpuemo.data.rows import TRIAL_KEY, codes, in_recording_order, trial_codes
from gpuemo.evaluation.audit import finding, share_in_words
from gpuemo.evaluation.design import Design

_SIGNIFICANCE = 0.01
_SHUFFLES = 499
#: The share of the variance of a trial's place in its session that the label must explain.
_STRONG_ORDER = 0.25
#: So many sessions in one and the same order are a design, whatever a test says.
_SESSIONS_OF_A_DESIGN = 4


def of_design(design: Design) -> list[Json]:
    plan, rows = design.plan, design.rows
    stretches = rows.drop_duplicates("stretch")
    lengths = stretches.assign(seconds=plan.lengths[stretches.stretch] / plan.context.sfreq)
    seconds = lengths.set_index("stretch").groupby(TRIAL_KEY).seconds.transform("sum")
    is_centred = plan.recipe.normalize == "subject"
    found = find_cautions(rows, design.folds, rows.stretch.map(seconds), is_centred)
    if not design.in_recording_order:
        found = [caution for caution in found if caution["kind"] != "label_follows_order"]
    if design.scoring.knows_people and not design.scoring.within:
        message = (
            "Each person has one class to test on and is also in training, so a model may score "
            "by recognising the person."
        )
        found.append(finding("label_follows_person", message, 1.0))
    return [*found, *_calibration(rows, plan.calibration)]


def find_cautions(
    rows: pd.DataFrame, splits: Sequence[Sequence[Any]], seconds: pd.Series, normalized: bool
) -> list[Json]:
    """`seconds` is each row's trial length."""
    cautions = []
    if share := _share_of_known_clips(rows, splits):
        message = (
            f"{share_in_words(share)} of the test rows show a clip that was also shown in "
            "training, so a model may recognise the clip and not the emotion."
        )
        cautions.append(finding("shared_stimuli", message, share))
    if _length_follows_label(rows.assign(seconds=seconds).drop_duplicates(TRIAL_KEY)):
        message = "The length of a trial says something about its label, and a model may use that."
        cautions.append(finding("length_follows_label", message, 1.0))
    if _label_follows_order(in_recording_order(rows).drop_duplicates(TRIAL_KEY)):
        message = (
            "The labels follow the order of recording, in blocks or alike for everyone, so a slow "
            "drift of the signal may pass for emotion. Separate files count in their listed order."
        )
        cautions.append(finding("label_follows_order", message, 1.0))
    if normalized:
        message = (
            "normalize=subject centres each person on all of their rows, the unlabelled test rows "
            "included. normalize=calibration scores a model as it would be used."
        )
        cautions.append(finding("subject_normalization", message, 1.0))
    return cautions


def _calibration(rows: pd.DataFrame, calibration: pd.DataFrame) -> Iterator[Json]:
    if not len(calibration):
        return
    message = (
        f"Each person was centred on windows set aside for that, {len(calibration):,} in all. "
        "Their labels were not used, and no scored row took part."
    )
    yield finding("calibration", message, 0.0)
    had, needed = (table.groupby("subject").label.agg(set) for table in (calibration, rows))
    if narrow := [subject for subject, labels in needed.items() if labels - had[subject]]:
        message = f"The calibration of subject {listing(narrow)} lacks a class, which biases it."
        yield finding("narrow_calibration", message, rows.subject.isin(narrow).mean())


def _share_of_known_clips(rows: pd.DataFrame, splits: Sequence[Sequence[Any]]) -> float:
    clips, trials = codes(rows, ["stimulus"]), trial_codes(rows)
    has_clip = (rows.stimulus != "").to_numpy()
    shared = [
        np.isin(clips[test], clips[train]) & has_clip[test] & ~np.isin(trials[test], trials[train])
        for train, test, *_ in splits
    ]
    return float(np.concatenate(shared).mean())


def _length_follows_label(trials: pd.DataFrame) -> bool:
    """Either lengths differ between classes, or each repeated length always has one label."""
    lengths = trials.seconds.round(1)
    if lengths.nunique() < 2:
        return False
    by_class = stats.kruskal(*(own for _, own in lengths.groupby(trials.label))).pvalue
    repeated = trials[lengths.duplicated(keep=False)]
    if 2 * len(repeated) < len(trials):
        return bool(by_class < _SIGNIFICANCE)
    by_value = stats.chi2_contingency(pd.crosstab(lengths[repeated.index], repeated.label)).pvalue
    return bool(min(by_class, by_value) < _SIGNIFICANCE)


def _label_follows_order(trials: pd.DataFrame) -> bool:
    """Against labels shuffled within people: runs of one label, or one order in all sessions."""
    trials = trials.iloc[np.argsort(codes(trials, ["subject"]), kind="stable")]
    people, labels = codes(trials, ["subject"]), pd.factorize(trials.label)[0]
    sessions = trials.groupby(["subject", "session"], sort=False).label
    places = ((sessions.cumcount() + 0.5) / sessions.transform("size") - 0.5).to_numpy()
    draws = np.random.default_rng(0).random((_SHUFFLES, len(labels)))
    orders = np.vstack([labels, labels[np.argsort(people + draws, axis=1)]])

    def is_rare(statistic: Array) -> bool:
        return bool(np.mean(statistic >= statistic[0] - 1e-12) <= _SIGNIFICANCE)

    repeats = ((orders[:, 1:] == orders[:, :-1]) & (people[1:] == people[:-1])).sum(axis=1)
    explained = np.sum(
        [((orders == code) @ places) ** 2 / np.sum(labels == code) for code in set(labels)], axis=0
    ) / max(places @ places, 1e-12)
    is_fixed = explained[0] > 0.99 and sessions.ngroups >= _SESSIONS_OF_A_DESIGN
    return is_rare(repeats) or is_fixed or (explained[0] >= _STRONG_ORDER and is_rare(explained))
