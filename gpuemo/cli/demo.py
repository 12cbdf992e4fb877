import subprocess
import sys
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

    common = {"backend": given.backend, "overwrite": given.overwrite}
    print(
        "Running every method on synthetic EEG. The first run also compiles the kernels.",
        flush=True,
    )
    runs, mhra_last = {}, sorted(METHODS, key=lambda name: name == "mhra")
    # umap-learn compiles for over a minute at its first import. Another core does that meanwhile.
    with progress(), subprocess.Popen([sys.executable, "-c", "import umap"]) as compiling:
        for name in track(mhra_last, len(METHODS), "methods"):
            if name == "mhra":
                compiling.wait()
            own = SETTINGS.get(name, {})
            runs[name] = api.evaluate(
                {"name": name} | own.get("method", {}),
                DATASET,
                PROTOCOL,
                classifier=own.get("classifier"),
                output=given.output / name,
                **common,
            )
        no_effect = api.evaluate(
            {"name": "de", "window": 2},
            DATASET | {"effect": 0},
            ["trial_kfold", "window_kfold"],
            output=given.output / "no_effect",
            **common,
        )
    comparison = compare_runs([runs[name] for name in METHODS])
    save_comparison(comparison, given.output / "comparison", given.overwrite)
    print("\nBalanced accuracy on synthetic EEG, which says nothing about real recordings:\n")
    print_table(*tables.runs(comparison.runs | {"de, no effect": no_effect}))
    print(
        "In the last two rows the signals say nothing about the labels: the high score is a leak."
    )
    print(f"Report: {given.output / 'comparison' / 'comparison.html'}")
    print(f"Each method's own: {given.output}/METHOD/report.html")
