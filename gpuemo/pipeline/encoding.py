"""The encode stage: one pass over the people, in batches of trials, for all plans at once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.backend import cuda, memory
from gpuemo.backend.arrays import past_the_gate
from gpuemo.backend.threads import side_by_side, thread_count
from gpuemo.core.errors import GpuemoError, notify, replay
from gpuemo.core.journal import keep_journal
from gpuemo.core.progress import track
from gpuemo.core.typing import Array, Json
from gpuemo.data import Corpus, Trial
from gpuemo.data.batch import shape_of
from gpuemo.estimators.driving import seeded_process
from gpuemo.estimators.traits import is_thread_safe
from gpuemo.methods import Context
from gpuemo.pipeline.features import Collector, Features
from gpuemo.pipeline.plan import Plan
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.cache import Cache, Entry, Key

_TUNING_WINDOWS = 16


def encode(
    corpus: Corpus, plans: Iterable[Plan], cache: Cache, subjects: set[str] | None = None
) -> dict[str, Features]:
    """The features of these people, by default of everyone, under each plan's `features_key`."""
    distinct: dict[str, Plan] = {plan.features_key: plan for plan in plans}
    people = [one for one in corpus.table.subject.unique() if subjects is None or one in subjects]
    collectors: dict[tuple[str, str], Collector] = {}

    def table(key: str, name: str) -> pd.DataFrame:
        whole = getattr(distinct[key], name)
        return whole[whole.subject.isin(people)]

    for subject in track(people, len(people), "encode"):
        for key, name, values in _person(corpus, distinct, subject, cache):
            if (key, name) not in collectors:
                room = memory.feature_budget() - sum(one.resident for one in collectors.values())
                shape = (len(table(key, name)), *values.shape[1:])
                collectors[key, name] = Collector(shape, room, cache.root)
            _check_one_shape(distinct[key], [collectors[key, name].shape, values.shape])
            collectors[key, name].add(values)
    made = {where: Features(one.finish(), table(*where)) for where, one in collectors.items()}
    return {
        key: replace(features, calibration=made.get((key, "calibration")))
        for (key, name), features in made.items()
        if name == "rows"
    }


def encode_trials(
    recipe: Recipe, context: Context, trials: Sequence[Trial], surrogate_seed: int | None = None
) -> list[Entry]:
    """For each trial as it was read, its `features` and the journal of making them."""
    backend = recipe.method.encodes_on(context)

    def encode_batch(batch: Sequence[Trial]) -> list[Entry]:
        with past_the_gate(), keep_journal(quiet=True) as journal:  # each Trial checked itself
            prepared = recipe.preprocess.apply_batch(batch, backend)
            prepared = replace(prepared, surrogate_seed=surrogate_seed)
            values = recipe.method.encode_batch(prepared, context)
        journals = [journal, *[replace(journal, tallies={})] * (len(batch) - 1)]
        return [
            Entry({"features": np.ascontiguousarray(own, np.float32)}, own_journal)
            for own, own_journal in zip(values, journals, strict=True)
        ]

    def encode_group(indices: list[int]) -> list[Entry]:
        return cuda.in_smaller_batches(encode_batch, [trials[index] for index in indices], backend)

    groups = list(_batches(trials, recipe, context, backend))
    is_safe = is_thread_safe(recipe.method.first_step(context))
    is_serial = backend == "cuda" or not is_safe
    entries: dict[int, Entry] = {}
    done = side_by_side(encode_group, groups, 1 if is_serial else None, lend=True)
    with nullcontext() if is_safe else seeded_process(context.seed):
        for group, own in zip(groups, done, strict=True):
            entries.update(zip(group, own, strict=True))
    return [entries[index] for index in range(len(trials))]


