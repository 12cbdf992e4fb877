from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gpuemo._progress import track
from gpuemo.cli._terminal import as_flags, default_folder, parser, print_table, progress

DATASET = {
    "name": "synthetic",
    "n_channels": 4,
    "clips_per_class": 3,
    "duration": 12,
    "effect": 0.7,
}
PROTOCOL = {"name": "subject_kfold", "k": 2}
#: Smaller than the defaults, to finish in minutes.
SETTINGS: dict[str, dict[str, Any]] = {
    "awrp": {"method": {"window": 4, "n_windows": 8, "size": 32}, "classifier": {"max_epochs": 6}},
    "mhra": {"method": {"n_points": 1500, "n_states": 8, "population": 200}},
    "rfw_4dcrnn": {
        "method": {"n_weights": 3, "n_estimators": 15},
        "classifier": {"max_epochs": 6, "batch_size": 8},
    },
    "topology": {"method": {"window": 4, "n_channels": 4}},
}


def main(arguments: Sequence[str]) -> None:
    options = parser("demo")
    options.add_argument("--output", type=Path, default=default_folder("demo"))
    options.add_argument("--backend", default="auto")
    options.add_argument("--overwrite", action="store_true")
    given = options.parse_args(as_flags(arguments, "output", "backend", "overwrite"))

    from gpuemo import api
    from gpuemo.evaluation import compare_runs
    from gpuemo.methods import METHODS
    from gpuemo.report import tables
    from gpuemo.report.pages import save_comparison

    print(
        "Running every method on synthetic EEG. The first run also compiles the kernels.",
        flush=True,
    )
    runs = []
    with progress():
        for name in track(METHODS, len(METHODS), "methods"):
            own = SETTINGS.get(name, {})
            run = api.evaluate(
                {"name": name} | own.get("method", {}),
                DATASET,
                PROTOCOL,
                classifier=own.get("classifier"),
                backend=given.backend,
                output=given.output / name,
                overwrite=given.overwrite,
            )
            runs.append(run)
        no_effect = api.evaluate(
            {"name": "de", "window": 2},
            DATASET | {"effect": 0},
            ["trial_kfold", "window_kfold"],
            backend=given.backend,
            output=given.output / "no_effect",
            overwrite=given.overwrite,
        )
    comparison = compare_runs(runs)
    save_comparison(comparison, given.output / "comparison", given.overwrite)
    print("\nBalanced accuracy on synthetic EEG, which says nothing about real recordings:\n")
    print_table(*tables.runs(comparison.runs | {"de, no effect": no_effect}))
    print(
        "In the last two rows the signals say nothing about the labels: the high score is a leak."
    )
    print(f"Report: {given.output / 'comparison' / 'comparison.html'}")
    print(f"Each method's own: {given.output}/METHOD/report.html")
