"""Encode data of DEAP's and SEED's shapes: python -m benchmarks.scaling

The first table times a few trials on all threads, and scales that to the whole data set. The
second gives the peak memory of a whole run at ten times the people, each in a process of its own.
"""

import multiprocessing
import time
import warnings
from pathlib import Path

import gpuemo
from benchmarks.shapes import SHAPES, Shaped
from benchmarks.tables import print_header, print_row
from gpuemo.data import Corpus
from gpuemo.methods import METHODS
from gpuemo.pipeline.encoding import encode_trials
from gpuemo.pipeline.plan import make_plan
from gpuemo.pipeline.recipe import Recipe

TIMED_TRIALS = {"deap": 8, "seed": 2}


def minutes_to_encode(method, shape):
    corpus = Corpus(Shaped(shape=shape, n_subjects=1, n_trials=TIMED_TRIALS[shape]))
    plan = make_plan(corpus, Recipe.build(method, backend="cpu"))
    trials = [trial for _, trial in corpus.trials(corpus.table.index)]
    for _ in range(2):  # the first time loads the kernels
        began = time.perf_counter()
        encode_trials(plan.recipe, plan.context, trials)
    n_subjects, n_sessions, _, _, lengths, _ = SHAPES[shape]
    share = corpus.table.n_samples.sum() / (n_subjects * n_sessions * sum(lengths))
    return (time.perf_counter() - began) / share / 60


def peak_megabytes(n_subjects):
    warnings.simplefilter("ignore", gpuemo.GpuemoWarning)
    dataset = Shaped(shape="deap", n_subjects=n_subjects)
    gpuemo.evaluate("de", dataset, "trial_kfold", baselines=[], cache=False)
    # getrusage's peak would be inherited from the parent.
    status = Path("/proc/self/status").read_text(encoding="utf-8").split()
    return int(status[status.index("VmHWM:") + 1]) / 1024


if __name__ == "__main__":
    warnings.simplefilter("ignore", gpuemo.GpuemoWarning)
    print_header(["method", "DEAP, minutes", "SEED, minutes"])
    for method in sorted(METHODS.keys() - {"fusion"}):
        print_row([method, *(f"{minutes_to_encode(method, one):.1f}" for one in TIMED_TRIALS)])
    print()
    print_header(["people", "signals, MB", "peak memory, MB"])
    for count in (8, 80):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            peak = pool.apply(peak_megabytes, [count])
        print_row([count, f"{count * 40 * 32 * 8064 * 8 / 2**20:.0f}", f"{peak:.0f}"])
