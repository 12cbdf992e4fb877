"""The represent and classify stages. Both are given training rows, and nothing else, to fit on."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpuemo.backend import cuda, memory
from gpuemo.backend.threads import side_by_side, stop_if_abandoned
from gpuemo.core.errors import explained
from gpuemo.core.progress import track
from gpuemo.core.typing import Array, Json
from gpuemo.data.rows import natural_sorted
from gpuemo.estimators import driving, traits
from gpuemo.estimators.subset import take
from gpuemo.features import PerPerson
from gpuemo.pipeline.centring import centred
from gpuemo.pipeline.features import Features, mapped_if_large
from gpuemo.pipeline.personal import fit_personal, with_personal
from gpuemo.pipeline.plan import Plan
from gpuemo.store.cache import Cache, Key

#: What a fit may allocate: so many copies of its features, and a fixed part for a network.
COPIES_IN_A_FIT, BYTES_IN_A_FIT = 4, 300 << 20


@dataclass(frozen=True, eq=False)
class Fit:
    """One model to train and test. Its arrays hold numbers of `rows`, in ascending order."""

    plan: Plan  #: with its `auto` settings estimated
    #: The plan's table, with other labels in a permutation test, or with a row for each channel.
    rows: pd.DataFrame
    train: Array
    test: Array
    #: What the represent stage is fitted on: `train`, unless a protocol leaks on purpose.
    represent: Array
    #: For each training row, how soon its protocol would hold it out; None for whole trials.
    validation_order: Array | None = None
    #: Which drawing of the folds it belongs to.
    repeat: int = 0
    #: For messages.
    title: str = "the fit on all rows"

    @classmethod
    def on_everything(cls, plan: Plan) -> "Fit":
        everything = np.arange(len(plan.rows))
        return cls(plan, plan.rows, everything, everything[:0], everything)

    @property
    def used(self) -> Array:
        """With all rows of new people, if they have yet to be centred on themselves."""
        used = np.union1d(self.represent, self.test)
        if not any(isinstance(step, PerPerson) for step in self.plan.fold_steps):
            return used
        people = self.rows.subject
        new = set(people.iloc[self.test]) - set(people.iloc[self.represent])
        return np.union1d(used, np.flatnonzero(people.isin(new)))

    @cached_property
    def uses_gpu(self) -> bool:
        return self.plan.recipe.backend == "cuda" and traits.uses_gpu(*self._estimators)

    @cached_property
    def is_thread_safe(self) -> bool:
        return traits.is_thread_safe(*self._estimators)

    @cached_property
    def represent_key(self) -> Key:
        labels = self.rows.label.iloc[self.represent]
        codes, classes = pd.factorize(labels, sort=True)
        where = (self.plan.features_key, len(self.rows), self.represent, self.used)
        return Key.of(self.plan.steps_key, *where, codes, list(classes))

    @cached_property
    def key(self) -> Key:
        sides = (self.train, self.test, self.validation_order)
        return Key.of(self.represent_key, self.plan.classifier_key, *sides)

    @contextmanager
    def running(self) -> Iterator[None]:
        recipe = self.plan.recipe
        with (
            explained(f"That was in {self.title}, for {recipe.title}."),
            cuda.explaining_out_of_memory(recipe.backend),
            nullcontext() if self.is_thread_safe else driving.seeded_process(recipe.seed),
        ):
            yield

    @property
    def _estimators(self) -> list[Any]:
        return [*self.plan.fold_steps, self.plan.recipe.classifier]


class Represented(NamedTuple):
    #: The plan's `fold_steps`, fitted. A `PerPerson` stays unfitted, as it is no one person's.
    steps: list[Any]
    features: Features


def represent(fit: Fit, encoded: Features, cache: Cache, *, hold: bool = False) -> Represented:
    """With `hold`, the result stays in memory for the next caller."""
    if len(fit.rows) != len(fit.plan.rows):
        encoded = encoded.by_channel(fit.plan.context.channels)
    if not (steps := fit.plan.fold_steps):
        return Represented([], encoded)
    # A stranger's steps could not be loaded again without trust, and centring is quick.
    keep = traits.is_built_in(*steps) and not all(isinstance(step, PerPerson) for step in steps)
    hold = hold or len(fit.represent) > len(fit.train)  # then every fold has the same

    def compute() -> Json:
        made = fit_steps(fit, encoded, steps)
        return made | {"features": mapped_if_large(made["features"], cache.root)}

    found = cache.get("represent", fit.represent_key, compute, hold=hold, keep=keep)
    aside = encoded.calibration if "calibration" in found else None
    aside = aside and replace(aside, values=found["calibration"])
    return Represented(
        found["steps"], Features(found["features"], fit.rows.iloc[fit.used, :0], aside)
    )


def train_classifier(fit: Fit, represented: Represented) -> Any:
    plan = fit.plan
    labels, rows = _known(fit.rows, fit.train)
    if fit.validation_order is not None:
        rows = rows.assign(validation_order=fit.validation_order)
    steps = second_stage(plan, represented.steps)
    classifier = plan.recipe.method.classifier(plan.fresh(plan.recipe.classifier), steps)
    return driving.fit(classifier, represented.features[fit.train], labels, rows)


def second_stage(plan: Plan, fitted: Sequence[Any]) -> list[Any]:
    """Of a fold's steps, those that the method's `represent` asked to have fitted."""
    steps = [step for step in fitted if not isinstance(step, PerPerson)]
    return steps[1:] if plan.recipe.method.defers_encoder(plan.context) else steps


def predict_all(
    fits: Sequence[Fit], features: Mapping[str, Features], cache: Cache, hold: Sequence[Fit] = ()
) -> dict[str, Json]:
    """By each fit's key: its test rows' `probabilities`, and a network's training `curves`.

    A class that training lacked has a probability of 0. What the fits in `hold` represent stays
    in memory.
    """
    answers: dict[str, Json] = {}
    held: set[str] = {fit.represent_key for fit in hold}
    distinct = {fit.key: fit for fit in fits}.values()
    for _, group in groupby(distinct, lambda fit: (fit.plan.features_key, fit.plan.classifier_key)):
        own = list(group)
        answers |= _predict_group(own, features[own[0].plan.features_key], cache, held)
    return answers


def most_workers(fits: Sequence[Fit], row_bytes: int) -> int:
    """How many of these fits can run at once. A GPU takes them in turn."""
    if any(fit.uses_gpu or not fit.is_thread_safe for fit in fits):
        return 1
    return max(1, memory.available_bytes() // fit_bytes(fits, row_bytes))


def fit_bytes(fits: Sequence[Fit], row_bytes: int) -> int:
    n_rows = max(len(fit.represent) + len(fit.test) for fit in fits)
    plan = fits[0].plan
    if plan.recipe.method.reads_in_batches and not (plan.splits_people and plan.context.normalized):
        return BYTES_IN_A_FIT
    return BYTES_IN_A_FIT + COPIES_IN_A_FIT * n_rows * row_bytes


def fit_steps(fit: Fit, encoded: Features, unfitted: Sequence[Any]) -> Json:
    """The fitted `steps`, and the `features` that they give for the rows that the fit uses."""
    used, steps = fit.used, [fit.plan.fresh(step) for step in unfitted]
    values, is_known, aside = encoded[used], np.isin(used, fit.represent), encoded.calibration
    for step in steps:
        stop_if_abandoned()
        if isinstance(step, PerPerson):
            earlier = encoded.centrings if step is steps[0] else {}
            values = centred(step, values, fit.rows.iloc[used], is_known, aside, earlier)
            if aside and fit.plan.recipe.calibration_labels:
                everyone = np.ones(len(aside.rows), bool)
                aside = replace(
                    aside, values=centred(step, aside.values, aside.rows, everyone, None, {})
                )
            else:
                aside = None
            continue
        driving.fit(step, take(values, np.flatnonzero(is_known)), *_known(fit.rows, fit.represent))
        values = cuda.to_host(driving.transform(step, values))
        if aside:
            aside = replace(aside, values=cuda.to_host(driving.transform(step, aside.values)))
    found = {"steps": steps, "features": np.asarray(values, np.float32)}
    return found | ({"calibration": np.asarray(aside.values, np.float32)} if aside else {})


def _predict_group(
    fits: Sequence[Fit], encoded: Features, cache: Cache, held: set[str]
) -> dict[str, Json]:
    recipe = fits[0].plan.recipe
    if recipe.method.reads_in_batches and fits[0].uses_gpu:
        encoded = encoded.on_device()
    gpu = cuda.current_gpu() if recipe.backend == "cuda" else None
    classes = natural_sorted(fits[0].rows.label.unique())

    def predict(fit: Fit) -> Json:
        def compute() -> Json:
            with fit.running():
                represented = represent(fit, encoded, cache, hold=fit.represent_key in held)
            with fit.running():  # seeded anew, whether or not the first stage came from the cache
                classifier = train_classifier(fit, represented)
                known = np.unique(fit.rows.label.iloc[fit.train].to_numpy())
                found = driving.probabilities(
                    classifier, represented.features[fit.test], len(known)
                )
            result = np.zeros((len(fit.test), len(classes)))
            result[:, [classes.index(label) for label in known]] = found
            if recipe.calibration_labels:
                result = _with_each_persons_own(fit, represented.features, result, classes)
            curves = driving.training_curves(classifier)
            return {"probabilities": result} | ({"curves": curves} if curves else {})

        if gpu is not None:
            cuda.select_gpu(gpu)
        return cache.get("classify", fit.key, compute)

    row_bytes = encoded.values[0].nbytes * len(fits[0].plan.rows) // len(fits[0].rows)
    done = side_by_side(predict, fits, most_workers(fits, row_bytes))
    answers = track(done, len(fits), f"fit {recipe.title}")
    return dict(zip((fit.key for fit in fits), answers, strict=True))


def _with_each_persons_own(
    fit: Fit, represented: Features, general: Array, classes: Sequence[str]
) -> Array:
    assert represented.calibration is not None
    aside, result = represented.calibration, general.copy()
    for subject, own in fit.rows.iloc[fit.test].groupby("subject").indices.items():
        is_theirs = ((aside.rows.subject == subject) & aside.rows.label.isin(classes)).to_numpy()
        personal = fit_personal(aside.values[is_theirs], aside.rows.label.to_numpy()[is_theirs])
        result[own] = with_personal(general[own], classes, personal, represented[fit.test[own]][:])
    return result


def _known(rows: pd.DataFrame, numbers: Array) -> tuple[Array, pd.DataFrame]:
    own = rows.iloc[numbers]
    return own.label.to_numpy(), own.drop(columns="label")
