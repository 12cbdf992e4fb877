import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gpuemo.cli._gpus import hidden_unless_used
from gpuemo.cli._terminal import as_flags, default_folder, parser, print_table, progress

DATASET = {
    "name": "synthetic",
    "n_channels": 4,
    "clips_per_class": 3,
    "duration": 12,
    "effect": 0.7,
}
CHAOS = {"name": "synthetic", "difference": "dynamics", "n_channels": 4, "clips_per_class": 6}
PROTOCOL = {"name": "subject_kfold", "k": 2}
#: A second process compiles what the last methods need, torch's bytecode and their kernels, while
#: this one runs the first.
_COMPILE = (
    "import lightning.pytorch, torch._dynamo\n"
    "from gpuemo import diagnostics as d\n"
    "for name in ('hrqa', 'order_dimensions', 'band features', 'lle'): d.CHECKS[name]('cpu')"
)
_LAST = ("awrp", "mhra", "rfw_4dcrnn", "topology")


def main(arguments: Sequence[str]) -> None:
    options = parser("demo")
    options.add_argument("--output", type=Path, default=default_folder("demo"))
    options.add_argument("--backend", default="auto")
    options.add_argument("--overwrite", action="store_true")
    given = options.parse_args(as_flags(arguments, "output", "backend", "overwrite"))

    print("The EEG here is synthetic, so the scores say nothing about real recordings.")
    print("Loading the libraries. The first run also compiles each kernel, once.", flush=True)
    with _compiling(), progress(), hidden_unless_used([given.backend]):
        _show(given.output, {"backend": given.backend, "overwrite": given.overwrite})


def _show(folder: Path, common: dict[str, Any]) -> None:
    from gpuemo import api
    from gpuemo.diagnostics import SMALL
    from gpuemo.evaluation import Run, compare_runs
    from gpuemo.evaluation.ranking import SCORE_COLUMNS, ranking
    from gpuemo.methods import METHODS
    from gpuemo.report import tables
    from gpuemo.report.pages import save_comparison

    def run(name: str, **changes: Any) -> Run:
        method, classifier = SMALL.get(name, ({}, None))
        settings: dict[str, Any] = {
            "dataset": DATASET,
            "protocol": PROTOCOL,
            "output": folder / name,
        }
        settings |= changes
        return api.evaluate({"name": name} | method, classifier=classifier, **settings, **common)

    print("\n1. People whom the model has never met, each centred on their own mean.\n", flush=True)
    new_people = run("fusion", normalize="subject", output=folder / "new_people")
    print_table(*tables.overview(new_people))
    print(new_people.results["verdict"])

    print("\n2. A leak. These signals say nothing at all about their labels.\n", flush=True)
    shuffled = {"dataset": DATASET | {"effect": 0}, "protocol": ["trial_kfold", "window_kfold"]}
    print_table(*tables.overview(run("de", **shuffled, baselines=[], output=folder / "no_effect")))
    print("With shuffled windows, as in many papers, a model scores by recognising the trial.")

    print(
        "\n3. Two classes that have the same spectra, and differ only in their dynamics.\n",
        flush=True,
    )
    controlled = {"dataset": CHAOS, "controls": ["surrogate"], "normalize": "subject"}
    dynamics = run("rqa", **controlled, baselines=["de", "covariance"], output=folder / "dynamics")
    print_table(*tables.overview(dynamics))
    print_table(*tables.controls(dynamics.headline))
    print("Recurrence analysis sees the chaos, and loses it on surrogates. The spectra cannot.")

    print("\n4. Every method, made small, on people whom it has never met.\n")
    runs = {}
    for name in sorted(METHODS, key=lambda name: _LAST.index(name) if name in _LAST else -1):
        print(f"Running {name}{', which first loads torch' * (name == _LAST[0])}.", flush=True)
        runs[name] = run(name, baselines=["majority"])
    comparison = compare_runs(runs.values())
    save_comparison(comparison, folder / "comparison", common["overwrite"])
    table = tables.ranking(ranking(comparison.runs)[["run", "folder", *SCORE_COLUMNS]])
    print()
    print_table(*table)
    print(f"Report: {folder / 'new_people' / 'report.html'}")
    print(f"With a control: {folder / 'dynamics' / 'report.html'}")
    print(f"Comparison: {folder / 'comparison' / 'comparison.html'}")
    print(f"Each method's own: {folder}/METHOD/report.html")


@contextmanager
def _compiling() -> Iterator[None]:
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", _COMPILE], **quiet) as process:
        try:
            yield
        finally:
            process.kill()
