"""Write recordings for the tests to read."""

import struct

import edfio
import mne
import numpy as np

from gpuemo.data import DATASETS, Corpus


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


def xdf_stream(name, kind, rate, values, stamps, labels=(), unit=""):
    """For `write_xdf`. `values` has a row for each sample, of text or of numbers."""
    values = np.array(values).reshape(len(stamps), -1)
    form = {"U": "string", "i": "int32", "f": "double64"}[values.dtype.kind]
    channels = "".join(
        f"<channel><label>{one}</label><unit>{unit}</unit></channel>" for one in labels
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
        f"<channel_count>{values.shape[1]}</channel_count><channel_format>{form}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )

    def packed(row):
        if form == "string":
            return b"".join(bytes([1, len(one.encode())]) + one.encode() for one in row)
        return row.astype("<i4" if form == "int32" else "<f8").tobytes()

    pairs = zip(stamps, values, strict=True)
    body = b"".join(b"\x08" + struct.pack("<d", 50 + time) + packed(row) for time, row in pairs)
    return header.encode(), b"\x04" + struct.pack("<I", len(stamps)) + body


def write_xdf(path, *streams):
    def chunk(tag, number, content):
        content = struct.pack("<HI", tag, number) + content
        return b"\x04" + struct.pack("<I", len(content)) + content

    parts = (chunk(2, n, header) + chunk(3, n, body) for n, (header, body) in enumerate(streams, 1))
    path.write_bytes(b"XDF:" + b"".join(parts))
    return path


def trials_of(name="annotated", **settings):
    corpus = Corpus(DATASETS[name](**settings))
    return [trial for _, trial in corpus.trials(corpus.table.index)]
