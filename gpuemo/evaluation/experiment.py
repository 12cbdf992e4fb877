"""A whole run: every protocol, on one machine or in shards."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd

from gpuemo._journal import keep_journal, note
from gpuemo._progress import track
from gpuemo._settings import describe
from gpuemo._typing import Json
from gpuemo.data import Corpus, Dataset
from gpuemo.data.summary import summarise
from gpuemo.errors import check_choice, check_integer, notify
from gpuemo.evaluation.assessment import SPLITS, Assessment
from gpuemo.evaluation.splitting import Protocol
from gpuemo.evaluation.verdict import verdict
from gpuemo.exhibits import Exhibit
from gpuemo.methods import Evidence
from gpuemo.pipeline.encoding import fitted_encoder, signals
from gpuemo.pipeline.fitting import Fitter
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.cache import STAGES, Cache, versions
from gpuemo.store.runs import FORMAT_VERSION, Run


@dataclass(frozen=True, kw_only=True)
class Published:
    """A paper's figure, to show beside the run's own."""

    protocol: str
    value: float
    #: A key of the scores per window.
    metric: str = "accuracy"
    source: str = ""


@dataclass(eq=False)
class Experiment:
    dataset: Dataset
    recipe: Recipe
    #: By title. A protocol that chooses another takes that one's name.
    protocols: Mapping[str, Protocol]
    cache: Cache
    split: str = "all"
    permutations: int = 0
    published: list[Published] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_choice("split", self.split, SPLITS)
        check_integer("permutations", self.permutations, 0, 100_000)
        with keep_journal() as self._journal:
            self._corpus = Corpus(self.dataset)
            self._assessments: dict[str, Assessment] = {}
            for title, protocol in self.protocols.items():
                one = Assessment(
                    self._corpus, self.recipe, protocol, self.cache, self.split, self.permutations
                )
                is_free = title == "auto" and one.protocol.name not in self.protocols
                self._assessments[one.protocol.name if is_free else title] = one

    def run_shard(self, shard: int, shards: int) -> bool:
        """Fit one of `shards` runs of neighbouring folds. True if all shards are now done."""
        check_integer("shard", shard, 0, check_integer("shards", shards) - 1)
        for title, one in self._assessments.items():
            own = list(one.jobs(shard, shards))
            for fitter, task in track(own, len(own), title):
                fitter.probabilities(task, one.classes)
        everything = self._assessments.values()
        return all(
            fitter.is_done(task, one.classes) for one in everything for fitter, task in one.jobs()
        )

    def run(self) -> Run:
        with keep_journal() as journal:
            for message in self._journal.notes:
                note(message)
            evaluations, tables = zip(
                *(one.results(title) for title, one in self._assessments.items()), strict=True
            )
            stages = self._replay_cache()
        plan = self._leading().fitter.plan
        config = self._leading().recipe.describe() | {
            "dataset": describe(self.dataset),
            "protocol": [
                {"title": title} | describe(one.protocol)
                for title, one in self._assessments.items()
            ],
            "split": self.split,
            "permutations": self.permutations,
        }
        results = {
            "format_version": FORMAT_VERSION,
            "method": self.recipe.method.name,
            "dataset": self.dataset.name,
            "synthetic": self.dataset.synthetic,
            "backend": self.recipe.backend,
            "split": self.split,
            "classes": self._leading().classes,
            "evaluations": list(evaluations),
            "published": [asdict(figure) for figure in self.published],
            "notes": journal.notes,
            "stages": stages,
            "data": summarise(self._corpus) | {"digest": plan.data_digest},
            "config": config,
            "versions": versions(),
        }
        run = Run(results, pd.concat(tables, ignore_index=True), self._exhibits())
        results["verdict"] = verdict(run.headline, self.recipe.method.name)
        return run

    def _exhibits(self) -> list[Exhibit]:
        """The method's explanations, from the training side of the first leak-free fold."""
        assessment = self._leading()
        fitter, task = assessment.fitter, assessment.task(assessment.folds[0])
        represented, plan = fitter.represent(task), fitter.plan
        per_window = len(fitter.rows) // len(plan.rows)
        windows = np.unique(task.train // per_window)
        whole = Fitter(plan, self.cache) if per_window > 1 else fitter
        evidence = Evidence(
            rows=plan.rows.iloc[windows].reset_index(drop=True),
            encoder=fitted_encoder(plan, represented.method),
            encoded=whole.encoded(represented.method, windows),
            steps=represented.steps,
            represented=represented.of(task.train),
            signal=lambda row: next(signals(plan, windows[[row]])),
        )
        return list(represented.method.explain(evidence, plan.context))

    def _leading(self) -> Assessment:
        return min(self._assessments.values(), key=lambda one: bool(one.leaks))

    def _replay_cache(self) -> Json:
        """Repeat the notes of all cached work, and say where each stage's steps ran."""
        stages: dict[str, dict[str, str]] = {stage: {} for stage in STAGES}
        counts: Counter[str] = Counter()
        totals: Counter[str] = Counter()
        for (stage, _), (_, journal) in sorted(self.cache.used.items(), key=lambda item: item[0]):
            stages[stage] |= journal.devices
            for message in journal.notes:
                notify(message)
            for event, (count, total) in journal.tallies.items():
                counts[event] += count
                totals[event] += total
        for event in +counts:
            notify(f"{event} in {counts[event]:,} of {totals[event]:,} cases.")
        return {
            stage: dict(sorted(devices.items())) for stage, devices in stages.items() if devices
        }
