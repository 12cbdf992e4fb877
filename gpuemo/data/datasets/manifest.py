"""One's own recordings, listed in a table with a row for each trial."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError, listing, notify, suggestion
from gpuemo.data.datasets.base import OwnFiles
from gpuemo.data.datasets.ratings import THRESHOLD, rated_label
from gpuemo.data.readers import read_recording
from gpuemo.data.readers.files import find_files, reading
from gpuemo.data.readers.tables import Row, Table, is_number, tidy
from gpuemo.data.trial import Trial

_REQUIRED = ("path", "subject", "label")
_DESCRIPTION = ("subject", "label", "session", "trial", "stimulus", "group")
_NUMBERS = ("start", "stop", "sfreq", "baseline_start", "baseline_stop")
_READING = ("unit", "variable", "channel_names", "stream")
_COLUMNS = ("path", *_DESCRIPTION, *_NUMBERS, *_READING)
#: More different numbers than this are hardly codes for classes.
_MOST_CODES = 6


@settings
class Manifest(OwnFiles):
    """Your own recordings, listed in a table with `path`, `subject` and `label` for each trial."""

    name = "manifest"

    threshold: float | None = setting(None, f"Makes the labels ratings. {THRESHOLD}")

    @cached_property
    def entries(self) -> pd.DataFrame:
        path = self.root
        if path.is_dir():
            found = find_files(path, r"manifest\.(csv|tsv|xlsx)", "a manifest.csv")
            if len(found) > 1:
                raise GpuemoError(f"Choose one manifest: {listing(file for file, _ in found)}.")
            path = found[0][0]
        with reading(path):
            return read_manifest(Table(path, self.encoding), self.threshold)

    def all_subjects(self) -> Iterable[str]:
        return self.entries.subject

    def read(self, subject: str) -> Iterator[Trial]:
        own = self.entries[self.entries.subject == subject]
        for (path, *stated), entries in own.groupby(
            ["path", "sfreq", *_READING], sort=False, dropna=False
        ):
            given = dict(zip(("sfreq", *_READING), (_given(stated[0]), *stated[1:]), strict=True))
            options = self.reading | {name: value for name, value in given.items() if value}
            recording = read_recording(path, channels=self.channels, **options)
            for entry in entries.to_dict("records"):
                baseline = entry["baseline_start"], entry["baseline_stop"]
                yield from recording.cut_or_skip(
                    _given(entry["start"]),
                    _given(entry["stop"]),
                    None if math.isnan(baseline[0]) else baseline,
                    **{name: entry[name] for name in _DESCRIPTION},
                )


def read_manifest(table: Table, threshold: float | None = None) -> pd.DataFrame:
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
        {
            name: _one_spelling(table, name, column(name), lines)
            for name in _DESCRIPTION
            if name != "label"
        }
        | {"label": _labels(table, column("label"), lines, threshold)}
        | {name: column(name) for name in _READING}
        | {name: table.numbers(column(name), lines, name) for name in _NUMBERS}
        | {"path": [_locate(table, *cell) for cell in zip(column("path"), lines, strict=True)]}
    )
    for index in np.flatnonzero(entries.baseline_start.isna() != entries.baseline_stop.isna()):
        raise table.error(lines[index], "give both baseline_start and baseline_stop, or neither")
    return entries.assign(trial=_trial_names(entries))


def _labels(table: Table, cells: list[str], lines: list[int], threshold: float | None) -> list[str]:
    if threshold is not None:
        ratings = table.numbers(cells, lines, "label")
        return [rated_label({"label": rating}, "label", threshold) for rating in ratings]
    if all(map(is_number, cells)):
        values = np.unique(table.numbers(cells, lines, "label"))
        message = (
            f"The labels in {table.path} look like ratings: {len(values)} different numbers from "
            f"{values[0]:g} to {values[-1]:g}. Set dataset.threshold to split them into high and "
            "low."
        )
        if len(values) > _MOST_CODES and (values % 1).any():
            raise GpuemoError(message)
        if len(values) > _MOST_CODES:
            notify(f"{message} As it is, each is a class.")
    return _one_spelling(table, "label", cells, lines)


def _given(value: float) -> Any:
    return None if math.isnan(value) else value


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
        plain = unicodedata.normalize("NFKC", value).casefold().rstrip(".,;")
        key = re.sub(r"^0+(?=\d)|[.,]0+$", "", value) if is_number(value) else plain
        if (first := seen.setdefault(key, value)) != value:
            raise table.error(line, f"{name} {value!r} is also written {first!r}; use one spelling")
    return values


def _locate(table: Table, written: str, line: int) -> str:
    path = table.path.parent / Path(written.replace("\\", "/")).expanduser()
    if path.is_file() or (path.suffix == ".mff" and path.is_dir()):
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
    for (_, path, _), same_file in unnamed.groupby(["subject", "path", "variable"]):
        reach, name = -math.inf, ""
        for index, start, stop in same_file.sort_values("start")[["start", "stop"]].itertuples():
            if start < reach - 1e-6:
                notify(f"Rows of the manifest overlap in {path}; they count as one trial.")
            else:
                name = f"{prefix}{numbers[index]}"
            names[index], reach = name, max(reach, stop)
    return names
