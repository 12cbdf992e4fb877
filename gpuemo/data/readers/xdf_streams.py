"""The streams of an XDF file, through pyxdf."""

import logging
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpuemo.core.errors import notify
from gpuemo.core.typing import Array


class Stream(NamedTuple):
    number: int  #: its place in the file, from 1
    name: str
    kind: str
    rate: float  #: as it states it; 0 if it is irregular
    values: Array  #: `(samples, channels)`
    stamps: Array
    labels: list[str]
    kinds: list[str]
    units: list[str]

    @property
    def is_text(self) -> bool:
        return self.values.dtype == object

    def __str__(self) -> str:
        about = f"{self.kind}, {self.rate:g} Hz, {len(self.stamps)} samples"
        return f"{self.number}: {self.name!r} ({about})"


def read_streams(path: Path) -> list[Stream]:
    import pyxdf

    errors: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        errors.extend([record.getMessage()] * (record.levelno >= logging.ERROR))
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        # Its own smoothing of the stamps would hide losses of under a second.
        streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    finally:
        logger.removeFilter(keep)
    if errors:
        notify(f"{path} is damaged, and was read as far as it could be ({errors[0]}).")
    return [_stream(number, one) for number, one in enumerate(streams, start=1)]


def _stream(number: int, loaded: Any) -> Stream:
    info = loaded["info"]
    is_text, count = _text(info, "channel_format") == "string", int(_text(info, "channel_count"))
    values = np.array(loaded["time_series"], object if is_text else None).reshape(-1, count or 1)
    try:
        described = info["desc"][0]["channels"][0]["channel"]
    except (TypeError, KeyError, IndexError):
        described = []
    described = described if len(described) == count else [{}] * count
    return Stream(
        number,
        _text(info, "name"),
        _text(info, "type"),
        float(_text(info, "nominal_srate") or 0),
        values,
        loaded["time_stamps"],
        [_text(own, "label") or f"ch{index + 1}" for index, own in enumerate(described)],
        [_text(own, "type").lower() for own in described],
        [_text(own, "unit") for own in described],
    )


def _text(node: Any, key: str) -> str:
    return str(((node or {}).get(key) or [""])[0] or "")
