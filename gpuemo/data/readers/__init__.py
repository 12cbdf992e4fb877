"""Read one recording, in whichever format it comes."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from gpuemo.data.readers import bids
from gpuemo.data.readers.exports import read_export
from gpuemo.data.readers.files import reading
from gpuemo.data.readers.mne_formats import MNE_SUFFIXES, from_raw, open_raw
from gpuemo.data.readers.tables import TABLE_SUFFIXES
from gpuemo.data.recording import Recording
from gpuemo.data.trial import checked_signal
from gpuemo.errors import GpuemoError, listing, notify

RECORDING_SUFFIXES = (*MNE_SUFFIXES, *TABLE_SUFFIXES)


def read_recording(
    path: str | PathLike[str],
    *,
    sfreq: float | None = None,
    channels: Sequence[str | int] | None = None,
    unit: str | None = None,
    encoding: str | None = None,
) -> Recording:
    """The EEG channels of a file, in microvolts, under their standard names.

    A BIDS folder that has one recording stands for it.

    `channels` picks channels by name, whatever they look like. The other options are for text and
    spreadsheets that do not state them: the rate in Hz, the unit (`V`, `mV`, `uV` or `nV`) and the
    code page. A rate that contradicts the file is an error.
    """
    path = Path(path).expanduser()
    path = bids.only_recording(path) if bids.is_bids_root(path) else path
    with reading(path):
        if bids.is_bids_recording(path):
            recording = from_raw(bids.open_bids(path), str(path), channels)
        elif path.name.lower().endswith(MNE_SUFFIXES):
            recording = from_raw(open_raw(path), str(path), channels)
        elif path.name.lower().endswith(TABLE_SUFFIXES):
            recording = read_export(path, sfreq, channels, unit, encoding)
        else:
            raise GpuemoError(
                f"{path} is not a kind of recording that gpuemo reads: "
                f"{listing(RECORDING_SUFFIXES, 20)}. For a public data set, "
                "choose it with dataset=."
            )
    if sfreq is not None and abs(sfreq / recording.sfreq - 1) > 1e-3:
        raise GpuemoError(
            f"{path} is sampled at {recording.sfreq:g} Hz, not at the {sfreq:g} Hz given. "
            "To resample, set preprocess.sfreq."
        )
    checked_signal(recording.data, tuple(recording.channels), str(path))
    if recording.gaps:
        places = (f"sample {gap.sample} ({gap.seconds:.3g} s missing)" for gap in recording.gaps)
        notify(f"{path} has gaps before {listing(places, 4)}. No window will span one.")
    return recording
