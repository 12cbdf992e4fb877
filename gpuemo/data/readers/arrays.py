"""Plain arrays in `.mat`, `.npy` and `.npz` files."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpuemo.core.errors import GpuemoError, check_positive, listing, suggestion
from gpuemo.core.typing import Array
from gpuemo.data.readers import columns, units
from gpuemo.data.recording import Recording

ARRAY_SUFFIXES = (".mat", ".npy", ".npz")
_RATE_NAMES = ("sfreq", "fs", "srate", "sampling_rate")
_CHANNEL_NAMES = ("ch_names", "channels", "channel_names")


def read_array(
    path: Path,
    sfreq: float | None,
    channels: columns.Wanted,
    unit: str | None,
    variable: str | None,
    names: Sequence[str] | None,
) -> Recording:
    name, index = _parsed(variable)
    content = _load(path, name.partition(".")[0])
    data = _signal(path, content, name)
    if index is not None:
        if not 0 <= index < len(data):
            raise GpuemoError(f"{path} has no {variable}: it has {len(data)}, counted from 0.")
        data = data[index]
    if data.ndim > 2:
        raise GpuemoError(
            f"{path} holds an array of shape {data.shape}, and a recording has two axes. "
            f"Choose a trial from the first, as with variable={name}[0]."
        )
    data, by_case = np.atleast_2d(data), {key.lower(): value for key, value in content.items()}
    if names is None:
        own = next(
            (np.ravel(by_case[key]) for key in _CHANNEL_NAMES if key in by_case), np.zeros(0)
        )
        names = [str(one).strip() for one in own] if own.dtype.kind in "UO" else None
    count = min(data.shape) if names is None else len(names)
    if count not in data.shape:
        raise GpuemoError(
            f"{path} holds an array of shape {data.shape}, for {count} channel names."
        )
    data = data if len(data) == count else data.T
    sfreq = sfreq or next(
        (np.ravel(by_case[key])[0] for key in _RATE_NAMES if key in by_case), None
    )
    if sfreq is None:
        raise GpuemoError(
            f"{path} holds {count} channels, and states no sampling rate. Give sfreq."
        )
    names = names or [f"ch{number + 1}" for number in range(count)]
    picks, standard = columns.pick(names, channels, str(path), lambda row: data[row].astype(float))
    signals = units.in_microvolts(
        data[picks].astype(np.float64), [""] * len(picks), unit, str(path)
    )
    rate = check_positive("sfreq", float(sfreq))
    source = f"{path}:{variable}" if variable else str(path)  # each array has a clock of its own
    return Recording(signals, rate, standard, source, columns.left_out(names, picks))


def _parsed(variable: str | None) -> tuple[str, int | None]:
    if match := re.fullmatch(r"(.*)\[(\d+)\]", variable or ""):
        return match[1], int(match[2])
    return variable or "", None


def _load(path: Path, top: str) -> dict[str, Any]:
    """With the fields of MATLAB's structures under names such as `EEG.data`."""
    if path.suffix.lower() == ".npy":
        return {top: np.load(path, mmap_mode="r")}
    if path.suffix.lower() == ".npz":
        with np.load(path) as file:
            return dict(file)
    from pymatreader import read_mat

    # One of SEED's files holds a whole session.
    asked = [top, "Fs", *_RATE_NAMES, *_CHANNEL_NAMES] if top else None
    content = read_mat(path, asked)
    content = content if not top or top in content else read_mat(path)
    fields = {
        name: value
        for key, whole in content.items()
        if isinstance(whole, Mapping)
        for field, value in whole.items()
        for name in (f"{key}.{field}", *[field] * (field.lower() in _RATE_NAMES))
    }
    return fields | {key: value for key, value in content.items() if not key.startswith("__")}


def _signal(path: Path, content: Mapping[str, Any], name: str) -> Array:
    signals = {
        key: value
        for key, value in content.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size > 1
    }
    if name in signals:
        return signals[name]
    matrices = [key for key, value in signals.items() if value.ndim > 1] or list(signals)
    if not name and len(matrices) == 1:
        return signals[matrices[0]]
    found = (
        listing((f"{key} {signals[key].shape}" for key in matrices), 16) or "no array of numbers"
    )
    problem = f"has no array {name!r}" if name else "needs a variable to be named"
    raise GpuemoError(f"{path} {problem}; it holds {found}." + suggestion(name, signals))
