"""Whole commands on SAM 40: python -m benchmarks.runs DATA/sam40

Each is `gpuemo evaluate protocol=subject_kfold protocol.k=4 cache=false`, from the start of the
process to its end, after a small run has compiled the kernels. The quick commands take turns with
a plain script, and their times are medians.
"""

import argparse
import json
import statistics
import tempfile
from pathlib import Path

from benchmarks.processes import run_python
from benchmarks.stages import STAGES
from benchmarks.tables import print_header, print_row

WARM_UP = "dataset.subjects=[1,2] protocol.k=2 preprocess.crop=[0,8]"
SLOW = ("rqa", "covariance", "topology", "mhra", "awrp", "rfw_4dcrnn")


def evaluate(manifest, scratch):
    settings = "dataset=manifest protocol=subject_kfold protocol.k=4 cache=false overwrite=true"
    return ["evaluate", *settings.split(), f"dataset.path={manifest}", f"output={scratch}/run"]


def quick_commands(manifest, scratch):
    de = ["-m", "gpuemo", *evaluate(manifest, scratch), "method=de"]
    commands = {
        "a plain script of `de`": ["-m", "benchmarks.plain_script", manifest],
        "`de`": de,
        "`de` with `baselines=[majority]`": [*de, "baselines=[majority]"],
        "`de` from a full cache": [*de, f"cache={scratch}/cache"],
        "`inspect` of one file": ["-m", "gpuemo", "inspect", next(manifest.parent.rglob("*.edf"))],
        "`--help`": ["-m", "gpuemo", "--help"],
    }
    turns = [[run_python(*one).seconds for one in commands.values()] for _ in range(6)][1:]
    print_header(["command", "seconds"])
    for title, times in zip(commands, zip(*turns, strict=True), strict=True):
        print_row([title, f"{statistics.median(times):.2f}"])


def methods(manifest, scratch, names):
    print_header(["method", "seconds", "start", *STAGES])
    for name in names:
        command = ["-m", "benchmarks.stages", *evaluate(manifest, scratch), f"method={name}"]
        run_python(*command, *WARM_UP.split(), *["classifier.max_epochs=1"] * (name in SLOW[-2:]))
        done = run_python(*command, "normalize=subject")
        shares = [seconds / done.seconds for seconds in json.loads(done.last_line).values()]
        cells = (f"{100 * share:.0f} %" for share in (1 - sum(shares), *shares))
        print_row([f"`{name}`", f"{done.seconds:.0f}", *cells])


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path)
    options.add_argument("--methods", nargs="*", default=SLOW)
    given = options.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        quick_commands(given.data.resolve() / "manifest.csv", folder)
        print()
        methods(given.data.resolve() / "manifest.csv", folder, given.methods)
