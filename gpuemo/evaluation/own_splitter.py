"""Any scikit-learn splitter as a protocol."""

import copy
import warnings
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import pandas as pd

from gpuemo.core.declaring import setting, settings
from gpuemo.core.describing import title_of
from gpuemo.core.errors import GpuemoError, explained, first_line
from gpuemo.core.origins import is_library, module_of
from gpuemo.data.rows import TRIAL_KEY, codes
from gpuemo.estimators.driving import seeded
from gpuemo.evaluation.splitting import Fold, ScopedProtocol, Sides

_KEYS = {"session": ["subject", "session"], "trial": TRIAL_KEY}


@settings
class Splitter(ScopedProtocol):
    """Folds from a scikit-learn splitter, which is given a row for each window.

    `evaluate` makes this by itself, so it is needed only for other groups than people, or for a
    model for each person.

    Examples
    --------
    >>> from sklearn.model_selection import GroupKFold
    >>> by_trial = Splitter(splitter=GroupKFold(2), groups="trial")
    >>> rows = {"subject": list("aaaa"), "trial": [1, 1, 2, 2]}
    >>> sorted(test.tolist() for _, test in by_trial.split(range(4), [0, 1] * 2, rows))
    [[0, 1], [2, 3]]
    """

    scope: Literal["subject", "session", "pooled"] = "pooled"
    splitter: Any = setting(
        None,
        "An object with `split(X, y, groups)`. If it shuffles with no seed, it gets the run's.",
    )
    groups: Literal["subject", "session", "trial", "stimulus", "group"] = setting(
        "subject", "What the splitter is given as `groups`."
    )

    @property
    def name(self) -> str:  # type: ignore[override]
        return title_of(self.splitter)

    def folds(self, rows: pd.DataFrame) -> list[Fold]:
        """A splitter may test a row more than once, and each time counts as another repeat."""
        times_tested, folds = np.zeros(len(rows), int), []
        for fold in super().folds(rows):
            folds.append(fold._replace(repeat=int(times_tested[fold.test].max())))
            times_tested[fold.test] = folds[-1].repeat + 1
        return folds

    def _sides(self, rows: pd.DataFrame, rng: np.random.Generator) -> Iterator[Sides]:
        if self.groups in ("stimulus", "group") and (rows[self.groups] == "").any():
            raise GpuemoError(f"protocol.groups={self.groups} needs one for every trial.")
        splitter = seeded(copy.deepcopy(self.splitter), int(rng.integers(2**31)))
        groups = codes(rows, _KEYS.get(self.groups, [self.groups]))
        where = f"gpuemo asked {self.name} to split {len(rows)} rows."
        try:
            with warnings.catch_warnings(), explained(where):
                warnings.filterwarnings("ignore", "The groups parameter is ignored")
                pairs = list(
                    splitter.split(np.zeros((len(rows), 1)), rows.label.to_numpy(), groups)
                )
        except ValueError as error:
            if not is_library(module_of(type(splitter))):
                raise
            raise GpuemoError(
                f"{self.name} cannot split {len(rows)} windows in {groups.max() + 1} groups by "
                f"{self.groups}: {first_line(error)}"
            ) from None
        numbers = np.arange(len(rows))
        for train, test in pairs:
            yield np.isin(numbers, numbers[train]), np.isin(numbers, numbers[test])
