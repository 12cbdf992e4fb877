"""One's own recordings, listed in a table with a row for each trial."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.data.datasets.base import OnDisk
from gpuemo.data.readers import read_recording
from gpuemo.data.readers.files import find_files, reading
from gpuemo.data.readers.tables import Row, Table, is_number, tidy
from gpuemo.data.trial import Trial
from gpuemo.errors import GpuemoError, listing, notify, suggestion

_REQUIRED = ("path", "subject", "label")
_DESCRIPTION = ("subject", "label", "session", "trial", "stimulus", "group")
_NUMBERS = ("start", "stop", "sfreq", "baseline_start", "baseline_stop")
_COLUMNS = ("path", *_DESCRIPTION, *_NUMBERS)


@dataclass(frozen=True, kw_only=True)
class Manifest(OnDisk):
    name = "manifest"

    #: For text recordings that do not state their own.
    sfreq: float | None = None
    unit: str | None = None
    encoding: str | None = None

    @cached_property
    def entries(self) -> pd.DataFrame:
        path = self.root
        if path.is_dir():
            found = find_files(path, r"manifest\.(csv|tsv|xlsx)", "a manifest.csv")
            if len(found) > 1:
                raise GpuemoError(f"Choose one manifest: {listing(file for file, _ in found)}.")
            path = found[0][0]
        with reading(path):
            return read_manifest(Table(path, self.encoding))

    def all_subjects(self) -> Iterable[str]:
        return self.entries.subject

    def read(self, subject: str) -> Iterator[Trial]:
        own = self.entries[self.entries.subject == subject]
        for (path, stated_rate), entries in own.groupby(
            ["path", "sfreq"], sort=False, dropna=False
        ):
            recording = read_recording(
                path,
                sfreq=_given(stated_rate, self.sfreq),
                channels=self.channels,
                unit=self.unit,
                encoding=self.encoding,
            )
            for entry in entries.to_dict("records"):
                baseline = entry["baseline_start"], entry["baseline_stop"]
                yield from recording.cut(
                    _given(entry["start"]),
                    _given(entry["stop"]),
                    None if math.isnan(baseline[0]) else baseline,
                    **{name: entry[name] for name in _DESCRIPTION},
                )


def read_manifest(table: Table) -> pd.DataFrame:
    header, names = _header(table)
    rows = [row for row in table if row.line > header.line]
    if comments := [row.line for row in rows if row.is_comment]:
        notify(f"Skipped line {listing(comments)} of {table.path}, as comments.")
    rows = [row for row in rows if not row.is_comment]
    if not rows:
        raise GpuemoError(f"{table.path} lists no trials.")
    for line, cells in rows:
        if any(cells[len(names) :]):
            raise table.error(line, "there are more cells than columns; look for a stray separator")
    lines = [row.line for row in rows]

    def column(name: str) -> list[str]:
        index = names.index(name) if name in names else None
        return [c[index] if index is not None and index < len(c) else "" for _, c in rows]

    for name in _REQUIRED:
        if "" in (cells := column(name)):
            raise table.error(lines[cells.index("")], f"{name} is empty")
    entries = pd.DataFrame(
        {name: _one_spelling(table, name, column(name), lines) for name in _DESCRIPTION}
        | {name: table.numbers(column(name), lines, name) for name in _NUMBERS}
        | {"path": [_locate(table, *cell) for cell in zip(column("path"), lines, strict=True)]}
    )
    for index in np.flatnonzero(entries.baseline_start.isna() != entries.baseline_stop.isna()):
        raise table.error(lines[index], "give both baseline_start and baseline_stop, or neither")
    return entries.assign(trial=_trial_names(entries))


def _given(value: float, default: Any = None) -> Any:
    return default if math.isnan(value) else value


def _header(table: Table) -> tuple[Row, list[str]]:
    def names(row: Row) -> list[str]:
        return [
            re.sub(r"[\s-]+", "_", re.sub(r"\(.*\)|^#", "", c).strip().lower()) for c in row.cells
        ]

    header = max(
        table.head(), key=lambda row: len(set(names(row)) & set(_COLUMNS)), default=Row(1, [])
    )
    found = names(header)
    if missing := [name for name in _REQUIRED if name not in found]:
        raise GpuemoError(
            f"{table.path} has no column {listing(missing)}; a manifest needs path, subject and "
            f"label. Its line {header.line} has {listing(header.cells)}."
        )
    if repeated := [name for name in _COLUMNS if found.count(name) > 1]:
        raise table.error(header.line, f"there is more than one column {listing(repeated)}")
    for name in found:
        if name and name not in _COLUMNS:
            notify(f"Ignored the manifest's column {name!r}." + suggestion(name, _COLUMNS))
    return header, found


def _one_spelling(table: Table, name: str, cells: list[str], lines: list[int]) -> list[str]:
    """`Happy` beside `happy` would silently become two classes, and `1` beside `01` two people."""
    values = [tidy(cell) for cell in cells]
    seen: dict[str, str] = {}
    for value, line in zip(values, lines, strict=True):
        key = re.sub(r"^0+(?=\d)|[.,]0+$", "", value) if is_number(value) else value.casefold()
        if (first := seen.setdefault(key, value)) != value:
            raise table.error(line, f"{name} {value!r} is also written {first!r}; use one spelling")
    return values


def _locate(table: Table, written: str, line: int) -> str:
    path = table.path.parent / Path(written.replace("\\", "/")).expanduser()
    if path.is_file():
        return str(path.resolve())
    if re.match(r"[A-Za-z]:", written):
        raise table.error(
            line, f"{written} is on a Windows drive; give it relative to the manifest"
        )
    siblings = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
    same = [name for name in siblings if tidy(name).casefold() == tidy(path.name).casefold()]
    if len(same) == 1:  # Windows and macOS would have found it
        return str(path.with_name(same[0]).resolve())
    raise GpuemoError(
        f"{table.path}, line {line}: {path} does not exist." + suggestion(path.name, siblings)
    )


def _trial_names(entries: pd.DataFrame) -> list[str]:
    """Rows without a trial are numbered. Those that overlap in one file become one trial."""
    names = entries.trial.tolist()
    prefix = "row" if any(names) else ""
    unnamed = entries[entries.trial == ""].fillna({"start": 0, "stop": math.inf})
    numbers = unnamed.groupby("subject").cumcount() + 1
    for (_, path), same_file in unnamed.groupby(["subject", "path"]):
        reach, name = -math.inf, ""
        for index, start, stop in same_file.sort_values("start")[["start", "stop"]].itertuples():
            if start < reach - 1e-6:
                notify(f"Rows of the manifest overlap in {path}; they count as one trial.")
            else:
                name = f"{prefix}{numbers[index]}"
            names[index], reach = name, max(reach, stop)
    return names
