"""A whole run, from top to bottom: on one machine, or in shards."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import pandas as pd

from gpuemo.core.describing import describe
from gpuemo.core.errors import GpuemoError, check_integer, listing, notify
from gpuemo.core.journal import Journal, keep_journal
from gpuemo.core.typing import Json
from gpuemo.data import Corpus
from gpuemo.data.rows import natural_sorted
from gpuemo.data.summary import summarise
from gpuemo.evaluation.assessment import assess
from gpuemo.evaluation.design import Design, controls_of, make_design, with_fits
from gpuemo.evaluation.explaining import explain, fits_to_explain
from gpuemo.evaluation.request import Request
from gpuemo.evaluation.verdict import verdict
from gpuemo.pipeline.encoding import encode
from gpuemo.pipeline.fitting import Fit, predict_all
from gpuemo.pipeline.plan import make_plan
from gpuemo.store.cache import STAGES, Cache
from gpuemo.store.digests import versions
from gpuemo.store.runs import FORMAT_VERSION, Run


def run(request: Request, cache: Cache) -> Run:
    with keep_journal() as journal:
        corpus = Corpus(request.dataset)
        designs = prepare(corpus, request, cache)
        leading = min(designs, key=lambda title: bool(designs[title].leaks))
        fits, shown = all_fits(designs), fits_to_explain(corpus, designs[leading], cache)
        features = encode(corpus, [fit.plan for fit in (*fits, *shown.values())], cache)
        corpus.forget_signals()
        answers = predict_all(fits, features, cache, hold=list(shown.values()))
        assessed = [
            assess(title, corpus, design, answers, list(request.baselines))
            for title, design in designs.items()
        ]
        exhibits = explain(corpus, shown, features, cache)
        evaluations = [evaluation for evaluation, _ in assessed]
        _note_coverage(evaluations)
        results = _results(request, corpus, designs, leading, evaluations, journal)
    return Run(results, pd.concat([table for _, table in assessed], ignore_index=True), exhibits)


def run_shard(request: Request, cache: Cache, shard: int, shards: int) -> bool:
    """Fit one of `shards` runs of neighbouring folds. True if all shards are now done."""
    check_integer("shard", shard, 0, check_integer("shards", shards) - 1)
    corpus = Corpus(request.dataset)
    designs = prepare(corpus, request, cache)
    if not all(fit.key.is_stable for fit in all_fits(designs)):
        raise GpuemoError("Shards meet in the cache, so they need models that can be cached.")
    own = [
        fit
        for design in designs.values()
        for fits in design.by_member
        for fit in fits[len(fits) * shard // shards : len(fits) * (shard + 1) // shards]
    ]
    people = {subject for fit in own for subject in fit.rows.subject.iloc[fit.used].unique()}
    predict_all(own, encode(corpus, [fit.plan for fit in own], cache, people), cache)
    if cache.failure and not all(cache.has("classify", fit.key) for fit in own):
        raise GpuemoError(f"{cache.failure} Shards meet in it, so choose another with cache=...")
    return all(cache.has("classify", fit.key) for fit in all_fits(designs))


def prepare(corpus: Corpus, request: Request, cache: Cache) -> dict[str, Design]:
    """By each protocol's title: its folds, and all that is to be fitted on them."""
    designs, baselines = {}, [recipe for recipe in request.baselines.values() if recipe]
    for title, protocol in request.protocols.items():
        design = make_design(corpus, request.recipe, protocol, request.split)
        if title == "auto" and design.protocol.name not in request.protocols:
            title = design.protocol.name
        controls = controls_of(corpus, design, request.controls, request.plain_preprocess)
        designs[title] = with_fits(corpus, design, baselines, controls, request.permutations, cache)
    return designs


def all_fits(designs: Mapping[str, Design]) -> list[Fit]:
    return [fit for design in designs.values() for fits in design.by_member for fit in fits]


def _note_coverage(evaluations: Sequence[Json]) -> None:
    everyone = {subject for one in evaluations for subject in one["subjects"]}
    for one in evaluations:
        if missing := natural_sorted(everyone - one["subjects"].keys()):
            notify(
                f"The protocols do not cover the same people: {one['protocol']} has no score for "
                f"subject {listing(missing, 12)}. To compare like with like, set dataset.subjects."
            )


def _results(
    request: Request,
    corpus: Corpus,
    designs: Mapping[str, Design],
    leading: str,
    evaluations: list[Json],
    journal: Journal,
) -> Json:
    plan, method = designs[leading].plan, request.recipe.title
    if designs[leading].protocol.equal_lengths:  # its crop is that protocol's, and not the run's
        plan = make_plan(corpus, request.recipe)
    for event, (count, total) in journal.tallies.items():
        if count:
            notify(f"{event} in {count:,} of {total:,} cases.")
    stages = {stage: dict(sorted(journal.stages.get(stage, {}).items())) for stage in STAGES}
    return {
        "format_version": FORMAT_VERSION,
        "method": method,
        "dataset": request.dataset.name,
        "synthetic": request.dataset.synthetic,
        "backend": request.recipe.backend,
        "split": request.split,
        "classes": list(designs[leading].scoring.classes),
        "verdict": verdict(evaluations[list(designs).index(leading)], method),
        "evaluations": evaluations,
        "published": [asdict(figure) for figure in request.published],
        "notes": journal.notes,
        "stages": {stage: devices for stage, devices in stages.items() if devices},
        "data": summarise(corpus) | {"digest": plan.data_digest},
        "config": plan.recipe.describe()
        | {
            "dataset": describe(request.dataset),
            "protocol": [{"title": t} | describe(one.protocol) for t, one in designs.items()],
            "baselines": request.described_baselines,
            "baseline_preprocess": describe(request.plain_preprocess),
            "controls": request.controls,
            "split": request.split,
            "permutations": request.permutations,
        },
        "tags": request.tags,
        "versions": versions(),
    }
