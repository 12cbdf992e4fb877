"""BIDS recordings, whose channel types and events are in the files beside them."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpuemo.core.errors import GpuemoError
from gpuemo.data.readers.columns import Wanted
from gpuemo.data.readers.edf import EDF_SUFFIXES, read_edf
from gpuemo.data.readers.files import check_exists
from gpuemo.data.readers.mne_formats import annotations_of, eeg_picks, from_raw, mne_warnings
from gpuemo.data.recording import Recording

_SUFFIXES = [".edf", ".bdf", ".vhdr", ".set"]


def is_bids_root(path: Path) -> bool:
    return (path / "dataset_description.json").is_file()


def is_bids_recording(path: Path) -> bool:
    is_named = re.fullmatch(r"sub-.+_eeg", path.stem) and path.suffix in _SUFFIXES
    return bool(is_named) and any(map(is_bids_root, path.absolute().parents[2:4]))


def find_runs(root: Path, task: str | None = None) -> list[Any]:
    import mne_bids

    check_exists(root)
    runs = mne_bids.find_matching_paths(
        root, tasks=task, datatypes="eeg", suffixes="eeg", extensions=_SUFFIXES, ignore_nosub=True
    )
    if not runs:
        raise GpuemoError(f"Expected BIDS recordings such as sub-01/eeg/*_eeg.edf in {root}.")
    return sorted(runs, key=str)


def only_recording(root: Path) -> Path:
    first, *others = find_runs(root)
    if others:
        raise GpuemoError(
            f"{root} has {len(others) + 1} recordings. Name one, or use dataset=bids."
        )
    return Path(first.fpath)


def read_bids(path: Path, channels: Wanted, unit: str | None) -> Recording:
    import mne_bids

    with mne_warnings(path):
        raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path.absolute()))
    if path.suffix not in EDF_SUFFIXES:
        return from_raw(raw, str(path), channels, unit, "uV")
    # The files beside it know the channels' types and the events, and `read_edf` the samples.
    picks, _ = eeg_picks(raw.info, str(path), channels)
    recording = read_edf(path, [raw.ch_names[index] for index in picks], unit)
    return replace(recording, annotations=annotations_of(raw) or recording.annotations)
