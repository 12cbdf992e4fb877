"""BrainVision, EEGLAB, Neuroscan, GDF, EGI and FIF, continuous or in epochs, through MNE."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuemo.backend.memory import check_fits
from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.typing import Array
from gpuemo.data.readers import columns, markers, units
from gpuemo.data.recording import Annotation, Gap, Recording

MNE_SUFFIXES = (".vhdr", ".set", ".cnt", ".fif", ".fif.gz", ".gdf", ".mff", ".raw")

_CUT_SHORT = re.compile("does not match the file size|Invalid tag with only|larger than file size")
_HARMLESS = re.compile("meas.* date|naming conventions|misc|coordinate|[Pp]ositions|fiducial")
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
    return _from_epochs(epochs, str(path), channels, unit, stored)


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


def eeg_picks(info: Any, source: str, channels: columns.Wanted) -> tuple[list[int], list[str]]:
    names, kinds = info.ch_names, info.get_channel_types()
    typed = [index for index, kind in enumerate(kinds) if kind == "eeg"]
    picks, standard = columns.pick(names, channels, source, candidates=typed)
    if channels is None and (bad := [names[i] for i in picks if names[i] in info["bads"]]):
        notify(f"Kept channels that are marked bad: {listing(bad)}. See preprocess.interpolate.")
    return picks, standard


def from_raw(
    raw: Any,
    source: str,
    channels: columns.Wanted = None,
    unit: str | None = None,
    stored: str = "V",
) -> Recording:
    picks, names = eeg_picks(raw.info, source, channels)
    check_fits(source, 8 * len(picks) * int(raw.n_times))
    data = _in_microvolts(raw.get_data(picks, verbose="error"), stored, unit, source)
    others = columns.left_out(raw.ch_names, picks)
    recording = Recording(data, float(raw.info["sfreq"]), names, source, others)
    # Where there are annotations, a trigger channel only repeats them.
    annotations = annotations_of(raw) or tuple(sorted(_triggers(raw, recording)))
    return replace(recording, annotations=annotations)


def annotations_of(raw: Any) -> tuple[Annotation, ...]:
    return tuple(
        Annotation(
            float(one["onset"] - raw.first_time), float(one["duration"]), str(one["description"])
        )
        for one in raw.annotations
    )


def _triggers(raw: Any, recording: Recording) -> Iterator[Annotation]:
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    lines = [name for name, kind in kinds if kind == "stim"]
    summed = [name for name in lines if name in ("STI 014", "STI101")]  # of the single lines
    for name in summed[:1] or lines:
        codes = markers.trigger_codes(raw.get_data([name], verbose="error")[0])
        is_switch = (
            not columns.is_marker(name) and codes.max() == 1
        )  # EGI has a line for each event
        yield from markers.events(recording, np.where(codes, name, "") if is_switch else codes)


def _from_epochs(
    epochs: Any, source: str, channels: columns.Wanted, unit: str | None, stored: str
) -> Recording:
    """End to end, each under its event's name, with a seam between any two."""
    picks, names = eeg_picks(epochs.info, source, channels)
    data = _in_microvolts(
        np.hstack(list(epochs.get_data(picks, verbose="error"))), stored, unit, source
    )
    sfreq, length = float(epochs.info["sfreq"]), len(epochs.times)
    if stored == "V" and (np.diff(epochs.events[:, 0]) < length - 1).any():
        notify(f"Epochs of {source} overlap, so they leak unless whole people are held out.")
    labels = {code: name for name, code in epochs.event_id.items()}
    annotations = tuple(
        Annotation(index * length / sfreq, length / sfreq, labels[code])
        for index, code in enumerate(epochs.events[:, 2])
    )
    seams = tuple(Gap(index * length, 0.0) for index in range(1, len(annotations)))
    others = columns.left_out(epochs.ch_names, picks)
    return Recording(data, sfreq, names, source, others, seams, annotations)


def _in_microvolts(volts: Array, stored: str, unit: str | None, source: str) -> Array:
    volts *= 1e6 / (units.factor_of(stored) or 1)
    return units.in_microvolts(volts, [stored] * len(volts), unit, source)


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
