"""Encode data of DEAP's and SEED's shapes: python -m benchmarks.scaling

This times a few trials on all threads, and scales that to the whole data set.
"""

import time
import warnings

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


if __name__ == "__main__":
    warnings.simplefilter("ignore", gpuemo.GpuemoWarning)
    print_header(["method", "DEAP, minutes", "SEED, minutes"])
    for method in sorted(METHODS.keys() - {"fusion"}):
        print_row([method, *(f"{minutes_to_encode(method, one):.1f}" for one in TIMED_TRIALS)])
