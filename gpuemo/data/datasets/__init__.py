"""Data sets, each located by `path` and read a subject at a time."""

from gpuemo.data.datasets.amigos import Amigos
from gpuemo.data.datasets.annotated import Annotated, Bids
from gpuemo.data.datasets.base import Dataset
from gpuemo.data.datasets.dasps import Dasps
from gpuemo.data.datasets.deap import Deap
from gpuemo.data.datasets.dreamer import Dreamer
from gpuemo.data.datasets.faced import Faced
from gpuemo.data.datasets.from_mne import from_epochs
from gpuemo.data.datasets.gameemo import Gameemo
from gpuemo.data.datasets.in_memory import InMemory, from_arrays, from_trials
from gpuemo.data.datasets.mahnob import Mahnob
from gpuemo.data.datasets.manifest import Manifest
from gpuemo.data.datasets.sam40 import Sam40
from gpuemo.data.datasets.seed import Seed, SeedIV, SeedV
from gpuemo.data.datasets.synthetic import Synthetic

DATASETS: dict[str, type[Dataset]] = {
    cls.name: cls
    for cls in (
        Synthetic,
        Manifest,
        Annotated,
        Bids,
        Deap,
        Seed,
        SeedIV,
        SeedV,
        Dreamer,
        Amigos,
        Dasps,
        Sam40,
        Gameemo,
        Faced,
        Mahnob,
    )
}

__all__ = ["DATASETS", "Dataset", "InMemory", "from_arrays", "from_epochs", "from_trials"]
