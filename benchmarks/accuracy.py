"""Every method on three real data sets, leak-free beside shuffled windows.

    python -m benchmarks.accuracy DATA

DATA holds the folders dasps, eegmat and eegmmidb; docs/results.md says what is in them. Each
method runs with its defaults and seed 0. Runs are saved, and finished folds are cached.
"""

import argparse
import time
import warnings
from pathlib import Path

import gpuemo
from gpuemo.evaluation.verdict import percent, with_interval
from gpuemo.methods import METHODS

#: The reader, the leak-free protocol, and its number of folds, which the shuffled one shares.
DATASETS = {
    "eegmmidb": ("manifest", "leave_one_subject_out", 5),
    "eegmat": ("manifest", {"name": "subject_kfold", "k": 3}, 3),
    "dasps": ("dasps", {"name": "subject_kfold", "k": 3}, 3),
}
VARIANTS = {name: {"name": name} for name in METHODS} | {
    "spsp, words": {"name": "spsp", "variant": "words"},
    "rfw_4dcrnn, no RFW": {"name": "rfw_4dcrnn", "rfw": False},
}
HEADER = (
    "data",
    "method",
    "leak-free, per trial",
    "leak-free, per window",
    "shuffled, per window",
    "minutes",
)


def rows(data, output, datasets, methods):
    for name in datasets:
        reader, leak_free, k = DATASETS[name]
        for title in methods:
            method = VARIANTS[title]
            shuffles = method.get("rfw", True)  # the variant without RFW is only an ablation
            if name == "dasps" and not shuffles:
                continue
            protocols = [leak_free] + [
                {"name": "window_kfold", "k": k, "scope": "pooled"}
            ] * shuffles
            began = time.perf_counter()
            run = gpuemo.evaluate(
                method,
                {"name": reader, "path": data / name},
                protocols,
                output=output / name / title.replace(",", "").replace(" ", "_"),
                overwrite=True,
            )
            honest, *shuffled = run.results["evaluations"]
            yield (
                name,
                title,
                with_interval(honest["trial"]),
                percent(honest["window"]["balanced_accuracy"]),
                "".join(percent(one["window"]["balanced_accuracy"]) for one in shuffled),
                f"{(time.perf_counter() - began) / 60:.1f}",
            )


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path)
    options.add_argument("--output", type=Path, default=Path("runs/accuracy"))
    options.add_argument("--datasets", nargs="+", default=list(DATASETS), choices=DATASETS)
    options.add_argument("--methods", nargs="+", default=sorted(VARIANTS), choices=VARIANTS)
    given = options.parse_args()
    warnings.simplefilter("ignore", gpuemo.GpuemoWarning)  # each run's report has its notes
    print(f"| {' | '.join(HEADER)} |\n{'|---' * len(HEADER)}|")
    for row in rows(given.data, given.output, given.datasets, given.methods):
        print(f"| {' | '.join(row)} |", flush=True)
