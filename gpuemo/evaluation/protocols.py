"""The protocols. Whether one leaks is not declared here: the audit computes it."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any, Literal

import numpy as np
import pandas as pd

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError, check_integer, check_positive, listing
from gpuemo.core.typing import Array
from gpuemo.data.rows import TRIAL_KEY, codes, stratified_folds, trial_codes
from gpuemo.evaluation.splitting import (
    REPEATS,
    Fold,
    Protocol,
    ScopedProtocol,
    Sides,
    each_held_out,
)

Rng = np.random.Generator
_DEFAULT_FOLDS = 5
_K = "The number of folds; by default 5, or fewer where the data allows no more."
_TEST_SHARE = "The share of the rows that is tested on."


def _fold_count(k: int | None, available: int, what: str) -> int:
    if available < max(check_integer("protocol.k", 2 if k is None else k, 2), 2):
        raise GpuemoError(f"{k or 2} folds need as many {what}; found {available}.")
    return k or min(_DEFAULT_FOLDS, available)


def _smallest_class(rows: pd.DataFrame) -> int:
    """The number of trials in the rarest class, or 0 if there is only one class."""
    counts = rows.drop_duplicates(TRIAL_KEY).label.value_counts()
    return int(counts.min()) if len(counts) > 1 else 0


@settings
class TrialKFold(ScopedProtocol):
    """Hold out whole trials, with each class spread evenly over the folds.

    By default there are no more folds than the rarest class has trials, and a person with only one
    trial of some class is skipped. Giving `k` keeps such a person.

    Examples
    --------
    >>> rows = {"subject": list("aaaabbbb"), "trial": [1, 2, 3, 4] * 2}
    >>> [test.tolist() for _, test in TrialKFold().split(range(8), [0, 1] * 4, rows)][0]
    [1, 2]
    """

    name = "trial_kfold"

    k: int | None = setting(None, _K)

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        trials, smallest = trial_codes(rows), _smallest_class(rows)
        if smallest >= (2 if self.k is None else 1):
            available = smallest if self.k is None else trials.max() + 1
            k = _fold_count(self.k, available, f"trials for subject {rows.subject.iloc[0]}")
            yield from each_held_out(stratified_folds(trials, rows.label.to_numpy(), k, rng))


@settings
class LeaveOneTrialOut(ScopedProtocol):
    """Test on each trial in turn, and train on the others.

    Examples
    --------
    >>> rows = {"subject": list("aaaabbbb"), "trial": [1, 2, 3, 4] * 2}
    >>> [test.tolist() for _, test in LeaveOneTrialOut().split(range(8), [0, 1] * 4, rows)][:3]
    [[0], [1], [2]]
    """

    name = "leave_one_trial_out"

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        return each_held_out(trial_codes(rows))


@settings
class TrialSplit(ScopedProtocol):
    """Train on the listed trials and test on the others, as is usual on SEED.

    Examples
    --------
    >>> rows = {"subject": list("aaaabbbb"), "trial": [1, 2, 3, 4] * 2}
    >>> [test.tolist() for _, test in TrialSplit(train=[1, 2]).split(range(8), [0, 1] * 4, rows)]
    [[2, 3], [6, 7]]
    """

    name = "trial_split"

    train: Sequence[str | int] = setting(tuple(range(1, 10)), "The trials to train on.")
    test: Sequence[str | int] | None = setting(
        None, "The trials to test on; by default all others."
    )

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


@settings
class CrossSession(ScopedProtocol):
    """Test on each session, such as a recording day, and train on the others.

    Examples
    --------
    >>> rows = {"subject": list("aaaabbbb"), "session": [1, 1, 2, 2] * 2}
    >>> [test.tolist() for _, test in CrossSession().split(range(8), [0, 1] * 4, rows)]
    [[0, 1], [2, 3], [4, 5], [6, 7]]
    """

    name = "cross_session"
    holds_out = "session"

    def _units(self, rows: pd.DataFrame) -> dict[str, Array]:
        if rows.groupby("subject").session.nunique().max() < 2:
            raise GpuemoError("cross_session needs two sessions of one subject; nobody has them.")
        return super()._units(rows)

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        return each_held_out(codes(rows, ["session"]))


@settings
class LeaveOneSubjectOut(Protocol):
    """Test on each person in turn, and train on the others.

    Examples
    --------
    >>> rows = {"subject": list("aaaabbbb"), "trial": [1, 2, 3, 4] * 2}
    >>> [test.tolist() for _, test in LeaveOneSubjectOut().split(range(8), [0, 1] * 4, rows)]
    [[0, 1, 2, 3], [4, 5, 6, 7]]
    """

    name = "leave_one_subject_out"
    holds_out = "subject"

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        _fold_count(None, rows.subject.nunique(), "subjects")
        return each_held_out(codes(rows, ["subject"]))


@settings
class SubjectKFold(Protocol):
    """Hold out whole people, with each group of people spread evenly over the folds.

    Examples
    --------
    >>> rows = {"subject": list("aaaabbbb"), "trial": [1, 2, 3, 4] * 2}
    >>> [test.tolist() for _, test in SubjectKFold(k=2).split(range(8), [0, 1] * 4, rows)][0]
    [0, 1, 2, 3]
    """

    name = "subject_kfold"
    holds_out = "subject"

    k: int | None = setting(None, _K)
    repeats: int = setting(1, REPEATS)

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        k = _fold_count(self.k, rows.subject.nunique(), "subjects")
        return each_held_out(
            stratified_folds(codes(rows, ["subject"]), rows.group.to_numpy(), k, rng)
        )


@settings
class SubjectAndStimulus(SubjectKFold):
    """Test on new people watching new clips. Each fold of people meets each fold of clips.

    Training uses the other people and the other clips, so the remaining rows go unused.

    Examples
    --------
    >>> rows = {"subject": list("aaaabbbb"), "stimulus": list("wxyz") * 2}
    >>> [len(test) for _, test in SubjectAndStimulus(k=2).split(range(8), [0, 1] * 4, rows)]
    [2, 2, 2, 2]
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


