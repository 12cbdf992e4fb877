"""What the commands do, from Python."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from gpuemo.backend.devices import BACKEND
from gpuemo.backend.threads import limit_threads
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_choice, check_positive, notify, warning_once
from gpuemo.core.settings import build, build_named
from gpuemo.data import DATASETS, Corpus, Dataset, Preprocessing
from gpuemo.evaluation import PROTOCOLS, Protocol, Run, experiment
from gpuemo.evaluation.baselines import DEFAULT_BASELINES
from gpuemo.evaluation.experiment import Experiment, Published
from gpuemo.methods import Method
from gpuemo.models import Classifier
from gpuemo.pipeline.extraction import Extraction, check_format
from gpuemo.pipeline.model import MODEL, Model, fit_model, load_model
from gpuemo.pipeline.recipe import Normalize, Recipe, Spec, build_preprocessing
from gpuemo.store.cache import Cache, default_root
from gpuemo.store.digests import digest
from gpuemo.store.files import check_output
from gpuemo.store.runs import RESULTS, save_run

__all__ = ["evaluate", "extract", "load_model", "train"]

Location = str | PathLike[str]
CacheChoice = Location | Literal[False] | None
Steps = Preprocessing | Mapping[str, Any] | None

CACHE_LIMIT = 20.0
_FORMS = "A name, a mapping with a `name` and settings, or an instance."
#: What each setting of a run means, here and on the command line.
MEANINGS = {
    "method": f"The method, such as `covariance`. {_FORMS}",
    "dataset": f"The recordings and their labels. {_FORMS}",
    "protocol": f"How rows are split into training and test; a list runs several. {_FORMS}",
    "classifier": "The last stage. By default it is the method's own, whose settings a mapping "
    "without a `name` changes.",
    "preprocess": "The settings of `gpuemo.data.Preprocessing`.",
    "normalize": "Centre each person's features: `subject` on all of their windows, and "
    "`calibration` on windows that are set aside and not scored, by default their first session.",
    "calibration_seconds": "With `normalize=calibration`, set each person's first so many seconds "
    "aside, in place of their first session.",
    "baselines": "What to score beside the method, on the same folds: `majority`, `stimulus`, and "
    "any methods.",
    "baseline_preprocess": "The baselines' preprocessing. By default it is `preprocess` as you "
    "gave it, without the method's own steps.",
    "fit_scope": "`all` fits scaling and selection before the split, as some papers did. It "
    "applies to every protocol.",
    "permutations": "How many times to fit everything again with labels shuffled between trials, "
    "for a permutation test.",
    "split": "For tuning: `validation` scores inner folds of the first fold's training rows, and "
    "`test` scores only that fold's test rows.",
    "seed": "Seeds the folds and every model.",
    "backend": BACKEND,
    "threads": "How many CPU threads to use; by default the cores that this process may use.",
    "cache": "The folder for finished work, or False for none. By default it is `$GPUEMO_CACHE`, "
    "or the user's cache folder.",
    "cache_limit": "The cache's size in GB, above which what was used longest ago is removed.",
    "output": "Where to write the result.",
    "overwrite": "Replace an earlier result at `output`.",
}


@takes(MEANINGS)
def evaluate(
    method: Method | Spec = "de",
    dataset: Dataset | Spec = "synthetic",
    protocol: Protocol | Spec | Sequence[Protocol | Spec] = "auto",
    *,
    classifier: Classifier | Spec | None = None,
    preprocess: Steps = None,
    normalize: Normalize = None,
    calibration_seconds: float | None = None,
    baselines: Sequence[str] = DEFAULT_BASELINES,
    baseline_preprocess: Steps = None,
    fit_scope: Literal["train", "all"] | None = None,
    permutations: int = 0,
    split: str = "all",
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    cache: CacheChoice = None,
    cache_limit: float = CACHE_LIMIT,
    output: Location | None = None,
    overwrite: bool = False,
) -> Run:
    """Score a method under one protocol or several, and audit each for leaks.

    Returns
    -------
    gpuemo.evaluation.Run
        The results, the predictions and the method's exhibits. With `output`, they are also in
        that folder, with a report.

    Examples
    --------
    >>> run = evaluate("de", "synthetic", "subject_kfold", baselines=["majority"], cache=False)
    >>> run.headline["leaks"], run.headline["above_chance"]
    ([], True)
    """
    if output is not None:
        check_output(Path(output), overwrite, RESULTS)
    with workspace(cache, cache_limit, threads) as store:
        recipe = Recipe.build(
            method, classifier, preprocess, normalize, seed, backend, calibration_seconds
        )
        planned = build_experiment(
            recipe,
            dataset,
            protocol,
            fit_scope,
            baselines,
            baseline_preprocess,
            split,
            permutations,
        )
        run = experiment.run(planned, store)
        return run if output is None else save(run, Path(output), overwrite, store)


@takes(MEANINGS)
def train(
    method: Method | Spec,
    dataset: Dataset | Spec,
    *,
    classifier: Classifier | Spec | None = None,
    preprocess: Steps = None,
    normalize: Normalize = None,
    calibration_seconds: float | None = None,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    cache: CacheChoice = None,
    cache_limit: float = CACHE_LIMIT,
    output: Location | None = None,
    overwrite: bool = False,
) -> Model:
    """Fit a method on all of a data set.

    Returns
    -------
    Model
        With `output`, it is also saved in that folder.

    Examples
    --------
    >>> train("de", "synthetic", cache=False).classes
    ['calm', 'tense']
    """
    if output is not None:
        check_output(Path(output), overwrite, MODEL)
    with workspace(cache, cache_limit, threads) as store:
        recipe = Recipe.build(
            method, classifier, preprocess, normalize, seed, backend, calibration_seconds
        )
        model = fit_model(Corpus(build_dataset(dataset)), recipe, store)
    if output is not None:
        model.save(output, overwrite=overwrite)
    return model


@takes(MEANINGS, output="A `.parquet`, `.csv` or `.npz` file to write the features to.")
def extract(
    method: Method | Spec,
    dataset: Dataset | Spec,
    *,
    preprocess: Steps = None,
    normalize: Normalize = None,
    calibration_seconds: float | None = None,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    cache: CacheChoice = None,
    cache_limit: float = CACHE_LIMIT,
    output: Location | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Compute a method's features, for use in other tools.

    Returns
    -------
    pandas.DataFrame
        A row for each window, with its subject, trial, label and named features. With `output`,
        the features go to that file and are left out of the table.

    Examples
    --------
    >>> extract("de", "synthetic", cache=False).columns[7:10].tolist()
    ['label', 'F3:DE(theta)', 'F3:DE(alpha)']
    """
    if output is not None:
        check_format(Path(output))
        check_output(Path(output), overwrite)
    with workspace(cache, cache_limit, threads) as store:
        recipe = Recipe.build(
            method, None, preprocess, normalize, seed, backend, calibration_seconds
        )
        extraction = Extraction(Corpus(build_dataset(dataset)), recipe, store)
        if output is None:
            return pd.concat(extraction.tables())
        extraction.write(Path(output), overwrite)
        return extraction.rows


