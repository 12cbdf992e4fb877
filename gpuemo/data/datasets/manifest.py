"""One's own recordings, listed in a table with a row for each trial."""

import math
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError, listing, notify, suggestion
from gpuemo.core.typing import Array, Json
from gpuemo.data.datasets.base import OwnFiles
from gpuemo.data.datasets.ratings import THRESHOLD, rated_label
from gpuemo.data.identities import person_spelling, spelling
from gpuemo.data.readers import read_recording
from gpuemo.data.readers.files import check_exists, find_files, reading
from gpuemo.data.readers.sheets import Sheet
from gpuemo.data.readers.tables import Table, is_missing, is_number, tidy
from gpuemo.data.trial import Trial

_REQUIRED = ("path", "subject", "label")
_DESCRIPTION = ("subject", "label", "session", "trial", "stimulus", "group")
_TIMES = ("start", "stop", "duration", "baseline_start", "baseline_stop")
_READING = ("unit", "variable", "channel_names", "stream")
_COLUMNS = ("path", *_DESCRIPTION, *_TIMES, "sfreq", *_READING)
_ALIASES = {
    **dict.fromkeys(["onset", "begin", "from", "start_time", "starttime", "tmin"], "start"),
    **dict.fromkeys(["end", "to", "until", "end_time", "endtime", "stop_time", "tmax"], "stop"),
    "length": "duration",
    "baseline_end": "baseline_stop",
}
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
        by_recording: dict[tuple[Any, ...], list[Json]] = {}
        for entry in self.entries[self.entries.subject == subject].to_dict("records"):
            key = entry["path"], _given(entry["sfreq"]), *(entry[name] for name in _READING)
            by_recording.setdefault(key, []).append(entry)
        for (path, *stated), entries in by_recording.items():
            given = zip(("sfreq", *_READING), stated, strict=True)
            options = self.reading | {name: value for name, value in given if value}
            recording = read_recording(path, channels=self.channels, **options)
            for entry in entries:
                baseline = entry["baseline_start"], entry["baseline_stop"]
                yield from recording.cut_or_skip(
                    _given(entry["start"]),
                    _given(entry["stop"]),
                    None if math.isnan(baseline[0]) else baseline,
                    **{name: entry[name] for name in _DESCRIPTION},
                )


def read_manifest(table: Table, threshold: float | None = None) -> pd.DataFrame:
    sheet = Sheet(table, _REQUIRED, _COLUMNS, _ALIASES)
    for name in (name for name in sheet.names if name and name not in _COLUMNS):
        notify(f"Ignored the manifest's column {name!r}." + suggestion(name, _COLUMNS))
    for name in _REQUIRED:
        for index, cell in enumerate(sheet[name]):
            if not cell or (name == "subject" and is_missing(cell) and not cell.isalpha()):
                raise sheet.error(index, f"{name} is {repr(cell) if cell else 'empty'}")
    _leave_out_unlabelled(sheet)
    if not sheet.lines:
        raise GpuemoError(f"{table.path} lists no trials.")
    entries = pd.DataFrame(
        {name: _one_spelling(sheet, name) for name in _DESCRIPTION if name != "label"}
        | {"label": _labels(sheet, threshold), "sfreq": sheet.numbers("sfreq")}
        | {name: ["" if is_missing(cell) else cell for cell in sheet[name]] for name in _READING}
        | _times(sheet)
        | {"path": [_locate(table, *cell) for cell in zip(sheet["path"], sheet.lines, strict=True)]}
    )
    for index in entries.index[entries.baseline_start.isna() != entries.baseline_stop.isna()]:
        raise sheet.error(index, "give both baseline_start and baseline_stop, or neither")
    for (path, *_), own in _repeated(entries[entries.stop.isna()], ["path", "variable", "stream"]):
        if own.label.nunique() > 1 and own.start.notna().any():
            raise GpuemoError(
                f"In {table.path}, rows of different classes all run to the end of {path}. Say "
                "where each ends, in a column `stop` or `duration`."
            )
    return entries.assign(trial=_trial_names(entries))


def _leave_out_unlabelled(sheet: Sheet) -> None:
    """Beside PA, NA is negative affect."""
    has_affects = "PA" in sheet["label"]
    is_kept = [not is_missing(cell) or (has_affects and cell == "NA") for cell in sheet["label"]]
    if lines := [line for line, keeps in zip(sheet.lines, is_kept, strict=True) if not keeps]:
        notify(f"Left out line {listing(lines)} of {sheet.path}: the label is missing.")
        sheet.keep(is_kept)


