"""The protocols. Whether one leaks is not declared here: the audit computes it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Literal

import numpy as np
import pandas as pd

from gpuemo._typing import Array
from gpuemo.data.rows import TRIAL_KEY, codes, stratified_folds, trial_codes
from gpuemo.errors import GpuemoError, check_integer, check_positive, listing
from gpuemo.evaluation.splitting import Fold, Protocol, ScopedProtocol, Sides, each_held_out

Rng = np.random.Generator
_DEFAULT_FOLDS = 5


def _fold_count(k: int | None, available: int, what: str) -> int:
    if available < max(check_integer("protocol.k", 2 if k is None else k, 2), 2):
        raise GpuemoError(f"{k or 2} folds need as many {what}; found {available}.")
    return k or min(_DEFAULT_FOLDS, available)


def _smallest_class(rows: pd.DataFrame) -> int:
    """The number of trials in the rarest class, or 0 if there is only one class."""
    counts = rows.drop_duplicates(TRIAL_KEY).label.value_counts()
    return int(counts.min()) if len(counts) > 1 else 0


@dataclass(frozen=True, kw_only=True)
class TrialKFold(ScopedProtocol):
    """Whole trials, stratified. By default k is 5, or the size of the rarest class if smaller.

    trial 1  test test test
    trial 2  train train train
    """

    name = "trial_kfold"

    k: int | None = None

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        trials, smallest = trial_codes(rows), _smallest_class(rows)
        if smallest >= (2 if self.k is None else 1):
            available = smallest if self.k is None else trials.max() + 1
            k = _fold_count(self.k, available, f"trials for subject {rows.subject.iloc[0]}")
            yield from each_held_out(stratified_folds(trials, rows.label.to_numpy(), k, rng))


@dataclass(frozen=True, kw_only=True)
class LeaveOneTrialOut(ScopedProtocol):
    name = "leave_one_trial_out"

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        return each_held_out(trial_codes(rows))


@dataclass(frozen=True, kw_only=True)
class TrialSplit(ScopedProtocol):
    """The listed trials train. The others test, or only those listed in `test`."""

    name = "trial_split"

    train: Sequence[str | int] = tuple(range(1, 10))
    test: Sequence[str | int] | None = None

    def _units(self, rows: pd.DataFrame) -> dict[str, Array]:
        train, test = (set(map(str, side or ())) for side in (self.train, self.test))
        if unknown := (train | test) - set(known := rows.trial.astype(str).unique()):
            raise GpuemoError(
                f"trial_split lists trial {listing(sorted(unknown))}; "
                f"the data has {listing(known)}."
            )
        if train & test:
            raise GpuemoError(
                f"trial_split lists trial {listing(sorted(train & test))} on both sides."
            )
        return super()._units(rows)

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        train, test = (
            rows.trial.astype(str).isin(map(str, side or ())).to_numpy()
            for side in (self.train, self.test)
        )
        yield train, ~train if self.test is None else test


@dataclass(frozen=True, kw_only=True)
class CrossSession(ScopedProtocol):
    """Each recording day in turn."""

    name = "cross_session"
    holds_out = "session"

    def _units(self, rows: pd.DataFrame) -> dict[str, Array]:
        if rows.groupby("subject").session.nunique().max() < 2:
            raise GpuemoError("cross_session needs two sessions of one subject; nobody has them.")
        return super()._units(rows)

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        return each_held_out(codes(rows, ["session"]))


@dataclass(frozen=True, kw_only=True)
class LeaveOneSubjectOut(Protocol):
    name = "leave_one_subject_out"
    holds_out = "subject"

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        _fold_count(None, rows.subject.nunique(), "subjects")
        return each_held_out(codes(rows, ["subject"]))


@dataclass(frozen=True, kw_only=True)
class SubjectKFold(Protocol):
    """People, stratified by their group. By default k is 5, or their number if smaller."""

    name = "subject_kfold"
    holds_out = "subject"

    k: int | None = None
    repeats: int = 1

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        k = _fold_count(self.k, rows.subject.nunique(), "subjects")
        return each_held_out(
            stratified_folds(codes(rows, ["subject"]), rows.group.to_numpy(), k, rng)
        )


@dataclass(frozen=True, kw_only=True)
class SubjectAndStimulus(SubjectKFold):
    """People and clips together: each fold of people meets each fold of clips.

                  held-out clips  other clips
    held-out people   test          unused
    other people      unused        train
    """

    name = "subject_and_stimulus"

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        if (rows.stimulus == "").any():
            raise GpuemoError("subject_and_stimulus needs a stimulus for every trial.")
        trials = rows.drop_duplicates(TRIAL_KEY)
        usual = trials.groupby("stimulus").label.agg(lambda labels: labels.mode()[0])
        k = _fold_count(self.k, len(usual), "stimuli")
        clips = stratified_folds(
            codes(rows, ["stimulus"]), rows.stimulus.map(usual).to_numpy(), k, rng
        )
        for other_people, people in super()._sides(rows, rng):
            yield from (
                (other_people & others, people & own) for others, own in each_held_out(clips)
            )


@dataclass(frozen=True, kw_only=True)
class WindowKFold(ScopedProtocol):
    """Shuffled rows, as published.

    trial 1  train test train
    trial 2  test train train
    """

    name = "window_kfold"

    k: int | None = None

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        k = _fold_count(self.k, len(rows), "windows")
        return each_held_out(stratified_folds(np.arange(len(rows)), rows.label.to_numpy(), k, rng))


@dataclass(frozen=True, kw_only=True)
class WindowHoldout(ScopedProtocol):
    """A random share of each class's rows, as published."""

    name = "window_holdout"

    test_share: float = 0.2

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        shuffled = pd.Series(rng.random(len(rows))).groupby(rows.label.to_numpy())
        test = _in_last_share(shuffled.rank(), shuffled.transform("size"), self.test_share)
        yield ~test, test


