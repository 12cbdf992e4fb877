"""Random forest weights: features that tell emotions apart, and people not."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from gpuemo._estimators import Rows, Selector, parameters
from gpuemo._lazy import LazyRows, lazy, row_batches
from gpuemo._typing import Array
from gpuemo.backend import cuda, learners
from gpuemo.backend.arrays import divide
from gpuemo.data.rows import codes, inner_splits
from gpuemo.errors import check_choice, check_integer, notify

_EPSILON = 1e-6
_SIGNIFICANCE = 0.05
_PAPER_CORRELATION = 0.95


@parameters
class RFW(Selector):
    """Keep the best `n_features` of `(rows, features)` or `(rows, segments, features)`, in order.

        score = n₁/N · [W (p₁² - p₂²)/(p₂² + ε) + (100 - W)(i₁ - i₂)/(i₂ + ε)]

    p and i are a feature's correlation with, and forest importance for, the emotion (1) and the
    person (2); n₁ of the N people show it tied to the emotion. W is the one of `n_weights` values
    from 0 to 100 whose features classify held-out training people best. Correlations and forests
    see at most `max_segments` segments.

    The paper's literal choices are `correlation="pearson"`, `person_test="threshold"` and
    `negative_scores="multiply"`.
    """

    n_features: int = 256
    n_weights: int = 5
    inner_folds: int = 3
    n_estimators: int = 30
    max_segments: int = 4000
    correlation: str = "eta"
    person_test: str = "anova"
    negative_scores: str = "divide"
    random_state: int = 0
    backend: str = "auto"

    def _select(self, X: Rows, y: Array, rows: pd.DataFrame) -> Array:
        check_choice("correlation", self.correlation, ("eta", "pearson"))
        check_choice("person_test", self.person_test, ("anova", "threshold"))
        check_choice("negative_scores", self.negative_scores, ("divide", "multiply"))
        for name in ("n_features", "n_weights", "n_estimators", "max_segments"):
            check_integer(name, getattr(self, name))
        samples = X if isinstance(X, LazyRows) else lazy(cuda.to_host(X))
        people = codes(rows, ["subject"])
        segments, owners = self._sample_segments(samples)
        self.weights_ = np.linspace(0, 100, self.n_weights)
        scores, self.shares_ = (
            self._brackets(segments, y[owners], people[owners]),
            np.ones(X.shape[-1]),
        )
        if people.max() > 0:
            tied = [
                self._tied(samples.subset(people == one), y[people == one])
                for one in np.unique(people)
            ]
            self.shares_ = np.mean(tied, axis=0)
        rankings = [self._rank(brackets)[: self.n_features] for brackets in scores]
        self.accuracies_ = self._accuracies(rankings, segments, y[owners], rows.iloc[owners])
        best = int(np.argmax(self.accuracies_)) if self.accuracies_.any() else len(rankings) // 2
        self.weight_ = float(self.weights_[best])
        return rankings[best]

    def _sample_segments(self, samples: LazyRows) -> tuple[Array, Array]:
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
        p1, i1 = self._squared_correlation(segments, emotions), self._forest(segments, emotions)[1]
        if len(set(people)) == 1:
            return weights * divide(p1, p1.max()) + (100 - weights) * divide(i1, i1.max())
        p2, i2 = self._squared_correlation(segments, people), self._forest(segments, people)[1]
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

    def _tied(self, samples: LazyRows, emotions: Array) -> Array:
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

    def _forest(self, X: Array, y: Array) -> tuple[Any, Array]:
        labels = np.unique(y, return_inverse=True)[1]
        return learners.fit_forest(
            X, labels, self.random_state, self.backend, n_estimators=self.n_estimators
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

        def accuracy(columns: frozenset[int]) -> float:
            X = segments[:, sorted(columns)]
            hits = [
                self._forest(X[train], y[train])[0].predict(X[test]) == y[test]
                for train, test in splits
            ]
            return float(np.concatenate(hits).mean())

        feature_sets = [frozenset(ranking.tolist()) for ranking in rankings]
        scored = {columns: accuracy(columns) for columns in set(feature_sets)}
        return np.array([scored[columns] for columns in feature_sets])
