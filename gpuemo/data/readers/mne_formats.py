"""BrainVision, EEGLAB, Neuroscan, GDF, EGI and FIF, continuous or in epochs, through MNE."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.data.readers import columns
from gpuemo.data.readers.mne_objects import from_epochs, from_raw
from gpuemo.data.recording import Recording

MNE_SUFFIXES = (".vhdr", ".set", ".cnt", ".fif", ".fif.gz", ".gdf", ".mff", ".raw")

_CUT_SHORT = re.compile("does not match the file size|Invalid tag with only|larger than file size")
_HARMLESS = re.compile(
    "multiple events|meas.* date|naming conventions|misc|coordinate|[Pp]ositions|fiducial"
)
_IN_EPOCHS = re.compile("number of trials is|No raw data in", re.IGNORECASE)


@contextmanager
def mne_warnings(path: Path) -> Iterator[None]:
    """MNE only warns of a file that is cut short. Refuse it, and pass other warnings on."""
    import mne

    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always", RuntimeWarning)
        yield
    for message in (
        " ".join(str(w.message).split()) for w in caught if w.category is RuntimeWarning
    ):
        if _CUT_SHORT.search(message):
            raise GpuemoError(f"{path} is cut short or damaged: its size and its header disagree.")
        if not _HARMLESS.search(message):
            notify(f"{path}: {message}")


def read_with_mne(path: Path, channels: columns.Wanted, unit: str | None) -> Recording:
    import mne

    # MNE gives volts. All but FIF hold microvolts themselves, which is what `unit` would correct.
    stored = "V" if ".fif" in path.name.lower() else "uV"
    try:
        return from_raw(open_raw(path), str(path), channels, unit, stored)
    except (TypeError, ValueError) as error:
        if not _IN_EPOCHS.search(str(error)):
            raise
    with mne_warnings(path):
        epochs = mne.read_epochs(path) if stored == "V" else mne.read_epochs_eeglab(path)
    labels = None if stored == "V" else _locking_events(path)
    return from_epochs(epochs, str(path), channels, unit, stored, labels)


def open_raw(path: Path) -> Any:
    import mne

    suffix = path.suffix.lower()
    with mne_warnings(path):
        if suffix == ".cnt":
            return _open_neuroscan(path)
        raw = mne.io.read_raw_egi(path) if suffix in (".raw", ".mff") else mne.io.read_raw(path)
        if suffix == ".vhdr":
            _check_whole_frames(path, raw)
        return raw


def _locking_events(path: Path) -> list[str]:
    """The event at time 0 of each of EEGLAB's epochs. MNE joins all of an epoch's events."""
    from pymatreader import read_mat

    content = read_mat(path, ["EEG", "epoch"])
    epochs, labels, others = content.get("EEG", content)["epoch"], [], set()
    for kinds, latencies in zip(epochs["eventtype"], epochs["eventlatency"], strict=True):
        names = [k if isinstance(k, str) else f"{k:g}" for k in np.ravel(np.array(kinds, object))]
        distances = np.abs(np.ravel(latencies).astype(float))
        at_zero = [n for n, d in zip(names, distances, strict=True) if d == distances.min()]
        labels.append("/".join(dict.fromkeys(at_zero)))
        others |= set(names) - set(at_zero)
    if others := others - set(labels):
        notify(f"An epoch's label is its event at time 0, and not {listing(sorted(others))}.")
    return labels


def _open_neuroscan(path: Path) -> Any:
    """The header does not reliably say whether samples have 16 bits or 32.

    Read as 32-bit, pairs of 16-bit samples make huge steps, which gives the width away.
    """
    import mne

    with path.open("rb") as file:
        header = file.read(868)
    if header[:4] in (b"RIFF", b"RF64"):
        raise GpuemoError(
            f"{path} is in ANT Neuro's format, which shares its ending with Neuroscan's. Export it "
            "as BrainVision or EDF, or convert it to FIF with mne.io.read_raw_ant."
        )

    def open_as(width: str) -> Any:
        return mne.io.read_raw_cnt(path, data_format=width, recompute_n_samples=True)

    stated = int.from_bytes(header[864:], "little", signed=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        wide = open_as("int32")
        volts = wide.get_data(stop=min(wide.n_times, 2000, stated // 2 if stated > 3 else 2000))
    counts = volts / np.array([[channel["cal"]] for channel in wide.info["chs"]])
    # In real 32-bit data, steps between samples rarely reach the upper 16 bits.
    raw = open_as("int32" if np.mean(np.abs(np.diff(counts)) >= 2**15) < 0.25 else "int16")
    if 0 < stated < raw.n_times:
        notify(f"{path} has bytes after the {stated:,} samples of its header, which were not read.")
        raw.crop(0, raw.times[stated - 1])
    return raw


def _check_whole_frames(path: Path, raw: Any) -> None:
    header = path.read_text(encoding="latin1")
    bits = re.search(r"BinaryFormat=\w+_(\d+)", header)
    data_file = Path(raw.filenames[0])
    if bits and data_file.stat().st_size % (int(bits[1]) // 8 * len(raw.ch_names)):
        raise GpuemoError(f"{data_file} is cut short: it ends within a sample.")
