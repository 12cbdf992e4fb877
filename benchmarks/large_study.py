"""A whole run at DEAP's size, beside a script: python -m benchmarks.large_study DATA/sam40 FOLDER

FOLDER gets 32 files of 100 MB, which later runs use again.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.processes import run_python
from benchmarks.tables import print_header, print_row

SETTINGS = "method=covariance normalize=subject protocol=subject_kfold dataset=deap cache=false"

if __name__ == "__main__":
    sam40, folder = sys.argv[1:]
    # In a process of its own, since a child inherits the peak of its parent's memory.
    subprocess.run([sys.executable, "-m", "benchmarks.deap_layout", sam40, folder], check=True)
    print_header(["run", "people", "seconds", "peak memory, GB", "per window"])
    with tempfile.TemporaryDirectory() as scratch:
        for count in (2, 3, 10, 30, 32):
            output, people = Path(scratch, str(count)), list(range(1, count + 1))
            where = f"dataset.path={folder}", f"dataset.subjects={people}", f"output={output}"
            done = run_python("-m", "gpuemo", "evaluate", *SETTINGS.split(), *where)
            scores = json.loads((output / "results.json").read_text())["evaluations"][0]["window"]
            if count > 2:  # the first compiles the kernels
                cells = f"{done.seconds:.1f}", f"{done.peak_gigabytes:.2f}"
                print_row(["gpuemo", count, *cells, f"{100 * scores['balanced_accuracy']:.2f}"])
        done = run_python("-m", "benchmarks.riemann_script", folder, output / "predictions.csv")
        print_row(
            ["script", count, f"{done.seconds:.1f}", "", f"{100 * float(done.last_line):.2f}"]
        )
