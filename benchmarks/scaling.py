"""Encode data of DEAP's and SEED's shapes, for one subject and ten: python -m benchmarks.scaling

Each subject is loaded whole, as a reader would load it. Of each subject's trials, as many are
encoded as take about --seconds; the projection scales that time by samples. Each measurement
runs in a process of its own, which gives its peak memory above the imports.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from gpuemo import GpuemoWarning
from gpuemo.data import Corpus, Dataset, Trial
from gpuemo.data.datasets import deap, seed
from gpuemo.methods import METHODS
from gpuemo.pipeline.encoding import Encoding, encode_trial
from gpuemo.pipeline.plan import Plan
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.cache import Cache

SEED_SECONDS = (235, 233, 206, 238, 185, 195, 237, 216, 265, 237, 235, 233, 235, 238, 206)
#: Subjects, channels, rate, and the samples in each of a subject's trials and in its baseline.
SHAPES = {
    "DEAP": (32, deap.CHANNELS, 128, [7680] * 40, 384),
    "SEED": (15, seed.CHANNELS, 200, [200 * seconds + 1 for seconds in SEED_SECONDS] * 3, 0),
}
HEADER = (
    "data",
    "method",
    "trials a subject",
    "1 subject, s",
    "10 subjects, s",
    "peak MB, 1 / 10",
    "whole data set, minutes",
)


@dataclass(frozen=True, kw_only=True)
class Shaped(Dataset):
    name = "shaped"
    shape: str

    def all_subjects(self):
        return map(str, range(10))

    def read(self, subject):
        _, channels, sfreq, lengths, n_baseline = SHAPES[self.shape]
        began = time.perf_counter()
        white = np.random.default_rng(int(subject)).normal(size=(len(channels), max(lengths) + 500))
        noise, trials = lfilter([10], [1, -0.9], white), []
        for number, length in enumerate(lengths):
            data = noise[:, number : number + n_baseline + length]
            baseline = data[:, :n_baseline] if n_baseline else None
            trials.append(
                Trial(
                    data[:, n_baseline:],
                    sfreq,
                    channels,
                    str(number % 2),
                    subject,
                    trial=number,
                    baseline=baseline,
                )
            )
        LOADING.append(time.perf_counter() - began)
        return iter(trials)


LOADING = []


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def encode(corpus, method, n_subjects, n_trials, budget):
    """Seconds, peak megabytes, trials a subject, and the share of a subject's samples they are."""
    warnings.simplefilter("ignore", GpuemoWarning)
    plan = Plan(corpus, Recipe.build(method, backend="cpu"))
    noise = np.random.default_rng(0).normal(size=(len(corpus.channels), round(15 * corpus.sfreq)))
    sample = plan.recipe.preprocess.apply(
        Trial(noise, corpus.sfreq, corpus.channels, baseline=noise[:, :384])
    )
    if method == "spsp":  # templates need trials of one length
        plan = Plan(corpus, plan.recipe.cropped(plan.context.shortest / plan.context.sfreq))
    encode_trial(plan.recipe.method, sample, plan.context)  # loads the kernels
    imports, began = peak_megabytes(), time.perf_counter()
    encode_trial(plan.recipe.method, sample, plan.context)
    own = corpus.table[corpus.table.subject == "0"].n_samples
    per_trial = (time.perf_counter() - began) * own.mean() / noise.shape[1]
    n_trials = n_trials or int(np.clip(budget / per_trial, 1, len(own)))

    rows = plan.rows
    chosen = np.flatnonzero(
        (rows.subject.astype(int) < n_subjects) & (rows.trial.astype(int) < n_trials)
    )
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        Encoding(plan, plan.recipe.method, Cache(Path(folder))).features(chosen)
        seconds = time.perf_counter() - began - sum(LOADING)
    return seconds, peak_megabytes() - imports, n_trials, own[:n_trials].sum() / own.sum()


def survey(shape):
    return Corpus(Shaped(shape=shape))


def apart(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--seconds", type=float, default=3)
    options.add_argument("--methods", nargs="+", default=list(METHODS))
    options.add_argument("--shapes", nargs="+", default=list(SHAPES))
    given = options.parse_args()
    print(f"| {' | '.join(HEADER)} |\n{'|---' * len(HEADER)}|")
    for shape in given.shapes:
        corpus = apart(survey, shape)
        for method in given.methods:
            one, one_peak, n_trials, share = apart(encode, corpus, method, 1, None, given.seconds)
            ten, ten_peak, *_ = apart(encode, corpus, method, 10, n_trials, None)
            whole = ten / 10 / share * SHAPES[shape][0] / 60
            cells = (
                shape,
                method,
                f"{n_trials} of {len(SHAPES[shape][3])}",
                f"{one:.1f}",
                f"{ten:.1f}",
                f"{one_peak:.0f} / {ten_peak:.0f}",
                f"{whole:.1f}",
            )
            print(f"| {' | '.join(cells)} |", flush=True)
