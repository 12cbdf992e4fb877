"""Scores and their intervals, from a table of predictions."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special, stats

from gpuemo.backend.arrays import divide
from gpuemo.core.typing import Array, Json
from gpuemo.data.rows import TRIAL_KEY, codes, trial_codes

METRICS = ("accuracy", "balanced_accuracy", "macro_f1", "kappa", "auc")
#: With fewer people than this, an interval speaks of these people and not of others like them.
ENOUGH_PEOPLE = 5
#: With fewer ways than this to deal classes to clips, no result is rarer than one in twenty.
_LEAST_WAYS = 20
_UPPER_TAIL = 0.975
_Z = float(special.ndtri(_UPPER_TAIL))


def probability_columns(classes: Sequence[str]) -> list[str]:
    return [f"p_{label}" for label in classes]


def per_trial(predictions: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    """The mean probabilities of each trial, in each repeat."""
    trials = predictions.groupby(["repeat", *TRIAL_KEY, "label"], sort=False)
    means = trials[probability_columns(classes)].mean()
    return (
        means.join(trials.stimulus.first()) if "stimulus" in predictions else means
    ).reset_index()


def from_confusion(matrices: Array) -> dict[str, Array]:
    """The first four `METRICS` of matrices `(..., true, predicted)`. Absent classes drop out."""
    truths, guesses = matrices.sum(axis=-1), matrices.sum(axis=-2)
    hits, total = np.diagonal(matrices, axis1=-2, axis2=-1), truths.sum(axis=-1)
    accuracy, by_chance = hits.sum(axis=-1) / total, (truths * guesses).sum(axis=-1) / total**2
    return {
        "accuracy": accuracy,
        "balanced_accuracy": divide(hits, truths).sum(axis=-1) / (truths > 0).sum(axis=-1),
        "macro_f1": divide(2 * hits, truths + guesses).sum(axis=-1)
        / (truths + guesses > 0).sum(axis=-1),
        "kappa": divide(accuracy - by_chance, np.asarray(1 - by_chance)),
    }


def wilson(share: float, count: float) -> Array:
    pull = _Z**2 / count
    reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return (share + pull / 2 + np.array([-reach, reach])) / (1 + pull)


def _reach(without_each: Array, dependence: float) -> float:
    """Half of the jackknife's t interval. For a mean, that is the usual one."""
    if (freedom := len(without_each) - 1) == 0:
        return 0.0
    variance = freedom * without_each.var() * dependence
    return float(special.stdtrit(freedom, _UPPER_TAIL) * np.sqrt(variance))


