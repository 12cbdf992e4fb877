"""One protocol applied to one recipe: its folds, its audit, and the fits that it needs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from sklearn.frozen import FrozenEstimator

from gpuemo.core.describing import title_of
from gpuemo.core.errors import GpuemoError, notify
from gpuemo.core.typing import Array, Json
from gpuemo.data import Corpus, Preprocessing
from gpuemo.data.rows import codes, inner_splits, trial_codes
from gpuemo.estimators.traits import parts
from gpuemo.evaluation import audit
from gpuemo.evaluation.controls import SURROGATE, Control, make_control
from gpuemo.evaluation.protocols import Auto
from gpuemo.evaluation.scoring import Scoring
from gpuemo.evaluation.splitting import Fold, Protocol
from gpuemo.pipeline.encoding import tuned
from gpuemo.pipeline.features import channel_rows
from gpuemo.pipeline.fitting import Fit
from gpuemo.pipeline.plan import Plan, make_plan, on_rows_of
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.cache import Cache

#: One method's fits: for each of its members, by title, one on each fold.
Fits = dict[str, list[Fit]]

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
    not_checked: list[Json]
    method: Fits = field(default_factory=dict)
    baselines: dict[str, Fits] = field(default_factory=dict)
    #: What is known of each control, and its fits if it can have a score.
    controls: dict[str, tuple[Json, Fits]] = field(default_factory=dict)
    #: The method again, for each shuffle of the labels.
    shuffles: list[Fits] = field(default_factory=list)

    @property
    def by_member(self) -> list[list[Fit]]:
        """The method's own come last, so that what its exhibits need is still in memory."""
        controls = (fits for _, fits in self.controls.values())
        everyone = (*self.baselines.values(), *controls, *self.shuffles, self.method)
        return [fits for entrant in everyone for fits in entrant.values()]


def make_design(corpus: Corpus, recipe: Recipe, protocol: Protocol, split: str = "all") -> Design:
    """The folds and their audit. `with_fits` adds what is to be fitted on them."""
    plan = make_plan(corpus, recipe, equal_lengths=protocol.equal_lengths)
    rows = plan.rows
    if rows.label.nunique() < 2:
        raise GpuemoError(f"Every trial is of class {rows.label[0]}; evaluation needs two.")
    if protocol.channel_rows:
        for member in (one for one in plan.members if not _has_channel_rows(one)):
            raise GpuemoError(f"{member.recipe.title} cannot treat channels as separate rows.")
        rows = channel_rows(rows, plan.context.channels)
    protocol = replace(protocol, seed=recipe.seed if protocol.seed is None else protocol.seed)
    protocol = protocol.choose(rows) if isinstance(protocol, Auto) else protocol
    folds = _folds(protocol, rows, split)
    audited, calibration = (audit.with_copies(one, corpus) for one in (rows, plan.calibration))
    leaks = [
        *audit.leaks_between(audited, folds),
        *_fitted_too_early(plan, protocol),
        *audit.calibration_leaks(audited, folds, calibration, labelled=recipe.calibration_labels),
        *audit.label_channels(corpus.table, corpus.channels),
    ]
    not_checked = [*audit.blind_spots(corpus, rows, folds), *_fitted_elsewhere(plan)]
    scoring = Scoring.of(rows, folds, centred=recipe.normalize == "subject")
    return Design(protocol, plan, rows, split, folds, scoring, leaks, not_checked)


