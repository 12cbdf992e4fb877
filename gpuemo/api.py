"""What the commands do, from Python."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from filelock import FileLock

from gpuemo.backend.devices import BACKEND
from gpuemo.backend.threads import limit_threads
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_positive, warning_once
from gpuemo.data import Corpus, Dataset, Preprocessing
from gpuemo.evaluation import Run, experiment
from gpuemo.evaluation.baselines import DEFAULT_BASELINES
from gpuemo.evaluation.forecast import Forecast, forecast
from gpuemo.evaluation.request import Request, build_dataset
from gpuemo.pipeline.as_classifier import MethodClassifier
from gpuemo.pipeline.extraction import Extraction, check_format
from gpuemo.pipeline.model import MODEL, Model, load_model
from gpuemo.pipeline.recipe import Normalize, Recipe, Spec
from gpuemo.pipeline.training import fit_model
from gpuemo.store.cache import Cache, default_root
from gpuemo.store.digests import digest
from gpuemo.store.files import check_output
from gpuemo.store.identity import identity
from gpuemo.store.runs import RESULTS, save_run

__all__ = ["MethodClassifier", "evaluate", "extract", "load_model", "train"]

Location = str | PathLike[str]
CacheChoice = Location | Literal[False] | None
Steps = Preprocessing | Mapping[str, Any] | None

CACHE_LIMIT = 20.0
_FORMS = "A name, a mapping with a `name` and settings, or an instance."
#: What each setting of a run means, here and on the command line.
MEANINGS = {
    "method": f"The method, such as `covariance`. {_FORMS} Or your own: a scikit-learn estimator "
    "or a function of windows, or what makes a torch module.",
    "dataset": f"The recordings and their labels. {_FORMS}",
    "protocol": f"How rows are split into training and test; a list runs several. {_FORMS} "
    "Or any scikit-learn splitter, whose groups are people.",
    "classifier": "The last stage, ours or any scikit-learn classifier. By default it is the "
    "method's own, whose settings a mapping without a `name` changes.",
    "preprocess": "The settings of `gpuemo.data.Preprocessing`.",
    "normalize": "Centre each person's features: `subject` on all of their windows, or on their "
    "training windows if they have any, and `calibration` on windows that are set aside and not "
    "scored, by default their first session.",
    "calibration_seconds": "With `normalize=calibration`, set each person's first so many seconds "
    "aside, in place of their first session.",
    "calibration_labels": "Use the labels of each person's calibration too, for a small classifier "
    "of their own beside the general one.",
    "baselines": "What to score beside the method, on the same folds: `majority`, `stimulus`, and "
    "any methods, yours included.",
    "baseline_preprocess": "The baselines' preprocessing. By default it is `preprocess` as you "
    "gave it, without the method's own steps.",
    "controls": "What the score rests on, from the same rows and folds: `surrogate` removes all "
    "nonlinear structure, and `eyes`, `muscle` and `central` keep only some sites and a band.",
    "fit_scope": "`all` fits scaling and selection before the split, as some papers did. It "
    "applies to every protocol.",
    "permutations": "How many times to fit everything again with labels shuffled between trials, "
    "for a permutation test.",
    "split": "For tuning: `validation` scores inner folds of the first fold's training rows, and "
    "`test` scores only that fold's test rows.",
    "published": "A paper's figures, to show beside the results. Presets set this.",
    "tags": "Settings of your own, by name. Tables of several runs show those that differ.",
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
    method: Any = "de",
    dataset: Dataset | Spec = "synthetic",
    protocol: Any = "auto",
    *,
    classifier: Any = None,
    preprocess: Steps = None,
    normalize: Normalize = None,
    calibration_seconds: float | None = None,
    calibration_labels: bool = False,
    baselines: Sequence[Any] = DEFAULT_BASELINES,
    baseline_preprocess: Steps = None,
    controls: Sequence[str] = (),
    fit_scope: Literal["train", "all"] | None = None,
    permutations: int = 0,
    split: str = "all",
    published: Sequence[Mapping[str, Any]] | None = None,
    tags: Mapping[str, Any] | None = None,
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
        request = Request.build(
            dataset,
            protocol,
            baselines,
            baseline_preprocess,
            fit_scope,
            permutations,
            split,
            published,
            tags,
            controls,
            method=method,
            classifier=classifier,
            preprocess=preprocess,
            normalize=normalize,
            calibration_seconds=calibration_seconds,
            calibration_labels=calibration_labels,
            seed=seed,
            backend=backend,
        )
        run = experiment.run(request, store)
        return run if output is None else _save(run, Path(output), overwrite, store)


@takes(MEANINGS)
def train(
    method: Any,
    dataset: Dataset | Spec,
    *,
    classifier: Any = None,
    preprocess: Steps = None,
    normalize: Normalize = None,
    calibration_seconds: float | None = None,
    calibration_labels: bool = False,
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
            method,
            classifier,
            preprocess,
            normalize,
            seed,
            backend,
            calibration_seconds,
            calibration_labels,
        )
        model = fit_model(Corpus(build_dataset(dataset)), recipe, store, to_save=output is not None)
    if output is not None:
        model.save(output, overwrite=overwrite)
    return model


@takes(MEANINGS, output="A `.parquet`, `.csv` or `.npz` file to write the features to.")
def extract(
    method: Any,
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


def dry_run(
    *,
    threads: int | None,
    cache: CacheChoice,
    cache_limit: float,
    output: Path,
    overwrite: bool,
    **settings: Any,
) -> Forecast:
    """What `evaluate` would do with these keywords, and roughly what that would cost."""
    check_output(output, overwrite, RESULTS)
    with workspace(cache, cache_limit, threads) as store:
        return forecast(Request.build(**settings), store)


def evaluate_shard(
    shard: int,
    shards: int,
    *,
    threads: int | None,
    cache: CacheChoice,
    cache_limit: float,
    output: Path,
    overwrite: bool,
    **settings: Any,
) -> Run | None:
    """Fit a share of `evaluate`'s folds. The last shard to finish saves the run, and gets it."""
    if cache is False:
        raise GpuemoError("Shards meet in the cache, so cache=false cannot be used with them.")
    with workspace(cache, cache_limit, threads) as store:
        request = Request.build(**settings)
        if not experiment.run_shard(request, store, shard, shards):
            return None
        with FileLock(f"{store.root}/{output.name}.lock"):  # two shards may finish together
            if (output / RESULTS).exists() and not overwrite:
                return None
            return _save(experiment.run(request, store), output, overwrite, store)


@contextmanager
def workspace(cache: CacheChoice, limit: float, threads: int | None) -> Iterator[Cache]:
    if not (cache is None or cache is False or isinstance(cache, str | PathLike)):
        raise GpuemoError(f"cache must be a folder, null or false; got {cache!r}.")
    root = None if cache is False else Path(cache or default_root()).expanduser()
    store = Cache(root, 1e9 * check_positive("cache_limit", limit))
    with limit_threads(threads), warning_once():
        yield store
    store.evict()


def _save(run: Run, folder: Path, overwrite: bool, cache: Cache) -> Run:
    def draw() -> dict[str, str]:
        from gpuemo.report.pages import run_page

        return {"page": run_page(run)}

    page = cache.get("report", digest(run.results, identity(run.exhibits)), draw)["page"]
    return save_run(run, page, folder, overwrite)
