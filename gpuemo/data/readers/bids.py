"""BIDS recordings, whose channel types and events are in the files beside them."""

import re
from pathlib import Path
from typing import Any

from gpuemo.data.readers.files import check_exists
from gpuemo.data.readers.mne_formats import mne_warnings
from gpuemo.errors import GpuemoError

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


def open_bids(path: Path) -> Any:
    import mne_bids

    with mne_warnings(path):
        return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path.absolute()))