def with_fits(
    corpus: Corpus,
    design: Design,
    baselines: Sequence[Recipe],
    controls: Mapping[str, Control],
    permutations: int,
    cache: Cache,
) -> Design:
    protocol, rows = design.protocol, design.rows

    def fits(plan: Plan, rows: pd.DataFrame, folds: Sequence[Fold], on_all: bool) -> Fits:
        found: Fits = {}
        for member in plan.members:
            member = replace(member, splits_people=design.scoring.knows_people and not on_all)
            own = found[member.recipe.title] = []
            for number, (train, test, unit, repeat) in enumerate(folds, start=1):
                known = np.arange(len(rows)) if on_all else train
                sides = train, test, known, protocol.validation_order(rows, train), repeat
                title = f"fold {number} of {len(folds)} of {title_of(protocol)} ({unit})"
                own.append(Fit(tuned(corpus, member, rows, known, cache), rows, *sides, title))
        return found

    on_all, shuffles = protocol.fit_scope == "all", []
    rng = np.random.default_rng([protocol.seed or 0, 1])
    for _ in range(permutations):
        shuffled = rows.assign(label=shuffle_labels(rows, rng, design.scoring.within))
        folds = _folds(protocol, shuffled, design.split)
        shuffles.append(fits(design.plan, shuffled, folds, on_all))
    rivals = _baseline_plans(corpus, design, baselines).items()
    return replace(
        design,
        method=fits(design.plan, rows, design.folds, on_all),
        baselines={title: fits(plan, rows, design.folds, False) for title, plan in rivals},
        controls={
            name: (
                about,
                fits(plan, rows, design.folds, on_all and name == SURROGATE) if plan else {},
            )
            for name, (about, plan) in controls.items()
        },
        shuffles=shuffles,
    )


def controls_of(
    corpus: Corpus, design: Design, names: Sequence[str], steps: Preprocessing
) -> dict[str, Control]:
    """`steps` is the preprocessing without the method's own."""
    plan, obstacle = design.plan, None
    if (plan.windows.length or plan.context.shortest) < _SHORTEST_TO_FILTER:
        obstacle = "the windows are too short to filter"
    elif design.protocol.channel_rows:
        obstacle = "it needs several channels in a row, and this protocol makes each a row"
    return {
        name: Control({"note": obstacle})
        if obstacle and name != SURROGATE
        else make_control(name, corpus, plan, steps)
        for name in names
    }


def _baseline_plans(
    corpus: Corpus, design: Design, recipes: Sequence[Recipe]
) -> Mapping[str, Plan]:
    """Each with the user's preprocessing and its own defaults, as if it ran alone."""
    leader, found = design.plan, {}
    for recipe in recipes:
        if (leader.windows.length or leader.context.shortest) < _SHORTEST_TO_FILTER:
            notify(f"The windows are too short to filter, so there is no {recipe.title} baseline.")
            continue
        plan = on_rows_of(leader, corpus, recipe)
        if design.protocol.channel_rows and not all(map(_has_channel_rows, plan.members)):
            notify(f"{recipe.title} needs all channels, so it is no baseline where they are rows.")
            continue
        for leak in _fitted_too_early(plan, replace(design.protocol, fit_scope="train")):
            notify(f"The baseline {recipe.title} leaks. {leak['message']}")
        found[recipe.title] = plan
    return found


def _has_channel_rows(plan: Plan) -> bool:
    method = plan.recipe.method
    return method.has_channel_rows and not method.defers_encoder(plan.context)


def _fitted_too_early(plan: Plan, protocol: Protocol) -> Iterator[Json]:
    methods = [(one.recipe.method, one.context) for one in plan.members]
    learns = any(m.later_steps(context) or m.auto_settings(context) for m, context in methods)
    if protocol.fit_scope == "all" and learns:
        yield audit.fitted_before_split()
    for method, context in methods:
        if method.encoder_learns(context) and not method.defers_encoder(context):
            yield audit.fitted_before_split(
                f"The encoder of {title_of(method)} does not declare `stateless = True`, and by "
                "that method's own way of encoding, it"
            )


def _fitted_elsewhere(plan: Plan) -> Iterator[Json]:
    stages = [stage for one in plan.members for stage in (*one.steps, one.recipe.classifier)]
    for frozen in (part for part in parts(*stages) if isinstance(part, FrozenEstimator)):
        yield audit.not_checked(
            f"which rows the frozen {title_of(frozen.estimator)} was fitted on."
        )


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
