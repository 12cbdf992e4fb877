"""Find bad channels and blinks in one trial, and repair them with MNE."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.typing import Array
from gpuemo.data.channels import find_channels, head_positions
from gpuemo.data.trial import Trial

Repair = Callable[[Array], Array]

_NOISY_FACTOR = 10
_CLIPPED_SHARE = 0.02
_FRONTAL = ("Fp1", "Fp2", "Fpz", "AF7", "AF8", "AF3", "AF4")
_MOST_COMPONENTS = 20
_BLINK_CORRELATION = 0.7
_BLINK_SKEWNESS = 1.0


def flat_channels(data: Array) -> Array:
    return np.ptp(data, axis=1) == 0


def clipped_channels(data: Array) -> Array:
    """Those that stay at their highest or lowest value for over 2 % of the time."""
    repeats = data[:, 1:] == data[:, :-1]
    if repeats.sum(axis=1).max() <= _CLIPPED_SHARE * data.shape[1]:
        return np.zeros(len(data), bool)
    at_edge = (data == data.max(axis=1, keepdims=True)) | (data == data.min(axis=1, keepdims=True))
    stays = at_edge[:, 1:] & repeats
    return (stays.sum(axis=1) > _CLIPPED_SHARE * data.shape[1]) & ~flat_channels(data)


def interpolator(trial: Trial, which: str | Sequence[str]) -> Repair:
    """Spherical-spline interpolation of the named channels, or of those that `auto` finds."""
    import mne

    if which == "auto":
        spread = trial.data.std(axis=1)
        is_bad = (spread > _NOISY_FACTOR * np.median(spread)) | (spread <= 1e-3 * np.median(spread))
        picks = np.flatnonzero(is_bad).tolist()
    else:
        picks = find_channels(which, trial.channels, trial.title)
    if not picks:
        return lambda data: data
    bad, positions = [trial.channels[pick] for pick in picks], head_positions()
    if unplaced := [name for name in trial.channels if name not in positions]:
        raise GpuemoError(f"Interpolation needs 10-05 electrode names; got {listing(unplaced)}.")
    if len(trial.channels) - len(bad) < 3:
        raise GpuemoError(f"Interpolation needs three good channels; {trial.title} has fewer.")
    if which == "auto":
        notify(f"Interpolated {listing(bad)} in {trial.title}.")
    placed = {name: positions[name] for name in trial.channels}

    def repair(data: Array) -> Array:
        raw = _as_raw(data, trial)
        raw.set_montage(mne.channels.make_dig_montage(placed, coord_frame="head"), verbose="error")
        raw.info["bads"] = bad
        return raw.interpolate_bads(origin=(0, 0, 0), verbose="error").get_data(units="uV")

    return repair


def blink_remover(trial: Trial) -> Repair:
    """Remove the independent components that are spiky and follow the frontal channels."""
    from mne.preprocessing import ICA
    from scipy.stats import skew

    frontal = [index for index, name in enumerate(trial.channels) if name in _FRONTAL]
    if not frontal:
        raise GpuemoError(
            f"Blink removal needs one of {listing(_FRONTAL)}; {trial.title} has none."
        )
    raw = _as_raw(trial.data, trial).filter(1, None, method="iir", verbose="error")
    rank = int(np.linalg.matrix_rank(raw.get_data(), rtol=1e-6))
    if rank < 2:
        raise GpuemoError(
            f"Blink removal needs two independent channels; {trial.title} has {rank}."
        )
    ica = ICA(min(rank, _MOST_COMPONENTS), random_state=0, max_iter=500, verbose="error")
    with warnings.catch_warnings():
        # FastICA never settles among the Gaussian components, which are left alone anyway.
        warnings.filterwarnings("ignore", "FastICA did not converge")
        sources = ica.fit(raw, verbose="error").get_sources(raw).get_data()
    likeness = np.corrcoef(raw.get_data(frontal).mean(axis=0), sources)[0, 1:]
    is_blink = (np.abs(likeness) > _BLINK_CORRELATION) & (
        np.abs(skew(sources, 1)) > _BLINK_SKEWNESS
    )
    blinks = np.flatnonzero(is_blink).tolist()
    return lambda data: ica.apply(_as_raw(data, trial), exclude=blinks, verbose="error").get_data(
        units="uV"
    )


def _as_raw(data: Array, trial: Trial) -> Any:
    import mne

    info = mne.create_info(list(trial.channels), trial.sfreq, "eeg")
    return mne.io.RawArray(data * 1e-6, info, verbose="error")
