"""One protocol applied to one recipe: its folds, its predictions and its scores."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from gpuemo._progress import track
from gpuemo._settings import describe
from gpuemo._typing import Array, Json
from gpuemo.data import Corpus
from gpuemo.data.rows import (
    ROW_COLUMNS,
    TRIAL_KEY,
    codes,
    inner_splits,
    natural_sorted,
    trial_codes,
)
from gpuemo.errors import GpuemoError, notify
from gpuemo.evaluation import baselines
from gpuemo.evaluation.audit import find_cautions, find_leaks
from gpuemo.evaluation.metrics import Scores, per_trial, probability_columns
from gpuemo.evaluation.protocols import Auto
from gpuemo.evaluation.splitting import Fold, Protocol
from gpuemo.methods.de import De
from gpuemo.pipeline.fitting import Fitter, Task
from gpuemo.pipeline.plan import Plan
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.cache import Cache, digest

SPLITS = ("all", "validation", "test")
_VALIDATION_FOLDS = 3
_SHORTEST_DE_WINDOW = 28

Job = tuple[Fitter, Task]


class Assessment:
    def __init__(
        self,
        corpus: Corpus,
        recipe: Recipe,
        protocol: Protocol,
        cache: Cache,
        split: str,
        permutations: int,
    ) -> None:
        plan = Plan(corpus, recipe)
        self.recipe = plan.recipe
        if protocol.equal_lengths:
            plan = Plan(corpus, recipe.cropped(plan.context.shortest / plan.context.sfreq))
        self.fitter = Fitter(plan, cache, protocol.channel_rows)
        self.rows, self.classes = self.fitter.rows, natural_sorted(plan.rows.label)
        if len(self.classes) < 2:
            raise GpuemoError(f"Every trial is of class {self.classes[0]}; evaluation needs two.")
        protocol = replace(protocol, seed=recipe.seed if protocol.seed is None else protocol.seed)
        self.protocol = protocol.choose(self.rows) if isinstance(protocol, Auto) else protocol
        self._split, self._permutations = split, permutations
        self.folds = self._folds(self.rows)

    @cached_property
    def leaks(self) -> list[Json]:
        on_all = self.protocol.fit_scope == "all" and self.fitter.learns_representation
        return find_leaks(self.rows, self.folds, fitted_on_all=on_all)

    def task(self, fold: Fold, labels: Array | None = None, *, honest: bool = False) -> Task:
        on_all = self.protocol.fit_scope == "all" and not honest
        labels = self.rows.label.to_numpy() if labels is None else labels
        return Task(fold.train, fold.test, labels, np.arange(len(labels)) if on_all else fold.train)

    def jobs(self, shard: int = 0, shards: int = 1) -> Iterator[Job]:
        """A shard's part of the fits that `results` needs. Neighbouring folds share encodings."""

        def own(folds: list[Fold]) -> list[Fold]:
            return folds[len(folds) * shard // shards : len(folds) * (shard + 1) // shards]

        yield from ((self.fitter, self.task(fold)) for fold in own(self.folds))
        if self._de_fitter:
            yield from ((self._de_fitter, self.task(fold, honest=True)) for fold in own(self.folds))
        for rows, folds in self._shuffles:
            yield from (
                (self.fitter, self.task(fold, rows.label.to_numpy())) for fold in own(folds)
            )

    def results(self, title: str) -> tuple[Json, pd.DataFrame]:
        """The entry of results.json, and the predictions."""
        predictions = self._predict(self.rows, self.folds, title)
        trials = per_trial(predictions, self.classes)
        scores = Scores(trials, self.classes)
        plan = self.fitter.plan
        seconds = (
            plan.corpus.table.assign(s=plan.lengths / plan.context.sfreq)
            .groupby(TRIAL_KEY)
            .s.transform("sum")
        )
        results = {
            "protocol": title,
            "settings": describe(self.protocol),
            "n_folds": len(self.folds),
            "tested_digest": digest(sorted(set(trials[TRIAL_KEY].itertuples(index=False)))),
            "leaks": self.leaks,
            "cautions": find_cautions(
                self.rows, self.folds, self.rows.stretch.map(seconds), bool(plan.recipe.normalize)
            ),
            "window": Scores(predictions, self.classes).details(),
            "trial": scores.details(),
            "baselines": {name: self._baseline(table, scores) for name, table in self._baselines()},
            "subjects": {
                subject: self._both_levels(
                    predictions[predictions.subject == subject], Scores.summary
                )
                for subject in natural_sorted(predictions.subject)
            },
            "permutation_test": self._permutation_test(scores.values()["balanced_accuracy"]),
        }
        return results, predictions.assign(protocol=title)[["protocol", *predictions.columns]]

    def _folds(self, rows: pd.DataFrame) -> list[Fold]:
        """Tuning sets each unit's first fold aside: `validation` never sees its test rows."""
        folds = self.protocol.folds(rows)
        if self._split == "all":
            return folds
        first = list({fold.unit: fold for fold in reversed(folds)}.values())[::-1]
        if self._split == "test":
            return first
        if self.protocol.fit_scope == "all":
            raise GpuemoError(
                "split=validation cannot be used with fit_scope=all, which sees test rows."
            )
        inner = [
            fold._replace(train=fold.train[train], test=fold.train[test])
            for fold in first
            for own in [rows.iloc[fold.train]]
            for train, test in inner_splits(
                own, own.label.to_numpy(), _VALIDATION_FOLDS, self.protocol.seed or 0
            )
        ]
        if not inner:
            raise GpuemoError("There are too few training trials to hold any out for validation.")
        return inner

    def _table(
        self, rows: pd.DataFrame, folds: Sequence[Fold], guess: Callable[[Fold], Array], title: str
    ) -> pd.DataFrame:
        probabilities = np.concatenate([guess(fold) for fold in track(folds, len(folds), title)])
        sizes = [len(fold.test) for fold in folds]
        tested = rows.iloc[np.concatenate([fold.test for fold in folds])]
        table = tested[[*ROW_COLUMNS, "channel", "label"]].reset_index(drop=True)
        table.insert(0, "repeat", np.repeat([fold.repeat for fold in folds], sizes))
        table.insert(1, "fold", np.repeat(np.arange(len(folds)), sizes))
        table["predicted"] = np.array(self.classes)[probabilities.argmax(axis=1)]
        table[probability_columns(self.classes)] = probabilities
        return table

    def _predict(self, rows: pd.DataFrame, folds: Sequence[Fold], title: str) -> pd.DataFrame:
        labels = rows.label.to_numpy()
        return self._table(
            rows,
            folds,
            lambda fold: self.fitter.probabilities(self.task(fold, labels), self.classes),
            title,
        )

    @cached_property
    def _de_fitter(self) -> Fitter | None:
        """Band entropy on the very same windows, so that it gets the very same folds."""
        plan = self.fitter.plan
        if (length := plan.windows.length) and length < _SHORTEST_DE_WINDOW:
            notify("The windows are too short to filter, so there is no de baseline.")
            return None
        sfreq, step = plan.context.sfreq, plan.windows.step
        method = De(window="trial")
        if length:
            method = De(window=length / sfreq, step=None if step == length else step / sfreq)
        return Fitter(
            Plan(plan.corpus, plan.recipe.with_method(method)),
            self.fitter.cache,
            self.protocol.channel_rows,
        )

    def _baselines(self) -> Iterator[tuple[str, pd.DataFrame]]:
        rows, classes, de = self.rows, self.classes, self._de_fitter
        guesses: dict[str, Callable[[Fold], Array]] = {
            "majority": lambda fold: baselines.majority(rows, fold, classes)
        }
        if baselines.shares_clips(rows):
            guesses["stimulus"] = lambda fold: baselines.by_clip(rows, fold, classes)
        if de:
            guesses["de"] = lambda fold: de.probabilities(self.task(fold, honest=True), classes)
        for name, guess in guesses.items():
            yield name, self._table(rows, self.folds, guess, f"baseline {name}")

    def _both_levels(self, predictions: pd.DataFrame, summary: Callable[[Scores], Json]) -> Json:
        levels = {"window": predictions, "trial": per_trial(predictions, self.classes)}
        return {level: summary(Scores(table, self.classes)) for level, table in levels.items()}

    def _baseline(self, predictions: pd.DataFrame, method: Scores) -> Json:
        lead = method.lead_over(Scores(per_trial(predictions, self.classes), self.classes))
        return self._both_levels(predictions, Scores.values) | {"lead_interval": lead}

    @cached_property
    def _shuffles(self) -> list[tuple[pd.DataFrame, list[Fold]]]:
        rng = np.random.default_rng([self.protocol.seed or 0, 1])
        tables = (
            self.rows.assign(label=shuffle_labels(self.rows, rng))
            for _ in range(self._permutations)
        )
        return [(rows, self._folds(rows)) for rows in tables]

    def _permutation_test(self, observed: float) -> Json | None:
        if not self._permutations:
            return None
        tables = (
            per_trial(self._predict(rows, folds, "shuffled labels"), self.classes)
            for rows, folds in track(self._shuffles, self._permutations, "permutations")
        )
        scores = [Scores(table, self.classes).values()["balanced_accuracy"] for table in tables]
        n_as_good = sum(score >= observed - 1e-12 for score in scores)
        return {"scores": scores, "p_value": (1 + n_as_good) / (1 + len(scores))}


def shuffle_labels(rows: pd.DataFrame, rng: np.random.Generator) -> Array:
    """Labels exchanged between whole trials: within people, unless each has only one class."""
    trials = trial_codes(rows)
    first_rows = np.unique(trials, return_index=True)[1]
    labels, people = rows.label.to_numpy()[first_rows].copy(), codes(rows, ["subject"])[first_rows]
    if rows.groupby("subject").label.nunique().max() == 1:
        return rng.permutation(labels[np.unique(people, return_index=True)[1]])[people][trials]
    for person in np.unique(people):
        labels[people == person] = rng.permutation(labels[people == person])
    return labels[trials]
