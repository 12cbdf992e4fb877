"""What each preset would cost on its paper's data: python -m benchmarks.presets

This is `dry_run=true` on noise of that data's shape. The encoder is timed on one trial, and each
fit is priced from its sizes by `gpuemo.pipeline.costs`.
"""

import copy
import warnings
from functools import cache

import hydra
import pandas as pd
from omegaconf import OmegaConf

from benchmarks.shapes import SHAPES, Shaped
from benchmarks.tables import print_header, print_row
from gpuemo import GpuemoWarning
from gpuemo.cli.evaluate import keywords
from gpuemo.core.paths import shipped
from gpuemo.data import Corpus
from gpuemo.evaluation.forecast import forecast
from gpuemo.evaluation.request import Request
from gpuemo.store.cache import Cache

#: Each preset's shape, classes, and trials for each person if it does not use all.
PRESETS = {
    "awrp_deap": ("deap", 4),
    "awrp_seed": ("seed", 3),
    "mhra_seed_iv": ("seed_iv", 4),
    "rfw_deap": ("deap", 2),
    "rfw_seed": ("seed", 3),
    "spsp_deap": ("deap", 5, 5),
    "topology_seed": ("seed", 3),
    "topology_cross_group": ("seed", 6),
}
CORES = 16


@cache
def corpus_of(shape, n_classes, n_trials=None):
    """One person is read, and stands for everyone: a forecast needs only one trial's signal."""
    one = Corpus(Shaped(shape=shape, n_classes=n_classes, n_subjects=1, n_trials=n_trials))
    everyone = copy.copy(one)
    tables = [one.table.assign(subject=str(n)) for n in range(SHAPES[shape].n_subjects)]
    everyone.table = pd.concat(tables, ignore_index=True)
    return everyone


def expected(preset):
    with hydra.initialize_config_dir(str(shipped("conf")), version_base="1.3"):
        composed = hydra.compose("config", [f"experiment={preset}", "backend=cpu", "output=none"])
    config, corpus = OmegaConf.to_container(composed, resolve=True), corpus_of(*PRESETS[preset])
    settings = keywords(config) | {"dataset": corpus.dataset}
    for key in ("threads", "cache", "cache_limit", "overwrite"):
        del settings[key]
    return forecast(Request.build(**settings), Cache(None), corpus)


if __name__ == "__main__":
    warnings.simplefilter("ignore", GpuemoWarning)
    print_header(["preset", "fits", "encoding, core-hours", "fitting, core-hours", "hours on 16"])
    for preset in PRESETS:
        found = expected(preset)
        hours = [
            found.encoding_core_seconds / 3600,
            sum(x.core_seconds for x in found.lines) / 3600,
        ]
        n_fits = sum(line.n_fits for line in found.lines)
        print_row([preset, f"{n_fits:,}", *(f"{one:.1f}" for one in (*hours, sum(hours) / CORES))])