class Scores:
    """Of a table with `label`, the trial's key and a probability for each class.

    With `within`, each group of those columns is scored by itself, and the score is the mean over
    people. `dependence` multiplies each variance, for folds that share their training rows.
    With `centred`, each person's rows were made to sum to zero. With `new_clips`, the score is to
    hold for other clips, as well as for other people.
    """

    def __init__(
        self,
        predictions: pd.DataFrame,
        classes: Sequence[str],
        within: Sequence[str] = (),
        dependence: float = 1.0,
        *,
        centred: bool = False,
        new_clips: bool = False,
    ) -> None:
        self._centred, self._new_clips = centred, new_clips
        self._rows, self._classes = predictions, list(classes)
        self._within, self._dependence = list(within), dependence
        self._probabilities = predictions[probability_columns(classes)].to_numpy()
        self._truth = pd.Index(classes).get_indexer(predictions.label)
        self._guess = self._probabilities.argmax(axis=1)
        self._person = pd.factorize(predictions.subject)[0]
        self._group = codes(predictions, self._within) if within else np.zeros_like(self._person)
        self._by_group = self._confusions(self._group)
        #: Whose each group is, and its weight: people count equally, and so do a person's groups.
        self._owner = self._person[np.unique(self._group, return_index=True)[1]]
        counts = np.bincount(self._owner)
        self._weights = 1 / (counts[self._owner] * len(counts))
        self.confusion = self._by_group.sum(axis=0)
        self.n_people = int(self._person.max()) + 1

    def values(self) -> Json:
        areas = [area for area in self._areas if area is not None]
        return self._point | {"auc": float(np.mean(areas)) if areas else None}

    def summary(self) -> Json:
        counts = {"n": len(self._truth), "confusion": self.confusion.tolist()}
        return self.values() | counts | {"classes": self._one_vs_all()}

    def details(self) -> Json:
        per_class = (summary := self.summary())["classes"].values()
        return summary | {
            "chance": self.chance,
            "intervals": {name: self.interval(name) for name in self._point},
            "resampled": "subjects" if self.n_people >= ENOUGH_PEOPLE else "trials",
            "one_vs_all_accuracy": float(np.mean([own["accuracy"] for own in per_class])),
            "always_no_accuracy": float(np.mean([own["always_no_accuracy"] for own in per_class])),
        }

    @property
    def chance(self) -> float:
        return self._mean(1 / self._by_group.any(axis=2).sum(axis=1))

    def interval(self, metric: str = "balanced_accuracy") -> list[float]:
        """The widest of Wilson's over trials, and t intervals over people and over new clips.

        Windows never count, as those of one trial are not independent.
        """
        score, least = self._point[metric], 0.0
        n_trials = self._evidence(None if metric == "accuracy" else self._balancing)
        if metric == "kappa":
            truths, guesses = (self._by_group.sum(axis=axis) for axis in (2, 1))
            luck = min(self._mean((truths * guesses).sum(axis=1) / truths.sum(axis=1) ** 2), 0.99)
            agreement = np.clip(luck + score * (1 - luck), 0, 1)
            (low, high), least = (wilson(agreement, n_trials) - luck) / (1 - luck), -1.0
        else:
            low, high = wilson(min(score, 1), n_trials)
        reach = max(
            self._reach_over_people(self._without_each_person[metric]),
            _reach(self._without_each_clip[metric], self._dependence),
        )
        low, high = min(low, score - reach), max(high, score + reach)
        return [float(max(low, least)), float(min(high, 1))]

    @property
    def is_too_small(self) -> bool:
        """Whether even a perfect score could be luck."""
        if (
            self._new_clips
            and (labels := self._rows.groupby("stimulus").label).nunique().max() == 1
        ):
            sizes = labels.first().value_counts()
            n_ways = math.factorial(sizes.sum()) // math.prod(map(math.factorial, sizes))
            if n_ways < _LEAST_WAYS * math.prod(map(math.factorial, sizes.value_counts())):
                return True
        return bool(wilson(1, self._evidence(self._balancing))[0] <= self.chance)

    def gain_from_knowing_people(self) -> float:
        """The balanced accuracy above chance that is left if each person's labels are shuffled."""
        by_person = self._confusions(self._person)
        truths, guesses = by_person.sum(axis=2), by_person.sum(axis=1)
        shuffled = truths.T @ (guesses / guesses.sum(axis=1, keepdims=True))
        return max(0.0, float(from_confusion(shuffled)["balanced_accuracy"]) - self.chance)

    def lead_over(self, other: "Scores") -> list[float]:
        """The 95 % interval of the difference in balanced accuracy, on the same rows."""
        name = "balanced_accuracy"
        lead = self._point[name] - other._point[name]
        wins = (self._guess == self._truth).astype(int) - (other._guess == other._truth)
        # McNemar's variance, with one more disagreement so that a tie is no certainty.
        variance = np.sum(self._by_unit(self._balancing * wins) ** 2)
        variance += np.mean(self._by_unit(self._balancing) ** 2)
        reach = max(
            _Z * np.sqrt(variance * self._dependence * self._redundancy),
            _reach(
                self._without_each_clip[name] - other._without_each_clip[name], self._dependence
            ),
            self._reach_over_people(
                self._without_each_person[name] - other._without_each_person[name]
            ),
        )
        return np.clip([lead - reach, lead + reach], -1, 1).tolist()

    def _mean(self, by_group: Array) -> float:
        return float(np.round(self._weights @ by_group, 14) if self._within else by_group[0])

    def _confusions(self, groups: Array, n_groups: int = 0) -> Array:
        size = len(self._classes)
        cells = (groups * size + self._truth) * size + self._guess
        return np.bincount(cells, None, (n_groups or groups.max() + 1) * size**2).reshape(
            -1, size, size
        )

    @cached_property
    def _point(self) -> dict[str, float]:
        return {name: self._mean(own) for name, own in from_confusion(self._by_group).items()}

    @cached_property
    def _balancing(self) -> Array:
        """Each row's weight in the balanced accuracy."""
        counts = self._by_group.sum(axis=2)
        shares = self._weights / (counts > 0).sum(axis=1)
        return shares[self._group] / counts[self._group, self._truth]

    @cached_property
    def _units(self) -> Array:
        """What has a label of its own: a trial, or a person where each has only one class."""
        if self._confusions(self._person).any(axis=2).sum(axis=1).max() == 1:
            return self._person
        return trial_codes(self._rows)

    @cached_property
    def _redundancy(self) -> float:
        """A centred person's last trial is the negative of their others, and no new evidence."""
        n_units = int(self._units.max()) + 1
        is_tied = self._centred and n_units > self.n_people
        return n_units / (n_units - self.n_people) if is_tied else 1.0

    def _evidence(self, weights: Array | None) -> float:
        """How many independent trials of equal weight these are worth."""
        return float(1 / np.sum(self._by_unit(weights) ** 2) / self._dependence / self._redundancy)

    def _by_unit(self, weights: Array | None) -> Array:
        if weights is None:
            weights = (self._weights / self._by_group.sum(axis=(1, 2)))[self._group]
        return np.bincount(self._units, weights)

    @cached_property
    def _without_each_person(self) -> dict[str, Array]:
        if self.n_people < ENOUGH_PEOPLE:
            return {name: np.zeros(1) for name in self._point}
        if not self._within:
            return from_confusion(self.confusion - self._confusions(self._person))
        shares = {
            name: np.bincount(self._owner, self._weights * own)
            for name, own in from_confusion(self._by_group).items()
        }
        return {name: (own.sum() - own) / (1 - 1 / len(own)) for name, own in shares.items()}

    @cached_property
    def _without_each_clip(self) -> dict[str, Array]:
        if not self._new_clips:
            return {name: np.zeros(1) for name in self._point}
        clips, n_groups = pd.factorize(self._rows.stimulus)[0], len(self._by_group)
        own = self._confusions(clips * n_groups + self._group, (clips.max() + 1) * n_groups)
        rest = self._by_group - own.reshape(-1, *self._by_group.shape)
        rest = np.where(rest.any(axis=(2, 3), keepdims=True), rest, self._by_group)
        weights = self._weights if self._within else np.ones(1)
        return {name: own @ weights for name, own in from_confusion(rest).items()}

    def _reach_over_people(self, without_each: Array) -> float:
        # People who each have a model of their own are independent of each other.
        return _reach(without_each, 1 if self._within else self._dependence)

    @cached_property
    def _areas(self) -> list[float | None]:
        """Under each class's ROC curve against the rest; None where either side is empty."""
        own = self._by_group.sum(axis=2)
        pairs = own * (own.sum(axis=1, keepdims=True) - own)
        rank_sums = np.zeros(own.shape)
        for group in range(len(own)):
            members = self._group == group
            ranks, truth = (
                stats.rankdata(self._probabilities[members], axis=0),
                self._truth[members],
            )
            rank_sums[group] = np.bincount(truth, ranks[np.arange(len(truth)), truth], own.shape[1])
        areas = self._where_defined(divide(rank_sums - own * (own + 1) / 2, pairs), pairs > 0)
        return [area if pairs[:, code].any() else None for code, area in enumerate(areas)]

    def _where_defined(self, values: Array, defined: Array) -> list[float]:
        """For each class, the mean over the groups that have a value for it."""
        weights = self._weights[:, None] * defined
        return divide((weights * values).sum(axis=0), weights.sum(axis=0)).tolist()

    def _one_vs_all(self) -> Json:
        truths, guesses = self._by_group.sum(axis=2), self._by_group.sum(axis=1)
        hits, total = np.diagonal(self._by_group, 0, 1, 2), truths.sum(axis=1, keepdims=True)
        columns = {
            "n": truths.sum(axis=0).tolist(),
            "accuracy": (self._weights @ (1 - (truths + guesses - 2 * hits) / total)).tolist(),
            "always_no_accuracy": (self._weights @ (1 - truths / total)).tolist(),
            "precision": self._where_defined(divide(hits, guesses), truths > 0),
            "recall": self._where_defined(divide(hits, truths), truths > 0),
            "f1": self._where_defined(divide(2 * hits, truths + guesses), truths > 0),
            "auc": self._areas,
        }
        return {
            label: {name: values[code] for name, values in columns.items()}
            for code, label in enumerate(self._classes)
        }
