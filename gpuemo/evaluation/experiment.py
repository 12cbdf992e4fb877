"""A whole run, from top to bottom: on one machine, or in shards."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field

import pandas as pd

from gpuemo.core.errors import GpuemoError, check_choice, check_integer, listing, notify
from gpuemo.core.journal import Journal, keep_journal
from gpuemo.core.settings import describe
from gpuemo.core.typing import Json
from gpuemo.data import Corpus, Dataset, Preprocessing
from gpuemo.data.rows import natural_sorted
from gpuemo.data.summary import summarise
from gpuemo.evaluation.assessment import assess
from gpuemo.evaluation.baselines import DEFAULT_BASELINES, GUESSES
from gpuemo.evaluation.design import SPLITS, Contest, Design, baseline_plans, contests, make_design
from gpuemo.evaluation.explaining import explain, fits_to_explain
from gpuemo.evaluation.splitting import Protocol
from gpuemo.evaluation.verdict import verdict
from gpuemo.methods import METHODS
from gpuemo.pipeline.encoding import encode
from gpuemo.pipeline.fitting import Fit, predict_all
from gpuemo.pipeline.plan import make_plan
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.cache import STAGES, Cache
from gpuemo.store.digests import versions
from gpuemo.store.runs import FORMAT_VERSION, Run


@dataclass(frozen=True, kw_only=True)
class Published:
    """A paper's figure, to show beside the run's own."""

    protocol: str
    value: float
    #: A key of the scores per window.
    metric: str = "accuracy"
    source: str = ""


@dataclass(frozen=True, eq=False)
class Experiment:
    dataset: Dataset
    recipe: Recipe
    #: By title. A protocol that chooses another takes that one's name.
    protocols: Mapping[str, Protocol]
    baseline_preprocess: Preprocessing
    baselines: Sequence[str] = DEFAULT_BASELINES
    split: str = "all"
    permutations: int = 0
    published: list[Published] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_choice("split", self.split, SPLITS)
        check_integer("permutations", self.permutations, 0, 100_000)
        if not isinstance(self.baselines, list | tuple):
            raise GpuemoError(f"baselines must be a list, such as [de]; got {self.baselines!r}.")
        for name in self.baselines:
            check_choice("A baseline", name, [*GUESSES, *METHODS])


def run(experiment: Experiment, cache: Cache) -> Run:
    with keep_journal() as journal:
        corpus = Corpus(experiment.dataset)
        designs, entered = prepare(corpus, experiment, cache)
        leading = min(designs, key=lambda title: bool(designs[title].leaks))
        fits = all_fits(entered)
        shown = fits_to_explain(corpus, designs[leading], entered[leading], cache)
        features = encode(corpus, [fit.plan for fit in (*fits, *shown.values())], cache)
        answers = predict_all(fits, features, cache, hold=list(shown.values()))
        assessed = [
            assess(title, design, entered[title], answers, experiment.baselines)
            for title, design in designs.items()
        ]
        exhibits = explain(corpus, shown, features, cache)
        evaluations = [evaluation for evaluation, _ in assessed]
        _note_coverage(evaluations)
        results = _results(experiment, corpus, designs, leading, evaluations, journal)
    return Run(results, pd.concat([table for _, table in assessed], ignore_index=True), exhibits)


def run_shard(experiment: Experiment, cache: Cache, shard: int, shards: int) -> bool:
    """Fit one of `shards` runs of neighbouring folds. True if all shards are now done."""
    check_integer("shard", shard, 0, check_integer("shards", shards) - 1)
    corpus = Corpus(experiment.dataset)
    _, entered = prepare(corpus, experiment, cache)
    own = [
        fit
        for contest in (contest for own in entered.values() for contest in own)
        for count in [len(contest.fits)]
        for fit in contest.fits[count * shard // shards : count * (shard + 1) // shards]
    ]
    people = {subject for fit in own for subject in fit.rows.subject.iloc[fit.used].unique()}
    predict_all(own, encode(corpus, [fit.plan for fit in own], cache, people), cache)
    if cache.failure and not all(cache.has("classify", fit.key) for fit in own):
        raise GpuemoError(f"{cache.failure} Shards meet in it, so choose another with cache=...")
    return all(cache.has("classify", fit.key) for fit in all_fits(entered))


def prepare(
    corpus: Corpus, experiment: Experiment, cache: Cache
) -> tuple[dict[str, Design], dict[str, list[Contest]]]:
    """By each protocol's title: its folds, and all that is to be fitted on them."""
    designs, entered = {}, {}
    for title, protocol in experiment.protocols.items():
        design = make_design(corpus, experiment.recipe, protocol, experiment.split)
        if title == "auto" and design.protocol.name not in experiment.protocols:
            title = design.protocol.name
        rivals = baseline_plans(
            corpus, design, experiment.baselines, experiment.baseline_preprocess
        )
        designs[title] = design
        entered[title] = contests(corpus, design, dict(rivals), experiment.permutations, cache)
    return designs, entered


def all_fits(entered: Mapping[str, Sequence[Contest]]) -> list[Fit]:
    return [fit for own in entered.values() for contest in own for fit in contest.fits]


def _note_coverage(evaluations: Sequence[Json]) -> None:
    everyone = {subject for one in evaluations for subject in one["subjects"]}
    for one in evaluations:
        if missing := natural_sorted(everyone - one["subjects"].keys()):
            notify(
                f"The protocols do not cover the same people: {one['protocol']} has no score for "
                f"subject {listing(missing, 12)}. To compare like with like, set dataset.subjects."
            )


def _results(
    experiment: Experiment,
    corpus: Corpus,
    designs: Mapping[str, Design],
    leading: str,
    evaluations: list[Json],
    journal: Journal,
) -> Json:
    plan, method = designs[leading].plan, experiment.recipe.method.name
    if designs[leading].protocol.equal_lengths:  # its crop is that protocol's, and not the run's
        plan = make_plan(corpus, experiment.recipe)
    for event, (count, total) in journal.tallies.items():
        if count:
            notify(f"{event} in {count:,} of {total:,} cases.")
    stages = {stage: dict(sorted(journal.stages.get(stage, {}).items())) for stage in STAGES}
    return {
        "format_version": FORMAT_VERSION,
        "method": method,
        "dataset": experiment.dataset.name,
        "synthetic": experiment.dataset.synthetic,
        "backend": experiment.recipe.backend,
        "split": experiment.split,
        "classes": list(designs[leading].scoring.classes),
        "verdict": verdict(evaluations[list(designs).index(leading)], method),
        "evaluations": evaluations,
        "published": [asdict(figure) for figure in experiment.published],
        "notes": journal.notes,
        "stages": {stage: devices for stage, devices in stages.items() if devices},
        "data": summarise(corpus) | {"digest": plan.data_digest},
        "config": plan.recipe.describe()
        | {
            "dataset": describe(experiment.dataset),
            "protocol": [{"title": t} | describe(one.protocol) for t, one in designs.items()],
            "baselines": list(experiment.baselines),
            "baseline_preprocess": describe(experiment.baseline_preprocess),
            "split": experiment.split,
            "permutations": experiment.permutations,
        },
        "versions": versions(),
    }
