"""The represent and classify stages. Both are given training rows, and nothing else, to fit on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from gpuemo.backend import cuda, memory
from gpuemo.backend.threads import side_by_side, stop_if_abandoned
from gpuemo.core.progress import track
from gpuemo.core.settings import describe
from gpuemo.core.typing import Array, Json
from gpuemo.data.rows import natural_sorted
from gpuemo.estimators.subset import take
from gpuemo.models import Classifier
from gpuemo.pipeline.features import Features
from gpuemo.pipeline.plan import Plan
from gpuemo.store.cache import Cache
from gpuemo.store.digests import digest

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

    @classmethod
    def on_everything(cls, plan: Plan) -> "Fit":
        everything = np.arange(len(plan.rows))
        return cls(plan, plan.rows, everything, everything[:0], everything)

    @property
    def used(self) -> Array:
        return np.union1d(self.represent, self.test)

    @cached_property
    def uses_gpu(self) -> bool:
        recipe = self.plan.recipe
        stages = [*recipe.method.represent(self.plan.context), recipe.classifier]
        return recipe.backend == "cuda" and any(getattr(one, "uses_gpu", True) for one in stages)

    @cached_property
    def represent_key(self) -> str:
        settings = self.plan.recipe.describe() | {"classifier": None}
        labels = pd.factorize(self.rows.label.iloc[self.represent], sort=True)[0]
        where = (self.plan.features_key, len(self.rows), self.represent, self.used)
        return digest(settings, *where, labels)

    @cached_property
    def key(self) -> str:
        classifier = describe(self.plan.recipe.classifier)
        return digest(self.represent_key, classifier, self.train, self.test, self.validation_order)


class Represented(NamedTuple):
    steps: list[Any]
    features: Features


def represent(fit: Fit, encoded: Features, cache: Cache, *, hold: bool = False) -> Represented:
    """With `hold`, the result stays in memory for the next caller."""
    if len(fit.rows) != len(fit.plan.rows):
        encoded = encoded.by_channel(fit.plan.context.channels)
    if not (steps := fit.plan.recipe.method.represent(fit.plan.context)):
        return Represented([], encoded)

    def compute() -> Json:
        values, known = encoded[fit.used], np.searchsorted(fit.used, fit.represent)
        for step in steps:
            stop_if_abandoned()
            step.fit(take(values, known), *_known(fit.rows, fit.represent))
            values = cuda.to_host(step.transform(values))
        return {"steps": steps, "features": np.asarray(values, np.float32)}

    hold = hold or len(fit.represent) > len(fit.train)  # then every fold has the same
    found = cache.get("represent", fit.represent_key, compute, hold=hold)
    return Represented(found["steps"], Features(found["features"], fit.rows.iloc[fit.used, :0]))


def train_classifier(fit: Fit, represented: Represented) -> Classifier:
    recipe = fit.plan.recipe
    labels, rows = _known(fit.rows, fit.train)
    if fit.validation_order is not None:
        rows = rows.assign(validation_order=fit.validation_order)
    classifier = recipe.method.classifier(clone(recipe.classifier), represented.steps)
    return classifier.fit(represented.features[fit.train], labels, rows)


def predict_all(
    fits: Sequence[Fit], features: Mapping[str, Features], cache: Cache, hold: Sequence[Fit] = ()
) -> dict[str, Json]:
    """By each fit's key: its test rows' `probabilities`, and a network's training `curves`.

    A class that training lacked has a probability of 0. What the fits in `hold` represent stays
    in memory.
    """
    answers: dict[str, Json] = {}
    held = {fit.represent_key for fit in hold}
    distinct = {fit.key: fit for fit in fits}.values()
    for (key, _), group in groupby(distinct, lambda fit: (fit.plan.features_key, fit.uses_gpu)):
        own = list(group)
        answers |= _predict_group(own, features[key], cache, held)
    return answers


def most_workers(fits: Sequence[Fit], row_bytes: int) -> int:
    """How many of these fits can run at once. A GPU takes them in turn."""
    if any(fit.uses_gpu for fit in fits):
        return 1
    return max(1, memory.available_bytes() // fit_bytes(fits, row_bytes))


def fit_bytes(fits: Sequence[Fit], row_bytes: int) -> int:
    n_rows = max(len(fit.represent) + len(fit.test) for fit in fits)
    if fits[0].plan.recipe.method.reads_in_batches:
        return BYTES_IN_A_FIT
    return BYTES_IN_A_FIT + COPIES_IN_A_FIT * n_rows * row_bytes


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
            represented = represent(fit, encoded, cache, hold=fit.represent_key in held)
            classifier = train_classifier(fit, represented)
            result = np.zeros((len(fit.test), len(classes)))
            columns = [classes.index(label) for label in classifier.classes_]
            result[:, columns] = classifier.predict_proba(represented.features[fit.test])
            curves = classifier.training_curves()
            return {"probabilities": result} | ({"curves": curves} if curves else {})

        if gpu is not None:
            cuda.select_gpu(gpu)
        with cuda.explaining_out_of_memory(recipe.backend):
            return cache.get("classify", fit.key, compute)

    row_bytes = encoded.values[0].nbytes * len(fits[0].plan.rows) // len(fits[0].rows)
    done = side_by_side(predict, fits, most_workers(fits, row_bytes))
    answers = track(done, len(fits), f"fit {recipe.method.name}")
    return dict(zip((fit.key for fit in fits), answers, strict=True))


def _known(rows: pd.DataFrame, numbers: Array) -> tuple[Array, pd.DataFrame]:
    own = rows.iloc[numbers]
    return own.label.to_numpy(), own.drop(columns="label")