@dataclass(frozen=True, kw_only=True)
class WindowChronological(ScopedProtocol):
    """The last share of the rows tests, counted within each trial or within each subject."""

    name = "window_chronological"

    test_share: float = 0.2
    within: Literal["trial", "subject"] = "trial"

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        groups = rows.groupby(TRIAL_KEY if self.within == "trial" else "subject", sort=False).trial
        test = _in_last_share(groups.cumcount() + 1, groups.transform("size"), self.test_share)
        yield ~test, test


def _in_last_share(ranks: pd.Series, sizes: pd.Series, share: float) -> Array:
    n_train = (sizes * (1 - check_positive("protocol.test_share", share, 1))).round()
    return (ranks > n_train.clip(upper=sizes - 1).clip(lower=1)).to_numpy()


@dataclass(frozen=True, kw_only=True)
class Auto(Protocol):
    """`trial_kfold` where most subjects have two trials of each class, else `subject_kfold`."""

    name = "auto"

    k: int | None = None
    repeats: int = 1

    def choose(self, rows: pd.DataFrame) -> Protocol:
        enough = [_smallest_class(own) >= 2 for _, own in rows.groupby("subject")]
        chosen = TrialKFold if np.mean(enough) > 0.5 else SubjectKFold
        return chosen(**{field.name: getattr(self, field.name) for field in fields(self)})

    def folds(self, rows: pd.DataFrame) -> list[Fold]:
        return self.choose(rows).folds(rows)


PROTOCOLS: dict[str, type[Protocol]] = {
    cls.name: cls
    for cls in (
        *(Auto, TrialKFold, LeaveOneTrialOut, TrialSplit, CrossSession, LeaveOneSubjectOut),
        *(SubjectKFold, SubjectAndStimulus, WindowKFold, WindowHoldout, WindowChronological),
    )
}
