"""EDF, EDF+ and BDF.

MNE joins the records of an EDF+D file across its pauses, resamples all channels to the fastest, and
takes a unit that it does not know for volts. edfio does not tell when each record starts. The
format is small, so it is read here, and the tests compare the result with MNE's.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuemo.backend.memory import check_fits
from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.typing import Array
from gpuemo.data.readers import columns, markers, units
from gpuemo.data.recording import Annotation, Gap, Recording

EDF_SUFFIXES = (".edf", ".bdf")

_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "lowest": 8,
    "highest": 8,
    "lowest_count": 8,
    "highest_count": 8,
    "filters": 80,
    "samples": 8,
}
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


def read_edf(path: Path, channels: columns.Wanted, unit: str | None) -> Recording:
    file = _File(path)
    names, source = file.fields["label"], str(path)
    signals = [
        i for i, name in enumerate(names) if name not in ("EDF Annotations", "BDF Annotations")
    ]
    among, names = columns.pick(
        [names[index] for index in signals], channels, source, lambda i: file.values(signals[i])
    )
    picks = [signals[index] for index in among]
    if not (rates := {file.counts[index] / file.seconds for index in picks if file.seconds}):
        raise GpuemoError(f"{path} holds annotations, and no signals.")
    if len(rates) > 1:
        raise GpuemoError(
            f"{path} has EEG at {listing(f'{rate:g}' for rate in sorted(rates))} Hz. "
            "Name the channels of one rate."
        )
    check_fits(source, 8 * len(picks) * len(file.records) * file.counts[picks[0]])
    stated = [file.fields["unit"][index] for index in picks]
    if unit is None and not any(map(units.factor_of, stated)):
        notify("Some EDF files state no unit of voltage, and were read as microvolts.")
    data = units.in_microvolts(np.array([file.values(i) for i in picks]), stated, unit, source)
    starts, annotations = file.annotations([i for i in range(len(file.counts)) if i not in signals])
    pauses = np.diff(starts) - file.seconds if file.is_discontinuous else np.zeros(0)
    gaps = [
        Gap((record + 1) * file.counts[picks[0]], max(float(pauses[record]), 0))
        for record in np.flatnonzero(np.abs(pauses) > 0.5 / min(rates)).tolist()
    ]
    others = columns.left_out([file.fields["label"][index] for index in signals], among)
    recording = Recording(data, rates.pop(), names, source, others, tuple(gaps))
    for index in signals:
        if columns.is_marker(file.fields["label"][index]) and index not in picks:
            annotations += markers.events(recording, file.codes(index, data.shape[1]))
    return replace(recording, annotations=tuple(sorted(annotations)))


class _File:
    def __init__(self, path: Path) -> None:
        self.path, self.fields = path, {}
        with path.open("rb") as file:
            header = file.read(256)
            if len(header) < 256 or header[:8].strip(b" \0") not in (b"0", b"\xffBIOSEMI"):
                raise GpuemoError(f"{path} does not begin as an EDF or BDF file does.")
            n_signals = int(_number(header[252:256]))
            for name, width in _FIELDS.items():
                texts = (file.read(width).decode("latin1") for _ in range(n_signals))
                self.fields[name] = [text.partition("\0")[0].strip() for text in texts]
        self.width, self.is_discontinuous = 2 + (header[0] == 0xFF), header[195:197] == b"+D"
        self.seconds, stated = _number(header[244:252]), _number(header[236:244])
        self.counts = [int(_number(count)) for count in self.fields["samples"]]
        self.edges = self.width * np.cumsum([0, *self.counts])
        n_records, rest = divmod(path.stat().st_size - 256 * (n_signals + 1), self.edges[-1])
        if n_records < max(stated, 1):
            raise GpuemoError(f"{path} is cut short or damaged: its size and its header disagree.")
        if stated > 0 and (n_records > stated or rest):  # a recorder that is killed leaves -1 there
            notify(f"{path} has bytes after its last record, which were not read.")
        shape = (int(stated) if stated > 0 else n_records, self.edges[-1])
        self.records = np.asarray(np.memmap(path, np.uint8, "r", 256 * (n_signals + 1), shape))

    def values(self, index: int) -> Array:
        """In the signal's own unit."""
        low, high, least, most = (
            _number(self.fields[name][index])
            for name in ("lowest", "highest", "lowest_count", "highest_count")
        )
        gain = (high - low) / (most - least) if most != least and high != low else 1.0
        return self._counts(index) * gain + (low - least * gain)

    def codes(self, index: int, length: int) -> Array:
        """A trigger channel, at the EEG's rate."""
        is_status = self.width == 3
        given = self._counts(index) if is_status else self.values(index)
        codes = markers.trigger_codes(given, has_status_bits=is_status)
        places = np.arange(length) * len(codes) // length
        return np.maximum.reduceat(codes, places) if len(codes) > length else codes[places]

    def annotations(self, indices: list[int]) -> tuple[list[float], list[Annotation]]:
        """When each record starts, and the annotations, timed from the first."""
        starts, found = [], []
        for index in indices:
            for record in self._bytes(index):
                lists = _ANNOTATION.findall(record.tobytes())
                starts += [float(onset) for onset, *_ in lists[:1] if index == indices[0]]
                found += [
                    (onset, span, text) for onset, span, all_ in lists for text in self._texts(all_)
                ]
        if self.is_discontinuous and len(starts) != len(self.records):
            raise GpuemoError(
                f"{self.path} has pauses (EDF+D), and does not say when each record starts."
            )
        first = starts[0] if starts else 0
        return starts, [
            Annotation(round(float(t) - first, 9), float(s or 0), text) for t, s, text in found
        ]

    def _texts(self, joined: bytes) -> Iterator[str]:
        for text in filter(None, joined.split(b"\x14")):
            try:
                yield text.decode()
            except UnicodeDecodeError:
                notify(f"The annotations of {self.path} are not UTF-8, and were read as Latin-1.")
                yield text.decode("latin1")

    def _bytes(self, index: int) -> Array:
        return self.records[:, self.edges[index] : self.edges[index + 1]]

    def _counts(self, index: int) -> Array:
        own = self._bytes(index).ravel()
        if self.width == 2:
            return own.view("<i2")
        return np.pad(own.reshape(-1, 3), ((0, 0), (1, 0))).view("<i4").ravel() >> 8


def _number(text: bytes | str) -> float:
    text = text.decode("latin1") if isinstance(text, bytes) else text
    return float(text.partition("\0")[0].replace(",", "."))