def tuned(corpus: Corpus, plan: Plan, rows: pd.DataFrame, known: Array, cache: Cache) -> Plan:
    """The plan with each `auto` setting of its encoder estimated from the `known` rows."""
    method = plan.recipe.method
    if not method.auto_settings(plan.context):
        return plan
    places = rows[["stretch", "window"]].iloc[known].drop_duplicates()
    sample = places[:: -(-len(places) // _TUNING_WINDOWS)]

    def estimate() -> Json:
        windows = list(signals(corpus, plan, sample))
        length = min(window.shape[1] for window in windows)
        values = method.tune(np.array([window[:, :length] for window in windows]), plan.context)
        notify(f"Estimated from training data: {', '.join(f'{k}={v}' for k, v in values.items())}.")
        return values

    values = cache.get("tune", Key.of(plan.features_key, sample.to_numpy()), estimate)
    return replace(plan, recipe=replace(plan.recipe, method=replace(method, **values)))


def signals(corpus: Corpus, plan: Plan, rows: pd.DataFrame) -> Iterator[Array]:
    """The preprocessed signal of each of these rows, which must be in the table's order."""
    for stretch, trial in corpus.trials(rows.stretch.unique()):
        windows = plan.windows.cut(plan.recipe.preprocess.apply(trial).data)
        yield from windows[rows.window[rows.stretch == stretch].to_numpy()]


def fitted_encoder(plan: Plan) -> Any:
    """What encoded the plan's windows, ready to name its features."""
    shape = (1, len(plan.context.channels), plan.windows.length or plan.context.shortest)
    return plan.fresh(plan.recipe.method.first_step(plan.context)).fit(np.zeros(shape))


def _person(
    corpus: Corpus, plans: Mapping[str, Plan], subject: str, cache: Cache
) -> Iterator[tuple[str, str, Array]]:
    """For each plan's key, the person's `rows`, and `calibration` if that is needed later."""
    trials: dict[int, Trial] = {}  # read at the first need, and then shared by the plans
    alike: dict[str, list[Plan]] = {}
    for plan in plans.values():
        alike.setdefault(plan.encoding_key, []).append(plan)
    for own in alike.values():
        encoded: dict[int, Array] = {}
        for plan in own:
            places, aside = _places(plan.rows, subject), _places(plan.calibration, subject)
            if not len(places):
                continue
            stretches = sorted({*places[:, 0].tolist(), *aside[:, 0].tolist()} - encoded.keys())
            encoded |= _stretches(corpus, plan, stretches, trials, cache)
            _check_one_shape(plan, [one.shape for one in encoded.values()])
            values = _gathered(encoded, places)
            if not len(aside):
                if plan.centres_once:
                    values = plan.fresh(plan.steps[0]).fit_transform(values)
            elif plan.centres_once:
                reference = _gathered(encoded, aside)
                centring = plan.fresh(plan.steps[0]).fit(reference)
                values = centring.transform(values)
                if plan.recipe.calibration_labels:
                    yield plan.features_key, "calibration", centring.transform(reference)
            else:
                yield plan.features_key, "calibration", _gathered(encoded, aside)
            yield plan.features_key, "rows", values


def _places(rows: pd.DataFrame, subject: str) -> Array:
    """The stretch and the window of each of a person's rows."""
    return np.column_stack([rows.stretch, rows.window])[(rows.subject == subject).to_numpy()]


def _stretches(
    corpus: Corpus, plan: Plan, stretches: Sequence[int], trials: dict[int, Trial], cache: Cache
) -> dict[int, Array]:
    """The encoding of some of one person's stretches. `trials` keeps what had to be read."""
    keys = {one: Key.of(plan.encoding_key, corpus.table.signal[one]) for one in stretches}
    entries = {one: entry for one in stretches if (entry := cache.find("encode", keys[one]))}
    if missing := [one for one in stretches if one not in entries]:
        if not trials:
            people = corpus.table.subject
            trials.update(corpus.trials(people.index[people == people[missing[0]]]))
        wanted = [trials[one] for one in missing]
        made = encode_trials(plan.recipe, plan.context, wanted, plan.surrogate_seed)
        for one, entry in zip(missing, made, strict=True):
            entries[one] = cache.put("encode", keys[one], entry)
    for one in stretches:
        replay(entries[one].journal, "encode")
    return {one: entry.values["features"] for one, entry in entries.items()}


def _gathered(encoded: Mapping[int, Array], places: Array) -> Array:
    return np.stack([encoded[stretch][window] for stretch, window in places.tolist()])


def _batches(
    trials: Sequence[Trial], recipe: Recipe, context: Context, backend: str
) -> Iterator[list[int]]:
    """Positions of trials of one shape: all that a GPU takes, or one thread's share."""
    alike: dict[object, list[int]] = {}
    for index, trial in enumerate(trials):
        alike.setdefault(shape_of(trial), []).append(index)
    windows = recipe.method.windows(context.sfreq)
    for indices in alike.values():
        size = trials[indices[0]].data.nbytes * max(1, (windows.length or 1) // windows.step)
        if backend == "cuda":
            budget = memory.BATCH_BYTES[backend] // 8
        else:
            budget = min(memory.BATCH_BYTES["cpu"], size * -(-len(trials) // thread_count()))
        budget *= recipe.method.encodes_in_batches
        yield from (indices[part] for part in memory.batches(len(indices), size, budget))


def _check_one_shape(plan: Plan, shapes: Iterable[tuple[int, ...]]) -> None:
    if len({shape[1:] for shape in shapes}) > 1:
        seconds = plan.lengths[plan.rows.stretch.unique()] / plan.context.sfreq
        raise GpuemoError(
            f"{plan.recipe.title} compares whole trials sample by sample, but they last from "
            f"{seconds.min():g} to {seconds.max():g} s. Make them equal with "
            f"'preprocess.crop=[0,{plan.context.shortest / plan.context.sfreq:g}]', "
            "or use a method with windows."
        )
