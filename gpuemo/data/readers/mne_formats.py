"""EDF, BDF, BrainVision, EEGLAB, Neuroscan and FIF, through MNE."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gpuemo.backend.memory import check_fits
from gpuemo.data.channels import find_channels, looks_like_eeg, standard_names
from gpuemo.data.recording import Annotation, Gap, Recording
from gpuemo.errors import GpuemoError, listing, notify

MNE_SUFFIXES = (".edf", ".bdf", ".vhdr", ".set", ".cnt", ".fif", ".fif.gz")

_CUT_SHORT = re.compile("does not match the file size|Invalid tag with only|larger than file size")
_HARMLESS = re.compile("meas.* date|naming conventions|misc|coordinate|[Pp]ositions|fiducial")
_SEAM = re.compile("boundary|New Segment|BAD_ACQ_SKIP", re.IGNORECASE)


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
        if _CUT_SHORT.search(message) and not _length_is_open(path):
            raise GpuemoError(f"{path} is cut short or damaged: its size and its header disagree.")
        if not _HARMLESS.search(message):
            notify(f"{path}: {message}")


def open_raw(path: Path) -> Any:
    import mne

    suffix = path.suffix.lower()
    with mne_warnings(path):
        if suffix == ".cnt":
            return _open_neuroscan(path)
        try:
            raw = mne.io.read_raw(path)
        except Exception as error:  # MNE raises a bare Exception for EDF annotations in Latin-1
            if not isinstance(error.__cause__, UnicodeDecodeError):
                raise
            notify(f"The annotations of {path} are not UTF-8, and were read as Latin-1.")
            raw = mne.io.read_raw(path, encoding="latin1")
        if suffix == ".vhdr":
            _check_whole_frames(path, raw)
        return raw


def eeg_picks(info: Any, source: str, channels: Sequence[str | int] | None) -> list[int]:
    names = info.ch_names
    if channels is not None:
        return find_channels(channels, names, source)
    kinds = zip(info.get_channel_types(), looks_like_eeg(names), strict=True)
    picks = [index for index, (kind, is_eeg) in enumerate(kinds) if kind == "eeg" and is_eeg]
    if not picks:
        raise GpuemoError(f"{source} has no EEG among {listing(names)}. Name the channels to use.")
    if others := [name for index, name in enumerate(names) if index not in picks]:
        notify(f"Left out channels that are not EEG: {listing(others, 12)}.")
    if bad := [names[index] for index in picks if names[index] in info["bads"]]:
        notify(f"Kept channels that are marked bad: {listing(bad)}. See preprocess.interpolate.")
    return picks


def from_raw(raw: Any, source: str, channels: Sequence[str | int] | None = None) -> Recording:
    picks, sfreq = eeg_picks(raw.info, source, channels), float(raw.info["sfreq"])
    check_fits(source, 8 * len(picks) * int(raw.n_times))
    annotations = tuple(
        Annotation(float(one["onset"] - raw.first_time), float(one["duration"]), one["description"])
        for one in raw.annotations
    )
    seams = {
        round(time * sfreq)
        for onset, duration, description in annotations
        if _SEAM.search(description)
        for time in (onset, onset + duration * ("SKIP" in description))
    }
    data = raw.get_data(picks, verbose="error")
    data *= 1e6
    return Recording(
        data,
        sfreq,
        list(standard_names(raw.ch_names[index] for index in picks)),
        source,
        left_out=tuple(name for index, name in enumerate(raw.ch_names) if index not in picks),
        gaps=tuple(Gap(sample, 0.0) for sample in sorted(seams) if 0 < sample < raw.n_times),
        annotations=annotations,
    )


def _open_neuroscan(path: Path) -> Any:
    """The header does not reliably say whether samples have 16 bits or 32.

    Read as 32-bit, pairs of 16-bit samples make huge steps, which gives the width away.
    """
    import mne

    def open_as(width: str) -> Any:
        return mne.io.read_raw_cnt(path, data_format=width, recompute_n_samples=True)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        wide = open_as("int32")
        volts = wide.get_data(stop=min(wide.n_times, 2000))
    counts = volts / np.array([[channel["cal"]] for channel in wide.info["chs"]])
    # In real 32-bit data, steps between samples rarely reach the upper 16 bits.
    is_wide = np.mean(np.abs(np.diff(counts)) >= 2**15) < 0.25
    return open_as("int32" if is_wide else "int16")


def _length_is_open(path: Path) -> bool:
    """An EDF recorder writes -1 records until it is stopped, and some never correct that."""
    with path.open("rb") as file:
        return file.read(244)[236:].strip() == b"-1"


def _check_whole_frames(path: Path, raw: Any) -> None:
    header = path.read_text(encoding="latin1")
    bits = re.search(r"BinaryFormat=\w+_(\d+)", header)
    data_file = Path(raw.filenames[0])
    if bits and data_file.stat().st_size % (int(bits[1]) // 8 * len(raw.ch_names)):
        raise GpuemoError(f"{data_file} is cut short: it ends within a sample.")
