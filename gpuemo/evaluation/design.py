"""One protocol applied to one recipe: its folds, its audit, and the fits that it needs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpuemo.core.errors import GpuemoError, notify
from gpuemo.core.typing import Array, Json
from gpuemo.data import Corpus, Preprocessing
from gpuemo.data.rows import codes, inner_splits, trial_codes
from gpuemo.evaluation import audit
from gpuemo.evaluation.baselines import GUESSES
from gpuemo.evaluation.protocols import Auto
from gpuemo.evaluation.scoring import Scoring
from gpuemo.evaluation.splitting import Fold, Protocol
from gpuemo.pipeline.encoding import tuned
from gpuemo.pipeline.features import channel_rows
from gpuemo.pipeline.fitting import Fit
from gpuemo.pipeline.plan import Plan, make_plan, on_rows_of
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.cache import Cache

SPLITS = ("all", "validation", "test")
_VALIDATION_FOLDS = 3
_SHORTEST_TO_FILTER = 28


@dataclass(frozen=True, eq=False)
class Design:
    protocol: Protocol
    plan: Plan
    #: The plan's, or with `channel_rows` one for each channel of those.
    rows: pd.DataFrame
    split: str
    folds: list[Fold]
    scoring: Scoring
    leaks: list[Json]
    in_recording_order: bool


class Contest(NamedTuple):
    """One method on each of some folds. Contests with one role and name are averaged."""

    role: str  #: method, baseline or shuffle
    name: str
    rows: pd.DataFrame
    folds: Sequence[Fold]
    fits: list[Fit]


def make_design(corpus: Corpus, recipe: Recipe, protocol: Protocol, split: str = "all") -> Design:
    plan = make_plan(corpus, recipe, equal_lengths=protocol.equal_lengths)
    rows = plan.rows
    if rows.label.nunique() < 2:
        raise GpuemoError(f"Every trial is of class {rows.label[0]}; evaluation needs two.")
    if protocol.channel_rows:
        for name, part in plan.parts.items():
            if not part.recipe.method.has_channel_rows:
                raise GpuemoError(f"{name} cannot treat channels as separate rows.")
        rows = channel_rows(rows, plan.context.channels)
    protocol = replace(protocol, seed=recipe.seed if protocol.seed is None else protocol.seed)
    protocol = protocol.choose(rows) if isinstance(protocol, Auto) else protocol
    folds = _folds(protocol, rows, split)
    learns = any(
        part.recipe.method.represent(part.context) or part.recipe.method.auto_settings(part.context)
        for part in plan.parts.values()
    )
    leaks = [
        *audit.find_leaks(rows, folds, fitted_on_all=protocol.fit_scope == "all" and learns),
        *audit.calibration_leaks(rows, folds, plan.calibration),
        *audit.label_channels(corpus.table, corpus.channels),
    ]
    scoring, is_ordered = Scoring.of(rows, folds), corpus.dataset.in_recording_order
    return Design(protocol, plan, rows, split, folds, scoring, leaks, is_ordered)


def baseline_plans(
    corpus: Corpus, design: Design, names: Sequence[str], preprocess: Preprocessing
) -> Iterator[tuple[str, Plan]]:
    """Each with the user's preprocessing and its own defaults, as if it ran alone."""
    plan = design.plan
    for name in (name for name in names if name not in GUESSES):
        recipe = plan.recipe.with_method(name, preprocess)
        if type(recipe.method) is type(plan.recipe.method):
            continue  # no method is its own baseline
        if recipe.members:
            raise GpuemoError(f"{name} cannot be a baseline; run it by itself, and compare.")
        if (plan.windows.length or plan.context.shortest) < _SHORTEST_TO_FILTER:
            notify(f"The windows are too short to filter, so there is no {name} baseline.")
        elif design.protocol.channel_rows and not recipe.method.has_channel_rows:
            notify(f"{name} needs all channels, so it is no baseline where they are rows.")
        else:
            yield name, on_rows_of(plan, corpus, recipe)


def contests(
    corpus: Corpus, design: Design, baselines: dict[str, Plan], permutations: int, cache: Cache
) -> list[Contest]:
    """The method's own come last, so that what its exhibits need is still in memory."""
    protocol, found = design.protocol, []

    def enter(role: str, name: str, plan: Plan, rows: pd.DataFrame, folds: list[Fold]) -> None:
        on_all = protocol.fit_scope == "all" and role != "baseline"
        fits = []
        for train, test, *_ in folds:
            known = np.arange(len(rows)) if on_all else train
            order = protocol.validation_order(rows, train)
            fits.append(
                Fit(tuned(corpus, plan, rows, known, cache), rows, train, test, known, order)
            )
        found.append(Contest(role, name, rows, folds, fits))

    for name, plan in baselines.items():
        enter("baseline", name, plan, design.rows, design.folds)
    rng = np.random.default_rng([protocol.seed or 0, 1])
    for number in range(permutations):
        rows = design.rows.assign(label=shuffle_labels(design.rows, rng, design.scoring.within))
        folds = _folds(protocol, rows, design.split)
        for plan in design.plan.parts.values():
            enter("shuffle", str(number), plan, rows, folds)
    for name, plan in design.plan.parts.items():
        enter("method", name, plan, design.rows, design.folds)
    return found


def shuffle_labels(
    rows: pd.DataFrame, rng: np.random.Generator, within: Sequence[str] = ()
) -> Array:
    """Labels exchanged between whole trials: within people, unless each has only one class."""
    trials = trial_codes(rows)
    first_rows = np.unique(trials, return_index=True)[1]
    labels = rows.label.to_numpy()[first_rows].copy()
    people = codes(rows, list(within or ["subject"]))[first_rows]
    if rows.groupby("subject").label.nunique().max() == 1:
        return rng.permutation(labels[np.unique(people, return_index=True)[1]])[people][trials]
    for person in np.unique(people):
        labels[people == person] = rng.permutation(labels[people == person])
    return labels[trials]


def _folds(protocol: Protocol, rows: pd.DataFrame, split: str) -> list[Fold]:
    """Tuning sets each unit's first fold aside: `validation` never sees its test rows."""
    folds = protocol.folds(rows)
    if split == "all":
        return folds
    first = list({fold.unit: fold for fold in reversed(folds)}.values())[::-1]
    if split == "test":
        return first
    if protocol.fit_scope == "all":
        raise GpuemoError(
            "split=validation cannot be used with fit_scope=all, which sees test rows."
        )
    inner = [
        fold._replace(train=fold.train[train], test=fold.train[test])
        for fold in first
        for own in [rows.iloc[fold.train]]
        for train, test in inner_splits(
            own, own.label.to_numpy(), _VALIDATION_FOLDS, protocol.seed or 0
        )
    ]
    if not inner:
        raise GpuemoError("There are too few training trials to hold any out for validation.")
    return inner
