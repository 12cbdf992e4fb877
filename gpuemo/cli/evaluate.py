import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from hydra.core.hydra_config import HydraConfig

from gpuemo.cli import _hydra, _targets
from gpuemo.cli._terminal import print_table
from gpuemo.core.errors import GpuemoError, check_choice
from gpuemo.core.typing import Json

if TYPE_CHECKING:
    from gpuemo.evaluation import Run

_KEYS = (
    *("dataset", "protocol", "fit_scope", "baselines", "baseline_preprocess", "controls"),
    *("split", "permutations", "published", "tags", "threads", "cache", "cache_limit", "overwrite"),
)


def main(arguments: Sequence[str]) -> None:
    _hydra.run("evaluate", job, arguments, after_sweep=_summarise)


def job(config: Json) -> float | None:
    """Returns what a sweeper maximises: the balanced accuracy per window."""
    from gpuemo import api
    from gpuemo.report import tables

    _check_sweep(config)
    check_choice("dry_run", config["dry_run"], (False, True))
    folder, shard = _output_folder(config), config["shard"]
    settings: Json = keywords(config) | {"output": folder}
    if config["dry_run"]:
        expected = api.dry_run(**settings)
        print_table(*tables.forecast(expected))
        print(*tables.forecast_totals(expected), sep="\n")
        return None
    if shard is None:
        run: Run | None = api.evaluate(**settings)
    else:
        run = api.evaluate_shard(shard, config["shards"], **settings)
    if run is None:
        is_kept = folder.exists() and not config["overwrite"]
        then = (
            f"{folder} already exists, and was kept."
            if is_kept
            else f"The last to finish will write {folder}."
        )
        print(f"Shard {shard} is done. {then}")
        return None
    show(run)
    return run.headline["window"]["balanced_accuracy"]


def keywords(config: Json) -> Json:
    """A config as `gpuemo.evaluate` takes it, apart from its output."""
    tags = _targets.as_tags(_hydra.pick(config, "method", "classifier", "protocol", "baselines"))
    settings = config | {"protocol": _hydra.protocol_specs(config["protocol"])}
    settings["tags"] = tags | (config["tags"] or {})
    return _hydra.keywords(settings, *_hydra.RECIPE_KEYS, *_KEYS)


def show(run: "Run") -> None:
    from gpuemo.report import tables

    results = run.results
    title = f"{results['method']} on {results['dataset']}"
    if results["synthetic"]:
        title += " (synthetic EEG)"
    print(f"\n{title}: balanced accuracy\n")
    print_table(*tables.overview(run))
    if run.headline["members"]:
        print_table(*tables.members(run.headline))
    if run.headline["controls"]:
        print_table(*tables.controls(run.headline))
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


def _summarise(sweep: Path, runs: Sequence[Path]) -> None:
    from gpuemo.report import tables
    from gpuemo.report.pages import save_sweep

    is_cut_short = sys.exception() is not None
    if len(runs) > 1 or (runs and (is_cut_short or (sweep / "runs.csv").exists())):
        print()
        print_table(*tables.ranking(save_sweep(sweep)))
        print(f"Table: {sweep / 'runs.csv'}\nReport: {sweep / 'comparison.html'}", flush=True)


def _check_sweep(config: Json) -> None:
    optimises = _hydra.is_sweep() and HydraConfig.get().runtime.choices["hydra/sweeper"] != "basic"
    if optimises and config["split"] != "validation":
        raise GpuemoError(
            "A sweeper that optimises must not see test scores. Set split=validation."
        )


def _output_folder(config: Json) -> Path:
    """The shards of one evaluation in a sweep all name the same folder."""
    from gpuemo.store.digests import digest

    if config["shard"] is None or not _hydra.is_sweep():
        return _hydra.output_path(config)
    shared = digest(config | {"shard": None, "output": None, "overwrite": None})
    return _hydra.output_path(config).parent / f"{config['method'].get('name', 'own')}-{shared[:8]}"
