from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock
from hydra.core.hydra_config import HydraConfig

from gpuemo.cli import _hydra
from gpuemo.cli._terminal import print_table
from gpuemo.core.errors import GpuemoError, check_choice
from gpuemo.core.typing import Json

if TYPE_CHECKING:
    from gpuemo.evaluation import Run

_EXPERIMENT_KEYS = ("dataset", "fit_scope", "baselines", "baseline_preprocess", "split")


def main(arguments: Sequence[str]) -> None:
    if sweep := _hydra.run("evaluate", job, arguments):
        _summarise(sweep)


def job(config: Json) -> float | None:
    """Returns what a sweeper maximises: the balanced accuracy per window."""
    from gpuemo import api
    from gpuemo.evaluation import experiment
    from gpuemo.pipeline.recipe import Recipe
    from gpuemo.store.files import check_output
    from gpuemo.store.runs import RESULTS

    _check_sweep(config)
    check_choice("dry_run", config["dry_run"], (False, True))
    planned = api.build_experiment(
        Recipe.build(**_hydra.pick(config, *_hydra.RECIPE_KEYS)),
        protocol=_hydra.protocol_specs(config["protocol"]),
        **_hydra.pick(config, *_EXPERIMENT_KEYS, "permutations", "published"),
    )
    folder, shard = _output_folder(config), config["shard"]
    if shard is None:
        check_output(folder, config["overwrite"], RESULTS)
    with api.workspace(config["cache"], config["cache_limit"], config["threads"]) as cache:
        if config["dry_run"]:
            from gpuemo.evaluation.forecast import forecast
            from gpuemo.report import tables

            expected = forecast(planned, cache)
            print_table(*tables.forecast(expected))
            print(*tables.forecast_totals(expected), sep="\n")
            return None
        if shard is None:
            run = api.save(experiment.run(planned, cache), folder, config["overwrite"], cache)
        elif experiment.run_shard(planned, cache, shard, config["shards"]):
            with FileLock(f"{cache.root}/{folder.name}.lock"):  # two shards may finish together
                if (folder / RESULTS).exists() and not config["overwrite"]:
                    print(f"Shard {shard} is done. {folder} already exists, and was kept.")
                    return None
                run = api.save(experiment.run(planned, cache), folder, config["overwrite"], cache)
        else:
            print(f"Shard {shard} is done. The last to finish will write {folder}.")
            return None
    show(run)
    return run.headline["window"]["balanced_accuracy"]


def show(run: "Run") -> None:
    from gpuemo.report import tables

    results = run.results
    title = (
        f"{results['method']} on {results['dataset']}" + " (synthetic EEG)" * results["synthetic"]
    )
    print(f"\n{title}: balanced accuracy\n")
    print_table(*tables.overview(run))
    if run.headline["members"]:
        print_table(*tables.members(run.headline))
    if results["published"]:
        print_table(*tables.published(run))
    for evaluation in results["evaluations"]:
        for kind in ("leak", "caution"):
            for finding in evaluation[f"{kind}s"]:
                print(f"{kind} in {evaluation['protocol']}: {finding['message']}")
        if test := evaluation["permutation_test"]:
            print(
                f"permutation test of {evaluation['protocol']}: p {tables.p_value(test['p_value'])}"
            )
    print(f"{results['verdict']}\nReport: {run.folder}/report.html")


def _summarise(sweep: Path) -> None:
    from gpuemo.report import tables
    from gpuemo.report.pages import save_sweep

    if (ranking := save_sweep(sweep)) is not None:
        print()
        print_table(*tables.ranking(ranking))
        print(f"Table: {sweep / 'runs.csv'}\nReport: {sweep / 'comparison.html'}")


def _check_sweep(config: Json) -> None:
    optimises = _hydra.is_sweep() and HydraConfig.get().runtime.choices["hydra/sweeper"] != "basic"
    if optimises and config["split"] != "validation":
        raise GpuemoError(
            "A sweeper that optimises must not see test scores. Set split=validation."
        )
    if config["shard"] is not None and config["cache"] is False:
        raise GpuemoError("Shards meet in the cache, so cache=false cannot be used with them.")


def _output_folder(config: Json) -> Path:
    """The shards of one evaluation in a sweep all name the same folder."""
    from gpuemo.store.digests import digest

    if config["shard"] is None or not _hydra.is_sweep():
        return _hydra.output_path(config)
    shared = digest(config | {"shard": None, "output": None, "overwrite": None})
    return _hydra.output_path(config).parent / f"{config['method']['name']}-{shared[:8]}"
