"""What all protocols share: folds of the row table, for gpuemo and for scikit-learn."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from gpuemo._typing import Array
from gpuemo.data.rows import complete_rows
from gpuemo.errors import GpuemoError, check_integer, listing, notify

#: Masks for the training and the test rows.
Sides = tuple[Array, Array]


class Fold(NamedTuple):
    train: Array
    test: Array
    unit: str  #: whose model this is: a subject, a subject's session, or everyone
    repeat: int


@dataclass(frozen=True, kw_only=True)
class Protocol(BaseCrossValidator):
    """As a scikit-learn splitter, it takes the row table as `groups`.

    A plain array of groups stands for the column that the protocol holds out.
    """

    __metadata_request__split: ClassVar = {"groups": True}
    name: ClassVar[str]
    holds_out: ClassVar[str] = "trial"

    #: By default the seed of the run, or 0 outside one.
    seed: int | None = None
    #: `all` fits the represent stage on every row before splitting, as some papers did.
    fit_scope: Literal["train", "all"] = "train"
    #: Make each channel of a window a row of its own.
    channel_rows: bool = False
    #: Crop all trials to the shortest, so that their length cannot give the label away.
    equal_lengths: bool = False

    def _sides(self, rows: pd.DataFrame, rng: np.random.Generator) -> Iterator[Sides]:
        """The folds of one unit's rows."""
        raise NotImplementedError

    def _units(self, rows: pd.DataFrame) -> dict[str, Array]:
        return {"everyone": np.arange(len(rows))}

    def folds(self, rows: pd.DataFrame) -> list[Fold]:
        """Every fold that can be trained and tested. A unit that has none is named in a note."""
        folds: list[Fold] = []
        skipped, labels = [], rows.label.to_numpy()
        for unit, own in self._units(rows).items():
            before, n_unusable = len(folds), 0
            for repeat in range(check_integer("protocol.repeats", getattr(self, "repeats", 1))):
                rng = np.random.default_rng([self.seed or 0, repeat, *unit.encode()])
                for train, test in self._sides(rows.iloc[own], rng):
                    if test.any() and len(set(labels[own[train]])) > 1:
                        folds.append(Fold(own[train], own[test], unit, repeat))
                    else:
                        n_unusable += bool(test.any())
            if len(folds) == before:
                skipped.append(unit)
            elif n_unusable:
                notify(f"{self.name} skipped folds of {unit} that had one class to train on.")
        if not folds:
            raise GpuemoError(
                f"{self.name} finds no fold with two classes to train on. Check the data with "
                "gpuemo inspect; with one trial a class for each person, use subject_kfold."
            )
        if skipped:
            notify(f"{self.name} skipped {listing(skipped, 12)}: too few trials of two classes.")
        return folds

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Array, Array]]:
        if y is None and "label" not in getattr(groups, "columns", ()):
            raise GpuemoError(f"{self.name} needs the labels, as y or in the row table.")
        is_table = groups is None or isinstance(groups, pd.DataFrame | dict)
        rows = complete_rows(groups if is_table else {self.holds_out: np.asarray(groups)}, len(X))
        for fold in self.folds(rows if y is None else rows.assign(label=np.asarray(y))):
            yield fold.train, fold.test

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return sum(1 for _ in self.split(groups if X is None else X, y, groups))


@dataclass(frozen=True, kw_only=True)
class ScopedProtocol(Protocol):
    #: A model for each subject, for each session of each subject, or one for everyone.
    scope: Literal["subject", "session", "pooled"] = "subject"
    repeats: int = 1

    def _units(self, rows: pd.DataFrame) -> dict[str, Array]:
        if self.scope == "pooled":
            return super()._units(rows)
        names = "subject " + rows.subject.astype(str)
        if self.scope == "session":
            names += ", session " + rows.session.astype(str)
        return {name: np.flatnonzero(names == name) for name in names.unique()}


def each_held_out(folds: Array) -> Iterator[Sides]:
    return ((folds != fold, folds == fold) for fold in np.unique(folds))