def _times(sheet: Sheet) -> dict[str, Array]:
    """A `duration` ends a row that has a start and no stop. By itself, it only describes a file."""
    has_use = "start" in sheet.names and "" in sheet["stop"]
    if "duration" in sheet.names and not has_use:
        notify("Ignored the manifest's column 'duration', which needs a start and no stop.")
    names = [name for name in _TIMES if has_use or name != "duration"]
    times = dict(zip(names, sheet.seconds(*names), strict=True))
    if has_use:
        ends = np.nan_to_num(times["start"]) + times.pop("duration")
        times["stop"] = np.where(np.isnan(times["stop"]), ends, times["stop"])
    return times


def _labels(sheet: Sheet, threshold: float | None) -> list[str]:
    if threshold is not None:
        return [rated_label({"label": one}, "label", threshold) for one in sheet.numbers("label")]
    if all(map(is_number, sheet["label"])):
        values = np.unique(sheet.numbers("label"))
        message = (
            f"The labels in {sheet.path} look like ratings: {len(values)} different numbers from "
            f"{values[0]:g} to {values[-1]:g}. Set dataset.threshold to split them into high and "
            "low."
        )
        if len(values) > _MOST_CODES and (values % 1).any():
            raise GpuemoError(message)
        if len(values) > _MOST_CODES:
            notify(f"{message} As it is, each is a class.")
    return _one_spelling(sheet, "label")


def _given(value: float) -> Any:
    return None if math.isnan(value) else value


def _one_spelling(sheet: Sheet, name: str) -> list[str]:
    """`Happy` beside `happy` would become two classes, and `S1` beside `S01` two people."""
    values = [tidy(cell) for cell in sheet[name]]
    if name not in _REQUIRED:
        values = ["" if is_missing(value) else value for value in values]
        if all(re.fullmatch(r"(\d+\.0)?", value) for value in values):  # pandas writes 1 as 1.0
            values = [value.removesuffix(".0") for value in values]
    seen: dict[str, str] = {}
    for index, value in enumerate(values):
        key = person_spelling(value) if name == "subject" else spelling(value)
        if (first := seen.setdefault(key, value)) != value:
            raise sheet.error(
                index, f"{name} {value!r} is also written {first!r}; use one spelling"
            )
    return values


def _locate(table: Table, written: str, line: int) -> str:
    path = table.path.parent / Path(written.replace("\\", "/")).expanduser()
    if path.is_file() or path.is_symlink() or (path.suffix == ".mff" and path.is_dir()):
        check_exists(path)
        return str(path.parent.resolve() / path.name)  # its side files lie beside the link
    if re.match(r"[A-Za-z]:", written):
        raise table.error(
            line, f"{written} is on a Windows drive; give it relative to the manifest"
        )
    siblings = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
    same = [name for name in siblings if tidy(name).casefold() == tidy(path.name).casefold()]
    if len(same) == 1:  # Windows and macOS would have found it
        return str(path.parent.resolve() / same[0])
    raise GpuemoError(
        f"{table.path}, line {line}: {path} does not exist." + suggestion(path.name, siblings)
    )


def _trial_names(entries: pd.DataFrame) -> list[str]:
    """Rows without a trial are numbered. Those that overlap in one file become one trial."""
    names = entries.trial.tolist()
    prefix = "row" if any(names) else ""
    unnamed = entries[entries.trial == ""].fillna({"start": 0, "stop": math.inf})
    numbers = unnamed.groupby("subject").cumcount() + 1
    for index, number in numbers.items():
        names[index] = f"{prefix}{number}"
    for (_, path, _), same_file in _repeated(unnamed, ["subject", "path", "variable"]):
        reach, name = -math.inf, ""
        for index, start, stop in same_file.sort_values("start")[["start", "stop"]].itertuples():
            if start < reach - 1e-6:
                notify(f"Rows of the manifest overlap in {path}; they count as one trial.")
            else:
                name = names[index]
            names[index], reach = name, max(reach, stop)
    return names


def _repeated(entries: pd.DataFrame, columns: list[str]) -> Iterable[tuple[Any, pd.DataFrame]]:
    """The groups of several rows that agree in these columns."""
    return entries[entries.duplicated(columns, keep=False)].groupby(columns)
