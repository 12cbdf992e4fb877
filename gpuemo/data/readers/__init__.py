"""Read one recording, in whichever format it comes."""

from collections.abc import Collection, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.data.channels import cap_channels
from gpuemo.data.readers import bids
from gpuemo.data.readers.arrays import ARRAY_SUFFIXES, read_array
from gpuemo.data.readers.edf import EDF_SUFFIXES, read_edf
from gpuemo.data.readers.exports import read_export
from gpuemo.data.readers.files import reading
from gpuemo.data.readers.mne_formats import MNE_SUFFIXES, read_with_mne
from gpuemo.data.readers.mne_objects import from_raw
from gpuemo.data.readers.spoilt import without_spoilt
from gpuemo.data.readers.tables import TABLE_SUFFIXES
from gpuemo.data.readers.xdf import read_xdf
from gpuemo.data.recording import Recording

#: The formats that are made for EEG, and so describe themselves.
LAB_SUFFIXES = (*EDF_SUFFIXES, *MNE_SUFFIXES, ".xdf", ".xdfz")
RECORDING_SUFFIXES = (*LAB_SUFFIXES, *TABLE_SUFFIXES, *ARRAY_SUFFIXES)
#: What a file may need to be told about itself.
READING = {
    "sfreq": "The sampling rate in Hz, for text, arrays and XDF. It is trusted before all else.",
    "unit": "The unit of the file's numbers, where it states none or a wrong one: `V`, `mV`, `uV` "
    "or `nV`.",
    "encoding": "The code page of a text file that is not Unicode or Western, such as `cp1251`.",
    "variable": "The array in a `.mat` or `.npz` file, such as `data`, `EEG.data`, or `data[3]` "
    "for its fourth trial. `data[:,:,3]` says that the trials are on the last axis.",
    "channel_names": "The channels of an array, or of text without a header: a list, or a data "
    "set's cap such as `seed`.",
    "stream": "The name or the number of the EEG stream, in an XDF file that has several.",
}


@takes(
    READING,
    path="A file, or a BIDS folder that has one recording.",
    channels="The channels to use, whatever they look like; by default those that are EEG.",
    classes="Annotations that are classes, although their names start with `BAD_`.",
    label_column="For BIDS: the column of events.tsv that names the events; by default "
    "`trial_type`.",
)
def read_recording(
    path: str | PathLike[str],
    *,
    sfreq: float | None = None,
    channels: Sequence[str | int] | None = None,
    unit: str | None = None,
    encoding: str | None = None,
    variable: str | None = None,
    channel_names: Sequence[str] | str | None = None,
    stream: str | None = None,
    classes: Collection[str] = (),
    label_column: str | None = None,
) -> Recording:
    """Read the EEG channels of a file, in microvolts and under their standard names.

    Lost samples, stretches of NaN and spans that are marked `BAD_` become gaps.

    Returns
    -------
    Recording
        Its signals, gaps and events.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (file := Path(folder, "eeg.csv")).write_text("FP1,T3\\n10,-5\\n-8,7\\n")
    ...     read_recording(file, sfreq=128).channels
    ['Fp1', 'T7']
    """
    path = Path(path).expanduser()
    path = bids.only_recording(path) if bids.is_bids_root(path) else path
    name, names = path.name.lower(), cap_channels(channel_names)
    with reading(path):
        if bids.is_bids_recording(path):
            recording = bids.read_bids(path, channels, unit, label_column)
        elif name.endswith(EDF_SUFFIXES):
            recording = read_edf(path, channels, unit)
        elif name.endswith(MNE_SUFFIXES):
            recording = read_with_mne(path, channels, unit)
        elif name.endswith(LAB_SUFFIXES):
            recording = read_xdf(path, sfreq, channels, unit, stream)
        elif name.endswith(ARRAY_SUFFIXES):
            recording = read_array(path, sfreq, channels, unit, variable, names)
        elif name.endswith(TABLE_SUFFIXES):
            recording = read_export(path, sfreq, channels, unit, encoding, names)
        else:
            raise GpuemoError(
                f"{path} is not a kind of recording that gpuemo reads: "
                f"{listing(RECORDING_SUFFIXES, 30)}. For a public data set, choose it with "
                "dataset=."
            )
    if sfreq is not None and abs(sfreq / recording.sfreq - 1) > 1e-3:
        raise GpuemoError(
            f"{path} is sampled at {recording.sfreq:g} Hz, not at the {sfreq:g} Hz given. "
            "To resample, set preprocess.sfreq."
        )
    return _finished(recording, classes)


def read_raw(raw: Any, channels: Sequence[str] | None, unit: str | None = None) -> Recording:
    """An MNE Raw, as `read_recording` would read its file."""
    return _finished(from_raw(raw, "The recording", channels, unit), ())


def _finished(recording: Recording, classes: Collection[str]) -> Recording:
    recording = without_spoilt(recording, classes)
    if lost := [gap for gap in recording.gaps if gap.seconds]:
        places = (f"sample {gap.sample} ({gap.seconds:.3g} s missing)" for gap in lost)
        notify(f"{recording.source} has gaps before {listing(places, 4)}. No window will span one.")
    elif recording.gaps:
        notify(
            f"{recording.source} is in {len(recording.gaps) + 1} pieces. No window will span two."
        )
    return recording
