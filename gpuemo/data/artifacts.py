"""Find bad channels in one trial, and rebuild them with MNE."""

import threading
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
#: MNE changes its log level as it works, which threads would mix up.
_MNE = threading.Lock()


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
    if which == "auto":
        spread = trial.data.std(axis=1)
        is_bad = (spread > _NOISY_FACTOR * np.median(spread)) | (spread <= 1e-3 * np.median(spread))
        picks = np.flatnonzero(is_bad).tolist()
    else:
        picks = find_channels(which, trial.channels, trial.title)
    if not picks:
        return lambda data: data
    with _MNE:
        bad, positions = [trial.channels[pick] for pick in picks], head_positions()
    if unplaced := [name for name in trial.channels if name not in positions]:
        raise GpuemoError(f"Interpolation needs 10-05 electrode names; got {listing(unplaced)}.")
    if len(trial.channels) - len(bad) < 3:
        raise GpuemoError(f"Interpolation needs three good channels; {trial.title} has fewer.")
    if which == "auto":
        notify(f"Interpolated {listing(bad)} in {trial.title}.")
    placed = {name: positions[name] for name in trial.channels}

    def repair(data: Array) -> Array:
        with _MNE:
            import mne

            raw, montage = (
                _as_raw(data, trial),
                mne.channels.make_dig_montage(placed, coord_frame="head"),
            )
            raw.set_montage(montage, verbose="error")
            raw.info["bads"] = bad
            return raw.interpolate_bads(origin=(0, 0, 0), verbose="error").get_data(units="uV")

    return repair


def _as_raw(data: Array, trial: Trial) -> Any:
    import mne

    info = mne.create_info(list(trial.channels), trial.sfreq, "eeg")
    return mne.io.RawArray(data * 1e-6, info, verbose="error")
