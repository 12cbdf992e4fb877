"""Each encoder on a DEAP-sized trial of real EEG: python -m benchmarks.encoders DATA/sam40

It is timed on one thread. Then twice the trials are encoded on two
threads, as a run does it, and in two independent processes, which show what the machine can give.
"""

import argparse
import math
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.tables import print_header, print_row
from gpuemo import features, ops
from gpuemo.backend import threads
from gpuemo.data import read_recording

TURN_SECONDS, DEAP_TRIALS = 0.2, 40
NAMES = (
    *("BandEntropy", "BandCovariance", "JointRecurrence", "AWRP", "RQA", "rqa, 8,064 samples"),
    *("hrqa", "BandFeatures", "TrajectoryShape"),
)


def work(name, data):
    files = sorted(data.rglob("*.edf"))[:3]
    trial = np.hstack([read_recording(path).cut(None, None, None)[0].data for path in files])
    if name == "rqa, 8,064 samples":
        x = trial[:4, :8064]
        return lambda: ops.rqa(x, 3, 3, threshold=x.std(axis=1) / 2, backend="cpu")
    if name == "hrqa":
        symbols = np.random.default_rng(0).integers(45, size=(8, 4000))
        return lambda: ops.hrqa(symbols, 45, backend="cpu")
    length = {"BandFeatures": 7680, "AWRP": 7680, "TrajectoryShape": 1152}.get(name, 512)
    windows = trial[:, : 7680 // length * length].reshape(32, -1, length).swapaxes(0, 1).copy()
    encoder = getattr(features, name)(sfreq=128, backend="cpu").fit(windows)
    return lambda: encoder.transform(windows)


def serve(name, data):
    """For each line of threads and trials a thread, print the seconds for one round of trials."""
    encode = work(name, data)
    for line in sys.stdin:
        count, rounds = map(int, line.split())
        each = map if count == 1 else threads.side_by_side
        with threads.limit_threads(count):
            began = time.perf_counter()
            for _ in each(lambda _: encode(), range(count * rounds)):
                pass
            print((time.perf_counter() - began) / rounds, flush=True)


def measure(name, data, budget):
    def ask(count, *workers):
        for worker in workers:
            print(count, rounds, file=worker.stdin, flush=True)
        return max(float(worker.stdout.readline()) for worker in workers)

    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command = [sys.executable, "-W", "ignore", "-m", __spec__.name, data, "--serve", name]
        one, other = (stack.enter_context(subprocess.Popen(command, **pipes)) for _ in range(2))
        turns = {"now": (1, one), "threads": (2, one), "processes": (1, one, other)}
        rounds = 1
        ask(1, one, other)  # compiles
        rounds = min(math.ceil(TURN_SECONDS / ask(1, one)), DEAP_TRIALS // 2)
        times, deadline = [], time.perf_counter() + budget
        # In turns, because the machine's speed varies.
        while len(times) < 3 or time.perf_counter() < deadline:
            times.append({title: ask(*turn) for title, turn in turns.items()})
    return {title: statistics.median(own[title] for own in times) for title in turns}


def main(given):
    print_header(["encoder", "one thread", "2 threads", "2 processes"])
    for name in given.encoders:
        found = measure(name, given.data, given.seconds)
        gains = (f"{2 * found['now'] / found[way]:.1f}×" for way in ("threads", "processes"))
        print_row([name, f"{1000 * found['now']:.0f} ms", *gains])


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path)
    options.add_argument("--encoders", nargs="+", default=NAMES, choices=NAMES)
    options.add_argument("--seconds", type=float, default=20)
    options.add_argument("--serve", help=argparse.SUPPRESS)
    given = options.parse_args()
    serve(given.serve, given.data) if given.serve else main(given)
