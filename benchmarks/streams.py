"""One update of a stream, for each method: python -m benchmarks.streams DATA/sam40

Each model has its method's default encoder, and is trained briefly on two people. A third person's
32 channels are then pushed a second at a time, on one thread.
"""

import sys
import time
import warnings

import numpy as np

import gpuemo
from benchmarks.tables import print_header, print_row
from gpuemo.backend.threads import limit_threads
from gpuemo.data import DATASETS
from gpuemo.methods import METHODS

BRIEF = dict.fromkeys(["awrp", "rfw_4dcrnn"], {"max_epochs": 1, "epoch_steps": 1})  # noqa: RUF024

if __name__ == "__main__":
    warnings.simplefilter("ignore", gpuemo.GpuemoWarning)
    everyone = DATASETS["manifest"](path=f"{sys.argv[1]}/manifest.csv")
    *known, newcomer = everyone.chosen_subjects()[:3]
    trials = everyone.load(newcomer)
    print_header(["method", "median, ms", "slowest, ms"])
    for name in sorted(METHODS):
        method = {"name": name} | ({"variant": "words"} if name == "spsp" else {})
        dataset = {"name": "manifest", "path": everyone.path, "subjects": known}
        options = {"classifier": BRIEF.get(name), "normalize": "subject", "backend": "cpu"}
        model = gpuemo.train(method, dataset, cache=False, **options).calibrate(trials[:2])
        with limit_threads(1):
            stream, times = model.stream(), []
            for chunk in np.split(
                np.hstack([one.data[:, :3200] for one in trials[2:]]), 100, axis=1
            ):
                began = time.perf_counter()
                if len(stream.push(chunk)):
                    times.append(1e3 * (time.perf_counter() - began))
        print_row([f"`{name}`", f"{np.median(times):.1f}", f"{max(times):.1f}"])
