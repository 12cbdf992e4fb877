"""Count what each method asks of a GPU to encode one person of DEAP's size.

As a script, this prints the table: python -m tests.emulator.traffic
"""

import warnings

import numpy as np

from gpuemo.data import Corpus, Trial, from_trials
from gpuemo.data.channels import CAPS
from gpuemo.methods import METHODS
from gpuemo.pipeline.encoding import encode
from gpuemo.pipeline.plan import make_plan
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.cache import Cache
from tests.emulator.device import emulated_gpu

N_TRIALS = 40


def deap_person(n_trials=N_TRIALS):
    noise = np.random.default_rng(0).normal(0, 10, (32, 8064 + n_trials))
    return Corpus(
        from_trials(
            Trial(noise[:, 384 + i : 8064 + i], 128, CAPS["deap"], baseline=noise[:, i : 384 + i])
            for i in range(n_trials)
        )
    )


def per_trial(method, corpus):
    """The kernels are launched but not run, which would take hours on the emulator."""
    with emulated_gpu() as cupy:
        cupy.runs_kernels = False
        plan = make_plan(corpus, Recipe.build(method, backend="cuda"))
        cupy.counts.clear()
        encode(corpus, [plan], Cache(None))
        kinds = ("launches", "synchronisations", "up", "down")
        return {kind: cupy.counts[kind] / len(corpus.table) for kind in kinds}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sorted(set(METHODS) - {"fusion"}):
        launches, waits, up, down = per_trial(
            name, deap_person(1 if name == "topology" else 40)
        ).values()
        print(f"| `{name}` | {launches:.1f} | {waits:.2f} | {up / 1e6:.2f} | {down / 1e6:.2f} |")
