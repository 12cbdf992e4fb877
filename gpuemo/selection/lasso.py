"""Stability selection by repeated LASSO."""

import numpy as np
import pandas as pd
from sklearn.linear_model import Lasso
from sklearn.preprocessing import StandardScaler

from gpuemo.core.declaring import setting
from gpuemo.core.errors import check_integer, check_positive, notify
from gpuemo.core.journal import ran_on
from gpuemo.core.typing import Array
from gpuemo.data.rows import trial_codes
from gpuemo.estimators.base import Selector, flat, parameters, seed_setting
from gpuemo.estimators.subset import Rows


@parameters
class LassoStability(Selector):
    """For each class against the rest, keep the features that every LASSO run uses.

    The result is the union over the classes; `class_columns_` says which of it is whose.

    References
    ----------
    Wang et al. 2024, doi 10.3389/fphys.2024.1425582.

    Examples
    --------
    >>> X, y = np.random.default_rng(0).normal(size=(60, 5)), np.arange(60) % 2
    >>> X[:, 3] += 5 * y
    >>> LassoStability(penalty=0.5, min_features=1).fit(X, y).columns_.tolist()
    [3]
    """

    row_axes = ("features",)

    n_runs: int = setting(30, "How many times LASSO is fitted, each time on other trials.")
    share: float = setting(0.8, "The share of the training trials that each run sees.")
    penalty: float = setting(
        0.1, "LASSO's penalty, as a share of the least one that would leave no feature."
    )
    min_features: int = setting(10, "If fewer features survive every run, the fallback is used.")
    fallback_features: int = setting(50, "How many of the most often used features that keeps.")
    random_state: int = seed_setting()

    def _select(self, X: Rows, y: Array, rows: pd.DataFrame) -> Array:
        ran_on("lasso", "cpu")
        features, trials = StandardScaler().fit_transform(flat(X)), trial_codes(rows)
        # With two classes, either against the rest is the same problem.
        targets = [y == code for code in range(len(self.classes_))][: 1 if y.max() == 1 else None]
        weights = np.abs(self._coefficients(features, targets, trials))
        self.frequencies_ = (weights > 0).mean(axis=0)
        kept = [
            self._stable(*pair)
            for pair in zip(self.frequencies_, weights.mean(axis=0), strict=True)
        ]
        kept *= len(self.classes_) // len(kept)
        columns = np.unique(np.concatenate(kept))
        self.class_columns_ = [np.searchsorted(columns, own) for own in kept]
        return columns

    def _coefficients(self, features: Array, targets: list[Array], trials: Array) -> Array:
        rng = np.random.default_rng(self.random_state)
        n_trials = trials.max() + 1
        n_drawn = max(min(2, n_trials), round(check_positive("share", self.share, 1) * n_trials))
        result = np.zeros((check_integer("n_runs", self.n_runs), len(targets), features.shape[1]))
        for run in result:
            drawn = np.isin(trials, rng.choice(n_trials, n_drawn, replace=False))
            sample = np.asfortranarray(features[drawn])
            for index, target in enumerate(targets):
                centred = (target[drawn] - target[drawn].mean()).astype(sample.dtype)
                largest = float(np.abs(centred @ sample).max()) / len(sample)
                if largest > 0:
                    alpha = check_positive("penalty", self.penalty, 1) * largest
                    run[index] = Lasso(alpha, tol=1e-3, max_iter=5000).fit(sample, centred).coef_
        return result

    def _stable(self, frequencies: Array, strengths: Array) -> Array:
        """Strongest first."""
        ranked = np.lexsort([-strengths, -frequencies])
        if (n_stable := np.sum(frequencies == 1)) >= min(self.min_features, len(ranked)):
            return ranked[:n_stable]
        notify(
            f"Under {self.min_features} features survived every LASSO run, so up to "
            f"{self.fallback_features} of the most often chosen were kept."
        )
        return ranked[: np.clip(np.count_nonzero(frequencies), 1, self.fallback_features)]
