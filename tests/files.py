"""Write recordings for the tests to read."""

import edfio
import mne
import numpy as np


def as_raw(data, channels, sfreq, annotations=None):
    raw = mne.io.RawArray(
        np.asarray(data) * 1e-6, mne.create_info(list(channels), sfreq, "eeg"), verbose="error"
    )
    return raw.set_annotations(annotations)


def write_recording(path, data, channels, sfreq, annotations=None):
    raw = as_raw(data, channels, sfreq, annotations)
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, verbose="error") if path.suffix == ".fif" else raw.export(path, verbose="error")
    return path


def write_edf(path, signals, unit="uV", annotations=None):
    """Each signal lasts 8 s."""
    made = [
        edfio.EdfSignal(values, len(values) / 8, label=name, physical_dimension=unit)
        for name, values in signals.items()
    ]
    edfio.Edf(made, annotations=annotations).write(path)
    return path


def write_neuroscan(path, data, channels, sfreq, width, n_stated=0):
    """A header, 75 bytes a channel, the samples, and no events."""
    header, samples = (
        bytearray(900 + 75 * len(channels)),
        np.asarray(data).T.astype(f"<i{width}").tobytes(),
    )

    def put(offset, value, kind):
        content = np.array(value, kind).tobytes()
        header[offset : offset + len(content)] = content

    header[:11] = b"Version 3.0"
    put(370, len(channels), "<u2")
    put(376, sfreq, "<u2")
    put(864, n_stated, "<i4")
    put(886, len(header) + len(samples), "<i4")
    for index, name in enumerate(channels):
        start = 900 + 75 * index
        put(start, name, "S10")
        put(start + 19, [index, index % 3], "<f4")
        put(start + 59, 204.8, "<f4")  # with a calibration of 1, a count is a microvolt
        put(start + 71, 1, "<f4")
    path.write_bytes(header + samples + b"\x02" + bytes(8))
    return path
