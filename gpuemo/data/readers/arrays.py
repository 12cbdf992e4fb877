"""Plain arrays in `.mat`, `.npy` and `.npz` files."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpuemo.core.errors import GpuemoError, check_positive, listing, notify, suggestion
from gpuemo.core.typing import Array
from gpuemo.data.channels import electrode
from gpuemo.data.readers import columns, units
from gpuemo.data.recording import Recording

ARRAY_SUFFIXES = (".mat", ".npy", ".npz")
_RATE_NAMES = ("sfreq", "fs", "srate", "sampling_rate", "fsample")
_CHANNEL_NAMES = ("ch_names", "channels", "channel_names", "chanlocs.labels", "chanlocs")
#: These may as well hold the trials' classes.
_MAYBE_CHANNEL_NAMES = ("label", "labels")
#: A trial of an array with three axes: `[3]`, or with its axis spelled out, `[:,:,3]`.
_INDEXED = re.compile(r"(.*)\[\s*((?:[:.\s]+,\s*)*)(\d+)((?:\s*,[:.\s]+)*)\s*\]")


def read_array(
    path: Path,
    sfreq: float | None,
    channels: columns.Wanted,
    unit: str | None,
    variable: str | None,
    names: Sequence[str] | None,
) -> Recording:
    indexed = _INDEXED.fullmatch(variable or "")
    content = _load(path, (indexed[1] if indexed else variable or "").partition(".")[0])
    name, data = _signal(path, content, indexed[1] if indexed else variable or "")
    by_case = _beside(content, name)
    names = names or _stored_names(by_case)
    if indexed or isinstance(data, list) or data.ndim > 2:
        data = _one_trial(path, name, data, indexed, by_case, names)
    data = np.atleast_2d(data)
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


def _one_trial(
    path: Path,
    name: str,
    data: Any,
    indexed: re.Match[str] | None,
    beside: Mapping[str, Any],
    names: Sequence[str] | None,
) -> Array:
    axis: int | None
    if isinstance(data, list):
        axis, size, shape = 0, len(data), f"{len(data)} trials"
    else:
        axis = _spelled_axis(indexed, data.ndim)
        axis = _trial_axis(path, data.shape, beside, names) if axis is None else axis
        size, shape = data.shape[axis or 0], f"an array of shape {data.shape}"
    if axis is None:
        raise GpuemoError(
            f"{path} holds {shape}, and does not say which axis holds the trials. Choose one with "
            f"'variable={name}[:,:,0]' or 'variable={name}[0,:,:]'."
        )
    if indexed is None or (not isinstance(data, list) and data.ndim > 3):
        raise GpuemoError(
            f"{path} holds {shape}, and a recording has two axes. "
            f"Choose a trial, as with variable={name}[0]."
        )
    if (index := int(indexed[3])) >= size:
        raise GpuemoError(f"{path} has no {indexed[0]}: it has {size}, counted from 0.")
    return data[index] if isinstance(data, list) else data.take(index, axis)


def _spelled_axis(indexed: re.Match[str] | None, n_axes: int) -> int | None:
    if indexed is None or not (indexed[2] or indexed[4]):
        return None
    return n_axes - 1 if "..." in indexed[2] else min(indexed[2].count(","), n_axes - 1)


def _trial_axis(
    path: Path, shape: tuple[int, ...], beside: Mapping[str, Any], names: Sequence[str] | None
) -> int | None:
    """NumPy's habit is trials first, and MATLAB's is trials last."""
    if len(shape) != 3:
        return 0
    if [beside.get(key) for key in ("nbchan", "pnts", "trials")] == list(shape):
        return 2
    one, other = (axis for axis in range(3) if axis != np.argmax(shape))
    n_channels = len(names) if names else beside.get("nbchan")
    if shape[one] != shape[other] and n_channels in (shape[one], shape[other]):
        return one if shape[other] == n_channels else other
    return 0 if np.argmax(shape) == 2 or path.suffix.lower() != ".mat" else None


def _stored_names(beside: Mapping[str, Any]) -> list[str] | None:
    for key in (key for key in (*_CHANNEL_NAMES, *_MAYBE_CHANNEL_NAMES) if key in beside):
        values = np.ravel(np.array(beside[key], object))
        if not all(isinstance(value, str | bytes) for value in values):
            continue
        names = [(one.decode() if isinstance(one, bytes) else one).strip() for one in values]
        if key in _CHANNEL_NAMES or (any(map(electrode, names)) and len(set(names)) == len(names)):
            return names or None
    return None


def _beside(content: Mapping[str, Any], name: str) -> dict[str, Any]:
    """By their names in lower case, the variables and the fields of the signal's own structure."""
    prefix = name.rpartition(".")[0] + "."
    fields = {key.removeprefix(prefix): v for key, v in content.items() if key.startswith(prefix)}
    rates = {key.rpartition(".")[2]: value for key, value in content.items()}
    rates = {key: value for key, value in rates.items() if key.lower() in _RATE_NAMES}
    return {key.lower(): value for key, value in (rates | dict(content) | fields).items()}


def _load(path: Path, top: str) -> dict[str, Any]:
    """With the fields of MATLAB's structures under names such as `EEG.data`."""
    if path.suffix.lower() == ".npy":
        return {top: np.load(path, mmap_mode="r")}
    if path.suffix.lower() == ".npz":
        return dict(_arrays_of(path))
    from pymatreader import read_mat

    # One of SEED's files holds a whole session.
    others = [
        "Fs",
        "nbchan",
        "pnts",
        "trials",
        *_RATE_NAMES,
        *_CHANNEL_NAMES,
        *_MAYBE_CHANNEL_NAMES,
    ]
    content = read_mat(path, [top, *others] if top else None)
    content = content if not top or top in content else read_mat(path)
    return dict(_flattened({k: value for k, value in content.items() if not k.startswith("__")}))


def _arrays_of(path: Path) -> Iterator[tuple[str, Array]]:
    with np.load(path) as file:
        for name in file:
            try:
                yield name, file[name]
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                notify(
                    f"{name!r} of {path} was not read: it holds Python objects, and loading those "
                    "could run code. If they are the channels' names, give channel_names, or save "
                    "them with astype(str)."
                )


def _flattened(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in content.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _signal(path: Path, content: Mapping[str, Any], name: str) -> tuple[str, Any]:
    """An array, or a cell array's list of them, and its name."""

    def is_numbers(value: Any) -> bool:
        return isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size > 1

    def shape(value: Any) -> tuple[int, ...]:
        return (len(value), *value[0].shape) if isinstance(value, list) else value.shape

    signals = {
        key: value
        for key, value in content.items()
        if is_numbers(value) or (isinstance(value, list) and value and all(map(is_numbers, value)))
    }
    if name in signals:
        return name, signals[name]
    matrices = [
        key for key, one in signals.items() if (one[0] if isinstance(one, list) else one).ndim > 1
    ] or list(signals)
    if not name and len(matrices) == 1:
        return matrices[0], signals[matrices[0]]
    found = listing((f"{key} {shape(signals[key])}" for key in matrices), 16)
    problem = f"has no array {name!r}" if name else "needs a variable to be named"
    raise GpuemoError(
        f"{path} {problem}; it holds {found or 'no array of numbers'}." + suggestion(name, signals)
    )
