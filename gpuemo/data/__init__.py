"""Recordings, trials and data sets. Signals are `(channels, samples)`, in microvolts."""

from gpuemo.data.corpus import Corpus
from gpuemo.data.datasets import DATASETS, Dataset, from_arrays, from_epochs, from_trials
from gpuemo.data.preprocessing import Preprocessing
from gpuemo.data.readers import read_recording
from gpuemo.data.recording import Recording
from gpuemo.data.trial import Trial

__all__ = [
    "DATASETS",
    "Corpus",
    "Dataset",
    "Preprocessing",
    "Recording",
    "Trial",
    "from_arrays",
    "from_epochs",
    "from_trials",
    "read_recording",
]
