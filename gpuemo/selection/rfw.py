"""Random forest weights: features that tell emotions apart, and people not."""

from collections.abc import Callable
from functools import cache
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from gpuemo.backend import cuda, learners
from gpuemo.backend.arrays import divide
from gpuemo.backend.threads import stop_if_abandoned
from gpuemo.core.declaring import setting
from gpuemo.core.errors import check_choice, check_integer, notify
from gpuemo.core.typing import Array
from gpuemo.data.rows import codes, inner_splits
from gpuemo.estimators.base import Selector, backend_setting, parameters, seed_setting
from gpuemo.estimators.subset import Rows, Subset, row_batches, take

_EPSILON = 1e-6
_SIGNIFICANCE = 0.05
_PAPER_CORRELATION = 0.95
_COARSE_WEIGHTS = 6


@parameters
class RFW(Selector):
    """Keep the best `n_features` of `(rows, features)` or `(rows, segments, features)`, in order.

        score = n₁/N · [W (p₁² - p₂²)/(p₂² + ε) + (100 - W)(i₁ - i₂)/(i₂ + ε)]

    p and i are a feature's correlation with, and forest importance for, the emotion (1) and the
    person (2); n₁ of the N people show it tied to the emotion. W is the weight from 0 to 100 whose
    features classify held-out training people best.

    References
    ----------
    Wang et al. 2024, doi 10.1109/ACCESS.2024.3375393.

    Examples
    --------
    >>> X, y = np.random.default_rng(0).normal(size=(60, 5)), np.arange(60) % 2
    >>> X[:, 3] += 5 * y
    >>> RFW(n_features=1).fit(X, y).columns_.tolist()
    [3]
    """

    uses_gpu = True

    n_features: int = setting(256, "How many features to keep.")
    n_weights: int = setting(5, "How many evenly spaced values W can take.")
    search: Literal["exhaustive", "coarse_to_fine"] = setting(
        "exhaustive",
        "`exhaustive` scores every W, as the paper does. `coarse_to_fine` scores six, and then "
        "halves the step around the best so far: about 14 of 101.",
    )
    inner_folds: int = setting(3, "The folds of training people, or trials, that score each W.")
    n_estimators: int = setting(30, "The trees in each forest.")
    max_segments: int = setting(4000, "The most segments that the correlations and forests see.")
    correlation: str = setting(
        "eta",
        "`eta` is the correlation ratio, which suits unordered labels. The paper has `pearson`.",
    )
    person_test: str = setting(
        "anova",
        "How a person shows a feature tied to the emotion: `anova` at p < 0.05, or the paper's "
        "`threshold` of |r| ≥ 0.95, which real EEG does not reach.",
    )
    negative_scores: str = setting(
        "divide",
        "`divide` a negative score by n₁/N. The paper's `multiply` favours features that fewer "
        "people show.",
    )
    random_state: int = seed_setting()
    backend: str = backend_setting()

    def _select(self, X: Rows, y: Array, rows: pd.DataFrame) -> Array:
        check_choice("search", self.search, ("exhaustive", "coarse_to_fine"))
        check_choice("correlation", self.correlation, ("eta", "pearson"))
        check_choice("person_test", self.person_test, ("anova", "threshold"))
        check_choice("negative_scores", self.negative_scores, ("divide", "multiply"))
        for name in ("n_features", "n_weights", "n_estimators", "max_segments"):
            check_integer(name, getattr(self, name))
        samples = X if isinstance(X, Subset) else cuda.to_host(X)
        people = codes(rows, ["subject"])
        segments, owners = self._sample_segments(samples)
        self.weights_ = np.linspace(0, 100, self.n_weights)
        scores, self.shares_ = (
            self._brackets(segments, y[owners], people[owners]),
            np.ones(X.shape[-1]),
        )
        if people.max() > 0:
            tied = [
                self._tied(take(samples, np.flatnonzero(people == one)), y[people == one])
                for one in np.unique(people)
            ]
            self.shares_ = np.mean(tied, axis=0)
        rankings = [self._rank(brackets)[: self.n_features] for brackets in scores]
        self.accuracies_ = self._accuracies(rankings, segments, y[owners], rows.iloc[owners])
        is_scored = np.nanmax(self.accuracies_) > 0
        best = int(np.nanargmax(self.accuracies_)) if is_scored else len(rankings) // 2
        self.weight_ = float(self.weights_[best])
        return rankings[best]

    def _sample_segments(self, samples: Rows) -> tuple[Array, Array]:
        """A bounded matrix of segments, and the row that each came from."""
        per_row = int(np.prod(samples.shape[1:-1]))
        size = min(len(samples), max(1, self.max_segments // per_row))
        chosen = np.sort(
            np.random.default_rng(self.random_state).choice(len(samples), size, replace=False)
        )
        return samples[chosen].reshape(size * per_row, -1), np.repeat(chosen, per_row)

    def _brackets(self, segments: Array, emotions: Array, people: Array) -> Array:
        """The bracket of the score, for each weight and feature."""
        weights = self.weights_[:, None]
        p1, i1 = (
            self._squared_correlation(segments, emotions),
            self._importances(segments, emotions),
        )
        if len(set(people)) == 1:
            return weights * divide(p1, p1.max()) + (100 - weights) * divide(i1, i1.max())
        p2, i2 = self._squared_correlation(segments, people), self._importances(segments, people)
        return weights * (p1 - p2) / (p2 + _EPSILON) + (100 - weights) * (i1 - i2) / (i2 + _EPSILON)

    def _rank(self, brackets: Array) -> Array:
        scores = brackets * self.shares_
        if self.negative_scores == "divide":  # else a negative score would gain from fewer people
            scores = np.where(brackets < 0, divide(brackets, self.shares_), scores)
            scores[self.shares_ == 0] = -np.inf
        return np.lexsort([-brackets, -scores])

    def _squared_correlation(self, values: Array, labels: Array) -> Array:
        values = values - values[:1].astype(np.float64)
        values -= values.mean(axis=0)
        if self.correlation == "eta":
            groups = [values[labels == label] for label in np.unique(labels)]
            explained = np.sum([len(group) * group.mean(axis=0) ** 2 for group in groups], axis=0)
        else:
            centred = labels - labels.mean()
            explained = divide((centred @ values) ** 2, centred @ centred)
        return divide(explained, (values**2).sum(axis=0))

    def _tied(self, samples: Rows, emotions: Array) -> Array:
        """Which features follow the emotion within one person's samples."""
        means = np.concatenate(
            [b.reshape(len(b), -1, b.shape[-1]).mean(axis=1) for b in row_batches(samples)]
        )
        explained = self._squared_correlation(means, emotions)
        if self.person_test == "threshold":
            return explained >= _PAPER_CORRELATION**2
        between, within = len(set(emotions)) - 1, len(emotions) - len(set(emotions))
        if not (between and within):
            return np.zeros(len(explained), bool)
        # Without an effect, η² has this beta distribution: the same test as the one-way F test.
        return explained > stats.beta.isf(_SIGNIFICANCE, between / 2, within / 2)

    def _importances(self, X: Array, y: Array) -> Array:
        return learners.importances(self._forest(X, y))

    def _forest(self, X: Array, y: Array) -> Any:
        stop_if_abandoned()
        labels = np.unique(y, return_inverse=True)[1]
        return learners.fit_quick_forest(
            X, labels, self.random_state, self.backend, self.n_estimators
        )

    def _accuracies(
        self, rankings: list[Array], segments: Array, y: Array, rows: pd.DataFrame
    ) -> Array:
        y = np.unique(y, return_inverse=True)[1]
        splits = inner_splits(
            rows, y, check_integer("inner_folds", self.inner_folds, 2), self.random_state
        )
        if not splits:
            notify(
                "There are too few training trials to search for W, so its middle value is used."
            )
            return np.zeros(len(rankings))

        @cache  # many weights give the same features
        def accuracy(columns: frozenset[int]) -> float:
            X = segments[:, sorted(columns)]
            hits = [
                self._forest(X[train], y[train]).predict(X[test]) == y[test]
                for train, test in splits
            ]
            return float(np.concatenate(hits).mean())

        search = coarse_to_fine if self.search == "coarse_to_fine" else exhaustive
        return search(lambda index: accuracy(frozenset(rankings[index].tolist())), len(rankings))


def exhaustive(score: Callable[[int], float], count: int) -> Array:
    return np.array([score(index) for index in range(count)])


def coarse_to_fine(score: Callable[[int], float], count: int) -> Array:
    """The scores of `0..count-1`, with NaN for those that were never tried."""
    scores, step = np.full(count, np.nan), max(1, -(-(count - 1) // (_COARSE_WEIGHTS - 1)))
    wanted = {*range(0, count, step), count - 1}
    while True:
        for index in sorted(wanted):
            if 0 <= index < count and np.isnan(scores[index]):
                scores[index] = score(index)
        if step == 1:
            return scores
        step, best = step // 2, int(np.nanargmax(scores))
        wanted = {best - step, best + step}