@contextmanager
def workspace(cache: CacheChoice, limit: float, threads: int | None) -> Iterator[Cache]:
    if not (cache is None or cache is False or isinstance(cache, str | PathLike)):
        raise GpuemoError(f"cache must be a folder, null or false; got {cache!r}.")
    root = None if cache is False else Path(cache or default_root()).expanduser()
    store = Cache(root, 1e9 * check_positive("cache_limit", limit))
    with limit_threads(threads), warning_once():
        yield store
    store.evict()


def build_experiment(
    recipe: Recipe,
    dataset: Dataset | Spec,
    protocol: Any,
    fit_scope: Literal["train", "all"] | None,
    baselines: Sequence[str],
    baseline_preprocess: Steps,
    split: str,
    permutations: int,
    published: Sequence[Mapping[str, Any]] | None = None,
) -> Experiment:
    steps = recipe.preprocess if baseline_preprocess is None else baseline_preprocess
    return Experiment(
        build_dataset(dataset),
        recipe,
        build_protocols(protocol, fit_scope),
        build_preprocessing(steps),
        baselines,
        split,
        permutations,
        build_published(published),
    )


def build_dataset(dataset: Dataset | Spec) -> Dataset:
    return dataset if isinstance(dataset, Dataset) else build_named(DATASETS, dataset, "dataset")


def build_protocols(given: Any, fit_scope: Literal["train", "all"] | None) -> dict[str, Protocol]:
    """By title: a mapping's own `title`, or the name, numbered where one is used twice."""
    check_choice("fit_scope", fit_scope, (None, "train", "all"))
    protocols: dict[str, Protocol] = {}
    for spec in given if isinstance(given, list | tuple) else [given]:
        settings = dict(spec) if isinstance(spec, Mapping) else {}
        title = settings.pop("title", None)
        protocol = (
            spec
            if isinstance(spec, Protocol)
            else build_named(PROTOCOLS, settings or spec, "protocol")
        )
        title = title or protocol.name
        if fit_scope == "train" and protocol.fit_scope == "all":
            notify(f"fit_scope=train replaces the fit_scope=all of {title}.")
        title += f"_{len(protocols) + 1}" * (title in protocols)
        protocols[title] = protocol if fit_scope is None else replace(protocol, fit_scope=fit_scope)
    if not protocols:
        raise GpuemoError("Give at least one protocol.")
    return protocols


def build_published(figures: Sequence[Mapping[str, Any]] | None) -> list[Published]:
    known = [figure for figure in figures or () if figure.get("value") is not None]
    return [build(Published, figure, "published") for figure in known]


def save(run: Run, folder: Path, overwrite: bool, cache: Cache) -> Run:
    def draw() -> dict[str, str]:
        from gpuemo.report.pages import run_page

        return {"page": run_page(run)}

    return save_run(run, cache.get("report", digest(run.results), draw)["page"], folder, overwrite)
