"""Blink removal with MNE's ICA: the reference for gpuemo's own."""

import warnings

import numpy as np
from mne.preprocessing import ICA
from scipy.stats import skew

from gpuemo.data.blinks import CORRELATION, FRONTAL, MOST_COMPONENTS, SKEWNESS
from tests.files import as_raw


def without_blinks(trial):
    """The cleaned signal, and how many components that took."""
    raw = as_raw(trial.data, trial.channels, trial.sfreq)
    fast = raw.copy().filter(1, None, method="iir", verbose="error")
    rank = int(np.linalg.matrix_rank(fast.get_data(), rtol=1e-6))
    ica = ICA(min(rank, MOST_COMPONENTS), random_state=0, max_iter=500, verbose="error")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "FastICA did not converge")
        sources = ica.fit(fast, verbose="error").get_sources(fast).get_data()
    front = fast.get_data([name for name in trial.channels if name in FRONTAL]).mean(axis=0)
    is_frontal = np.abs(np.corrcoef(front, sources)[0, 1:]) > CORRELATION
    blinks = np.flatnonzero(is_frontal & (np.abs(skew(sources, 1)) > SKEWNESS)).tolist()
    return ica.apply(raw, exclude=blinks, verbose="error").get_data(units="uV"), len(blinks)
