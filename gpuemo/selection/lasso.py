"""Stability selection by repeated LASSO."""

import numpy as np
import pandas as pd
from sklearn.linear_model import Lasso
from sklearn.preprocessing import StandardScaler

from gpuemo._estimators import Rows, Selector, flat, parameters
from gpuemo._journal import ran_on
from gpuemo._typing import Array
from gpuemo.data.rows import trial_codes
from gpuemo.errors import check_integer, check_positive, notify


@parameters
class LassoStability(Selector):
    """For each class against the rest, keep the features that every LASSO run uses.

    A run sees `share` of the training trials, with `penalty` times the least penalty that would
    zero everything. If under `min_features` survive, the `fallback_features` most often used are
    kept. The result is the union over classes; `class_columns_` says which of it is whose.
    """

    row_axes = ("features",)

    n_runs: int = 30
    share: float = 0.8
    penalty: float = 0.1
    min_features: int = 10
    fallback_features: int = 50
    random_state: int = 0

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