@settings
class _Shuffled(ScopedProtocol):
    def validation_order(self, rows: pd.DataFrame, train: Array) -> Array:
        draws = pd.Series(np.random.default_rng([self.seed or 0, 2]).random(len(train)))
        return draws.groupby(rows.label.to_numpy()[train]).rank(pct=True).to_numpy()


@settings
class WindowKFold(_Shuffled):
    """Shuffle windows into folds, as many papers do. That leaks, where a trial has several.

    Examples
    --------
    >>> rows = {"subject": list("aaaabbbb"), "trial": [1, 2, 3, 4] * 2}
    >>> [test.tolist() for _, test in WindowKFold(k=2).split(range(8), [0, 1] * 4, rows)][0]
    [1, 2]
    """

    name = "window_kfold"

    k: int | None = setting(None, _K)

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        k = _fold_count(self.k, len(rows), "windows")
        return each_held_out(stratified_folds(np.arange(len(rows)), rows.label.to_numpy(), k, rng))


@settings
class WindowHoldout(_Shuffled):
    """Test on a random share of each class's windows. That leaks, where a trial has several.

    Examples
    --------
    >>> rows = {"subject": list("aaaabbbb"), "trial": [1, 2, 3, 4] * 2}
    >>> train, test = next(WindowHoldout(test_share=0.5).split(range(8), [0, 1] * 4, rows))
    >>> len(train), len(test)
    (2, 2)
    """

    name = "window_holdout"

    test_share: float = setting(0.2, _TEST_SHARE)

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        shuffled = pd.Series(rng.random(len(rows))).groupby(rows.label.to_numpy())
        test = _in_last_share(shuffled.rank(), shuffled.transform("size"), self.test_share)
        yield ~test, test


@settings
class WindowChronological(ScopedProtocol):
    """Test on the last windows of each trial, which leaks, or on the last of each person.

    Examples
    --------
    >>> rows = {"subject": list("aaaabbbb"), "trial": [1, 1, 2, 2] * 2}
    >>> [test.tolist() for _, test in WindowChronological().split(range(8), [0, 0, 1, 1] * 2, rows)]
    [[1, 3], [5, 7]]
    """

    name = "window_chronological"

    test_share: float = setting(0.2, _TEST_SHARE)
    within: Literal["trial", "subject"] = setting("trial", "Whose last windows are tested on.")

    def validation_order(self, rows: pd.DataFrame, train: Array) -> Array:
        groups = self._groups(rows.iloc[train])
        return ((groups.cumcount() + 1) / groups.transform("size")).to_numpy()

    def _groups(self, rows: pd.DataFrame) -> Any:
        return rows.groupby(TRIAL_KEY if self.within == "trial" else "subject", sort=False).trial

    def _sides(self, rows: pd.DataFrame, rng: Rng) -> Iterator[Sides]:
        groups = self._groups(rows)
        test = _in_last_share(groups.cumcount() + 1, groups.transform("size"), self.test_share)
        yield ~test, test


def _in_last_share(ranks: pd.Series, sizes: pd.Series, share: float) -> Array:
    n_train = (sizes * (1 - check_positive("protocol.test_share", share, 1))).round()
    return (ranks > n_train.clip(upper=sizes - 1).clip(lower=1)).to_numpy()


@settings
class Auto(Protocol):
    """`trial_kfold` where most subjects have two trials of each class, else `subject_kfold`."""

    name = "auto"

    k: int | None = setting(None, _K)
    repeats: int = setting(1, REPEATS)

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
