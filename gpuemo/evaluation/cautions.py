"""What may raise a score without being a leak."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.core.errors import listing
from gpuemo.core.typing import Json
from gpuemo.data import Corpus
from gpuemo.data.identities import in_recording_order
from gpuemo.data.rows import TRIAL_KEY, codes, trial_codes
from gpuemo.evaluation import confounds
from gpuemo.evaluation.audit import finding, held_out, share_in_words
from gpuemo.evaluation.design import Design

_EQUIPMENT = {
    "rate": "were recorded at different rates",
    "format": "are in different file formats",
    "channels": "were recorded with different channels",
}


def of_design(corpus: Corpus, design: Design) -> list[Json]:
    plan, rows, scoring = design.plan, design.rows, design.scoring
    stretches = rows.drop_duplicates("stretch")
    lengths = stretches.assign(seconds=plan.lengths[stretches.stretch] / plan.context.sfreq)
    seconds = lengths.set_index("stretch").groupby(TRIAL_KEY).seconds.transform("sum")
    found = find_cautions(rows, design.folds, rows.stretch.map(seconds), scoring.centres_on_test)
    if not corpus.dataset.in_recording_order:
        found = [caution for caution in found if caution["kind"] != "label_follows_order"]
    if scoring.knows_people and not scoring.within:
        message = (
            "Each person has one class to test on and is also in training, so a model may score "
            "by recognising the person."
        )
        found.append(finding("label_follows_person", message, 1.0))
    trials = corpus.table.loc[stretches.stretch].drop_duplicates([*TRIAL_KEY, "label"])
    return [
        *found,
        *_equipment(trials, scoring.knows_people),
        *_calibration(rows, plan.calibration, plan.recipe.calibration_labels),
    ]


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
    trials = rows.assign(seconds=seconds).drop_duplicates(TRIAL_KEY)
    if confounds.length_follows_label(
        trials, within_people=not held_out(rows, splits).startswith("people")
    ):
        message = "The length of a trial says something about its label, and a model may use that."
        cautions.append(finding("length_follows_label", message, 1.0))
    if confounds.label_follows_order(in_recording_order(rows).drop_duplicates(TRIAL_KEY)):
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


def _equipment(trials: pd.DataFrame, knows_people: bool) -> Iterator[Json]:
    for name, values in confounds.equipment(trials).items():
        if confounds.follows_label(values, trials, within_people=knows_people):
            which = "" if name == "channels" else f" ({listing(values.unique())})"
            message = f"The classes {_EQUIPMENT[name]}{which}, so the device may pass for emotion."
            yield finding(f"{name}_follows_label", message, 1.0)


def _calibration(rows: pd.DataFrame, calibration: pd.DataFrame, labelled: bool) -> Iterator[Json]:
    if not len(calibration):
        return
    sessions = listing(calibration.session.unique(), 4)
    message = (
        f"Each person was centred on windows set aside for that, {len(calibration):,} in all"
        f"{f', from session {sessions}' if sessions else ''}. "
        f"Their labels were {'used too' if labelled else 'not used'}, and no scored row took part."
    )
    yield finding("calibration", message, 0.0)
    had, needed = (table.groupby("subject").label.agg(set) for table in (calibration, rows))
    if narrow := [subject for subject, labels in needed.items() if labels - had[subject]]:
        message = f"The calibration of subject {listing(narrow)} lacks a class, which biases it."
        if labelled:
            message += " That class is left to the general model."
        yield finding("narrow_calibration", message, rows.subject.isin(narrow).mean())
    is_cut = rows.stretch.isin(calibration.stretch)
    if rows.label[is_cut].nunique() == 1:
        message = (
            "Each calibration that ends inside a trial ends in one of class "
            f"{rows.label[is_cut].iloc[0]}"
            ". The rest of that trial is scored, and a model may know it by its likeness to the "
            "calibration. Choose calibration_seconds to end between trials."
        )
        yield finding("calibration_splits_trial", message, is_cut.mean())


def _share_of_known_clips(rows: pd.DataFrame, splits: Sequence[Sequence[Any]]) -> float:
    clips, trials = codes(rows, ["stimulus"]), trial_codes(rows)
    has_clip = (rows.stimulus != "").to_numpy()
    shared = [
        np.isin(clips[test], clips[train]) & has_clip[test] & ~np.isin(trials[test], trials[train])
        for train, test, *_ in splits
    ]
    return float(np.concatenate(shared).mean())
