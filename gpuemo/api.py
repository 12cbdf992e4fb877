"""What the commands do, from Python.

A method, data set, protocol or classifier is given by name, as a mapping with a `name` and the
settings of its config group, or as an instance.
"""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from gpuemo._settings import build, build_named
from gpuemo.backend.threads import limit_threads
from gpuemo.data import DATASETS, Corpus, Dataset, Preprocessing
from gpuemo.errors import GpuemoError, check_choice, warning_once
from gpuemo.evaluation import PROTOCOLS, Protocol, Run
from gpuemo.evaluation.experiment import Experiment, Published
from gpuemo.methods import Method
from gpuemo.models import Classifier
from gpuemo.pipeline.extraction import Extraction, check_format
from gpuemo.pipeline.fitting import Fitter
from gpuemo.pipeline.model import MODEL, Model, fit_model, load_model
from gpuemo.pipeline.plan import Plan
from gpuemo.pipeline.recipe import Recipe, Spec
from gpuemo.store.cache import Cache, default_root
from gpuemo.store.files import check_output
from gpuemo.store.runs import RESULTS, save_run

__all__ = ["evaluate", "extract", "load_model", "train"]

Location = str | PathLike[str]
#: A folder; None for the user's cache; False for one that is removed afterwards.
CacheChoice = Location | Literal[False] | None


def evaluate(
    method: Method | Spec = "de",
    dataset: Dataset | Spec = "synthetic",
    protocol: Protocol | Spec | Sequence[Protocol | Spec] = "auto",
    *,
    classifier: Classifier | Spec | None = None,
    preprocess: Preprocessing | Mapping[str, Any] | None = None,
    normalize: Literal["subject"] | None = None,
    fit_scope: Literal["train", "all"] | None = None,
    permutations: int = 0,
    split: str = "all",
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    cache: CacheChoice = None,
    output: Location | None = None,
    overwrite: bool = False,
) -> Run:
    """Evaluate a method under one protocol or several. With `output`, write the run folder too."""
    if output is not None:
        check_output(Path(output), overwrite, RESULTS)
    recipe = Recipe.build(method, classifier, preprocess, normalize, seed, backend)
    protocols = build_protocols(protocol, fit_scope)
    with workspace(cache, threads) as store:
        run = Experiment(
            build_dataset(dataset), recipe, protocols, store, split, permutations
        ).run()
    return run if output is None else save(run, Path(output), overwrite)


def train(
    method: Method | Spec,
    dataset: Dataset | Spec,
    *,
    classifier: Classifier | Spec | None = None,
    preprocess: Preprocessing | Mapping[str, Any] | None = None,
    normalize: Literal["subject"] | None = None,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    cache: CacheChoice = None,
    output: Location | None = None,
    overwrite: bool = False,
) -> Model:
    """Fit a method on all of a data set. With `output`, save the model too."""
    if output is not None:
        check_output(Path(output), overwrite, MODEL)
    recipe = Recipe.build(method, classifier, preprocess, normalize, seed, backend)
    with workspace(cache, threads) as store:
        model = fit_model(Fitter(Plan(Corpus(build_dataset(dataset)), recipe), store))
    if output is not None:
        model.save(output, overwrite=overwrite)
    return model


def extract(
    method: Method | Spec,
    dataset: Dataset | Spec,
    *,
    preprocess: Preprocessing | Mapping[str, Any] | None = None,
    normalize: Literal["subject"] | None = None,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    cache: CacheChoice = None,
    output: Location | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """A row for each window, with its subject, trial, label and named features.

    With `output` (.parquet, .csv or .npz) the features go to that file, and are left out of the
    table that is returned.
    """
    if output is not None:
        check_format(Path(output))
        check_output(Path(output), overwrite)
    recipe = Recipe.build(method, None, preprocess, normalize, seed, backend)
    with workspace(cache, threads) as store:
        extraction = Extraction(Fitter(Plan(Corpus(build_dataset(dataset)), recipe), store))
        if output is None:
            return pd.concat(extraction.tables())
        extraction.write(Path(output), overwrite)
        return extraction.rows


@contextmanager
def workspace(cache: CacheChoice, threads: int | None) -> Iterator[Cache]:
    with limit_threads(threads), warning_once():
        if cache is False:
            with tempfile.TemporaryDirectory(
                prefix="gpuemo-", ignore_cleanup_errors=True
            ) as folder:
                yield Cache(Path(folder))
        elif cache is None or isinstance(cache, str | PathLike):
            yield Cache(default_root() if cache is None else Path(cache).expanduser())
        else:
            raise GpuemoError(f"cache must be a folder, null or false; got {cache!r}.")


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
        title += f"_{len(protocols) + 1}" * (title in protocols)
        protocols[title] = protocol if fit_scope is None else replace(protocol, fit_scope=fit_scope)
    if not protocols:
        raise GpuemoError("Give at least one protocol.")
    return protocols


def build_published(figures: Sequence[Mapping[str, Any]] | None) -> list[Published]:
    known = [figure for figure in figures or () if figure.get("value") is not None]
    return [build(Published, figure, "published") for figure in known]


def save(run: Run, folder: Path, overwrite: bool) -> Run:
    from gpuemo.report.pages import run_page

    return save_run(run, run_page(run), folder, overwrite)
