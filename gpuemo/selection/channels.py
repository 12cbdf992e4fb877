"""Choose the best kinds of feature, then the best channels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.backend import learners
from gpuemo.core.declaring import setting
from gpuemo.core.errors import GpuemoError, check_integer, notify
from gpuemo.core.typing import Array
from gpuemo.data.channels import mirror_positions
from gpuemo.data.rows import inner_splits
from gpuemo.estimators.base import Selector, backend_setting, flat, parameters, seed_setting
from gpuemo.estimators.subset import Rows

_INNER_FOLDS = 3


@parameters
class FeatureChannelSelector(Selector):
    """For columns that run channel by channel, with the same features for each.

    It keeps the kinds of feature that XGBoost classifies best with alone, on held-out training
    people or trials, and then the channels with the highest mean gain. Its many boosters are tiny,
    so they run on the CPU with every back end.

    References
    ----------
    Zhu et al. 2025, doi 10.3390/e27101084.

    Examples
    --------
    >>> X, y = np.random.default_rng(0).normal(size=(60, 5)), np.arange(60) % 2
    >>> X[:, 3] += 5 * y
    >>> FeatureChannelSelector(n_features=1).fit(X, y).columns_.tolist()
    [3]
    """

    row_axes = ("features",)

    channels: Sequence[str] | None = setting(
        None, "The channels' names. None treats the columns as the features of a single channel."
    )
    n_features: int = setting(5, "How many kinds of feature to keep.")
    n_channels: int = setting(12, "How many channels to keep.")
    n_always: int = setting(0, "So many of each kept channel's last features stay regardless.")
    paired: bool = setting(False, "Keep an electrode together with its twin across the midline.")
    n_estimators: int = setting(30, "The trees in each booster.")
    random_state: int = seed_setting()
    backend: str = backend_setting()

    def _select(self, X: Rows, y: Array, rows: pd.DataFrame) -> Array:
        features, names = flat(X), self.channels or [""]
        if features.shape[1] % len(names):
            raise GpuemoError(
                f"{features.shape[1]} columns do not divide among {len(names)} channels."
            )
        grid = np.arange(features.shape[1]).reshape(len(names), -1)
        n_ranked = grid.shape[1] - self.n_always
        splits = inner_splits(rows, y, _INNER_FOLDS, self.random_state)
        if not splits:
            notify(
                "There are too few training trials to hold any out, so features are ranked by fit."
            )
            splits = [(np.arange(len(y)),) * 2]
        self.accuracies_ = np.array(
            [self._accuracy(features[:, one], y, splits) for one in grid.T[:n_ranked]]
        )
        best = np.argsort(-self.accuracies_, kind="stable")[
            : check_integer("n_features", self.n_features)
        ]

        gains = self._booster(features[:, grid[:, best].ravel()], y).get_score(
            importance_type="gain"
        )
        by_column = [gains.get(f"f{column}", 0.0) for column in range(len(names) * len(best))]
        self.gains_ = np.reshape(by_column, (len(names), -1)).mean(axis=1)
        self.features_ = np.concatenate([best, np.arange(n_ranked, grid.shape[1])])
        self.channels_ = self._best_channels(names)
        return grid[np.ix_(self.channels_, self.features_)].ravel()

    def _booster(self, X: Array, y: Array) -> Any:
        return learners.fit_xgboost(X, y, self.random_state, "cpu", self.n_estimators, max_bin=64)

    def _accuracy(self, X: Array, y: Array, splits: list[Any]) -> float:
        hits = []
        for train, test in splits:
            scores = self._booster(X[train], y[train]).inplace_predict(X[test])
            hits.append((scores > 0.5 if scores.ndim == 1 else scores.argmax(axis=1)) == y[test])
        return float(np.concatenate(hits).mean())

    def _best_channels(self, names: Sequence[str]) -> Array:
        twins = mirror_positions(names) if self.paired else [None] * len(names)
        units = sorted(
            {tuple(sorted({i, i if twin is None else twin})) for i, twin in enumerate(twins)}
        )
        kept: list[int] = []
        for unit in sorted(units, key=lambda unit: -self.gains_[list(unit)].mean()):
            if len(kept) + len(unit) <= check_integer(
                "n_channels", self.n_channels, 1 + self.paired
            ):
                kept += unit
        return np.array(kept)
