"""What all protocols share: folds of the row table, for gpuemo and for scikit-learn."""

from collections.abc import Iterator
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError, check_integer, listing, notify
from gpuemo.core.typing import Array
from gpuemo.data.rows import complete_rows

REPEATS = "How many times to draw the folds afresh."
#: Masks for the training and the test rows.
Sides = tuple[Array, Array]


class Fold(NamedTuple):
    train: Array
    test: Array
    unit: str  #: whose model this is: a subject, a subject's session, or everyone
    repeat: int


@settings
class Protocol(BaseCrossValidator):
    """As a scikit-learn splitter, it takes the row table as `groups`.

    A plain array of groups stands for the column that the protocol holds out.
    """

    __metadata_request__split: ClassVar = {"groups": True}
    name: ClassVar[str]
    holds_out: ClassVar[str] = "trial"

    seed: int | None = setting(
        None, "Seeds the folds; by default the run's seed, or 0 outside one."
    )
    fit_scope: Literal["train", "all"] = setting(
        "train", "`all` fits scaling and selection on every row before the split, which leaks."
    )
    channel_rows: bool = setting(False, "Make each channel of a window a row of its own.")
    equal_lengths: bool = setting(
        False, "Cut all trials to the shortest, so that their length cannot give the label away."
    )

    def _sides(self, rows: pd.DataFrame, rng: np.random.Generator) -> Iterator[Sides]:
        """The folds of one unit's rows."""
        raise NotImplementedError

    def _units(self, rows: pd.DataFrame) -> dict[str, Array]:
        return {"everyone": np.arange(len(rows))}

    def validation_order(self, rows: pd.DataFrame, train: Array) -> Array | None:
        """For each training row, how soon a network should hold it out to stop early, from 0 to 1.

        None holds out whole people or trials. A protocol that tests on single windows validates on
        them too, or early stopping would judge the network by another task.
        """
        return None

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
        """The training and test rows of each fold, for labels `y` and the row table `groups`."""
        if y is None and "label" not in getattr(groups, "columns", ()):
            raise GpuemoError(f"{self.name} needs the labels, as y or in the row table.")
        is_table = groups is None or isinstance(groups, pd.DataFrame | dict)
        rows = complete_rows(groups if is_table else {self.holds_out: np.asarray(groups)}, len(X))
        for fold in self.folds(rows if y is None else rows.assign(label=np.asarray(y))):
            yield fold.train, fold.test

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """How many folds `split` gives."""
        return sum(1 for _ in self.split(groups if X is None else X, y, groups))


@settings
class ScopedProtocol(Protocol):
    scope: Literal["subject", "session", "pooled"] = setting(
        "subject", "A model for each `subject`, for each `session` of each, or one `pooled` model."
    )
    repeats: int = setting(1, REPEATS)

    def _units(self, rows: pd.DataFrame) -> dict[str, Array]:
        if self.scope == "pooled":
            return super()._units(rows)
        names = "subject " + rows.subject.astype(str)
        if self.scope == "session":
            names += ", session " + rows.session.astype(str)
        return {name: np.flatnonzero(names == name) for name in names.unique()}


def each_held_out(folds: Array) -> Iterator[Sides]:
    return ((folds != fold, folds == fold) for fold in np.unique(folds))
