from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock
from hydra.core.hydra_config import HydraConfig

from gpuemo._typing import Json
from gpuemo.cli import _hydra
from gpuemo.cli._terminal import print_table
from gpuemo.errors import GpuemoError

if TYPE_CHECKING:
    from gpuemo.evaluation import Run


def main(arguments: Sequence[str]) -> None:
    _hydra.run("evaluate", job, arguments)


def job(config: Json) -> float | None:
    """Returns what a sweeper maximises: the balanced accuracy per window."""
    from gpuemo import api
    from gpuemo.evaluation.experiment import Experiment
    from gpuemo.pipeline.recipe import Recipe
    from gpuemo.store.files import check_output
    from gpuemo.store.runs import RESULTS

    _check_sweep(config)
    recipe = Recipe.build(**_hydra.pick(config, *_hydra.RECIPE_KEYS))
    protocols = api.build_protocols(_hydra.protocol_specs(config["protocol"]), config["fit_scope"])
    folder, is_shard = _output_folder(config), config["shard"] is not None
    if not is_shard:
        check_output(folder, config["overwrite"], RESULTS)
    with api.workspace(config["cache"], config["threads"]) as cache:
        experiment = Experiment(
            api.build_dataset(config["dataset"]),
            recipe,
            protocols,
            cache,
            config["split"],
            config["permutations"],
            api.build_published(config["published"]),
        )
        if not is_shard:
            run = api.save(experiment.run(), folder, config["overwrite"])
        elif experiment.run_shard(config["shard"], config["shards"]):
            with FileLock(cache.root / f"{folder.name}.lock"):  # two shards may finish together
                if (folder / RESULTS).exists() and not config["overwrite"]:
                    print(
                        f"Shard {config['shard']} is done. {folder} already exists, and was kept."
                    )
                    return None
                run = api.save(experiment.run(), folder, config["overwrite"])
        else:
            print(f"Shard {config['shard']} is done. The last to finish will write {folder}.")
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
    from gpuemo.store.cache import digest

    if config["shard"] is None or not _hydra.is_sweep():
        return _hydra.output_path(config)
    shared = digest(config | {"shard": None, "output": None, "overwrite": None})
    return _hydra.output_path(config).parent / f"{config['method']['name']}-{shared[:8]}"
