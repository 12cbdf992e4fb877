"""Text exports of OpenBCI, BrainFlow, muse-lsl, Mind Monitor and Emotiv, and plain tables."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from gpuemo.core.errors import GpuemoError, notify
from gpuemo.core.typing import Array
from gpuemo.data.readers import columns, markers, timestamps, units
from gpuemo.data.readers.layouts import Layout, detect_layout
from gpuemo.data.readers.tables import Row, Table, is_number, tidy
from gpuemo.data.recording import Annotation, Gap, Recording

_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}
_ROWS_JUDGED = 20_000


def read_export(
    path: Path,
    sfreq: float | None,
    channels: columns.Wanted,
    unit: str | None,
    encoding: str | None,
    channel_names: Sequence[str] | None,
) -> Recording:
    table = Table(path, encoding)
    layout = detect_layout(table, channel_names)
    if layout.time is None:
        timestamps.settle_rate(
            str(path), None, sfreq, layout.sfreq
        )  # before any note on its columns
    picks, names = _pick(table, layout, channels)
    lines, cells, between = _read_columns(table, layout, picks)
    if len(names) > max(len(lines), 64):
        raise GpuemoError(f"{path} has {len(names)} columns and {len(lines)} rows. Transpose it.")
    data = np.array([table.numbers(cells[index], lines, layout.names[index]) for index in picks])
    for channel in np.flatnonzero(np.isfinite(data).mean(axis=1) <= 0.5)[:1]:
        line = lines[np.argmin(np.isfinite(data[channel]))]
        raise table.error(
            line, f"channel {names[channel]} is empty, NaN or infinite, as it mostly is"
        )
    data = units.in_microvolts(data, [layout.units[index] for index in picks], unit, str(path))
    units.question_odd_channels(data, names, str(path))
    sfreq, gaps = _timing(table, layout, lines, cells, sfreq)
    if layout.zeros_are_missing:  # such rows become stretches of their own, too short to use
        zeros = np.flatnonzero(~data.any(axis=0))
        edges = {int(edge): 0.0 for edge in np.setxor1d(zeros, zeros + 1) if 0 < edge < len(lines)}
        gaps = [Gap(*gap) for gap in sorted((edges | dict(gaps)).items())]
    others = columns.left_out(layout.names, picks)
    recording = Recording(data, sfreq, names, str(path), others, tuple(gaps))
    annotations = [
        *(event for index in layout.markers for event in _events(recording, cells[index])),
        *(Annotation(float(recording.times(sample)), 0.0, text) for sample, text in between),
    ]
    return replace(recording, annotations=tuple(sorted(annotations)))


def _pick(table: Table, layout: Layout, wanted: columns.Wanted) -> tuple[list[int], list[str]]:
    @cache
    def sample() -> list[Row]:
        rows = [row for row in _data_rows(table, layout) if len(row.cells) >= len(layout.names) - 1]
        return rows[:_ROWS_JUDGED]

    def values(index: int) -> Array | None:
        rows = [row for row in sample() if index < len(row.cells) and is_number(row.cells[index])]
        if 2 * len(rows) <= len(sample()):  # a few bad cells are an error later, not a lost channel
            return None
        texts, lines = [row.cells[index] for row in rows], [row.line for row in rows]
        return table.numbers(texts, lines, layout.names[index])

    source = str(table.path)
    if wanted is None and layout.eeg is not None:
        return columns.listed(layout.eeg, layout.names, source)
    if wanted is None and layout.is_unknown_board:
        raise GpuemoError(
            f"{source} looks like a BrainFlow file of a board with {len(layout.names)} columns, "
            "which gpuemo does not know. Name its EEG columns, counted from 0: channels=[1,2,3,4]."
        )
    candidates = [i for i in range(len(layout.names)) if i not in (layout.time, layout.counter)]
    return columns.pick(layout.names, wanted, source, values, candidates)


def _data_rows(table: Table, layout: Layout) -> Iterator[Row]:
    return (row for row in table if row.line >= layout.first_line and not row.is_comment)


def _read_columns(
    table: Table, layout: Layout, picks: list[int]
) -> tuple[list[int], dict[int, list[str]], list[tuple[int, str]]]:
    """Each sample's line, the cells of the needed columns, and the marks between samples."""
    needed = [index for index in (*picks, layout.time, layout.counter) if index is not None]
    cells: dict[int, list[str]] = {index: [] for index in (*needed, *layout.markers)}
    lines: list[int] = []
    between, width, rows = [], len(layout.names), list(_data_rows(table, layout))
    if (
        len(rows) > 2
        and table.ends_abruptly
        and _is_cut(rows[-1].cells, rows[-2].cells, max(needed))
    ):
        notify(f"The last line of {table.path} was only half written, and was left out.")
        del rows[-1]
    for line, row in rows:
        if layout.zeros_are_missing and not lines and not "".join(row).strip("0.,"):
            continue  # the GUI's first row, in a format of its own
        if len(row) <= max(needed) or any(row[width:]):
            cause = "look for a stray separator" if len(row) > width else "some are missing"
            if len(row) <= width and line == rows[-1].line:
                cause = "the file may be cut short"
            raise table.error(line, f"found {len(row)} cells where {width} belong; {cause}")
        if layout.has_event_rows and not any(row[index] for index in picks):
            between += [(len(lines), row[-1])] * row[-1].lower().startswith("/marker")
            continue
        lines.append(line)
        for index, column in cells.items():
            column.append(row[index] if index < len(row) else "")
    if len(lines) < 2:
        raise GpuemoError(f"{table.path} has {len(lines)} samples, too few for a recording.")
    return lines, cells, between


def _is_cut(last: list[str], before: list[str], needed: int) -> bool:
    return len(last) < len(before) or (len(last) == needed + 1 and not last[-1].strip("+-"))


def _events(recording: Recording, cells: list[str]) -> Iterator[Annotation]:
    def mark(cell: str) -> str:
        if not is_number(cell):
            return "" if cell.lower() in ("nan", "none") else tidy(cell)
        number = float(cell.replace(",", ".").replace("\u2212", "-"))
        return f"{number:.12g}" if number else ""

    marks = {cell: mark(cell) for cell in set(cells)}
    return markers.events(recording, np.array([marks[cell] for cell in cells], object))


def _timing(
    table: Table, layout: Layout, lines: list[int], cells: dict[int, list[str]], given: float | None
) -> tuple[float, list[Gap]]:
    clock, source = None, str(table.path)
    if layout.time is not None:
        times, unit_is_known = _seconds(table, layout, cells[layout.time], lines)
        clock = timestamps.read_clock(times)
        trusted = given or layout.sfreq
        if trusted and clock.rate and not unit_is_known and abs(clock.rate / trusted - 1) > 0.05:
            clock = timestamps.read_clock(times * clock.rate / trusted)
    sfreq = timestamps.settle_rate(source, clock, given, layout.sfreq, layout.device_rates)
    gaps = clock.gaps if clock else []
    if layout.counter is not None:
        counter = table.numbers(cells[layout.counter], lines, layout.names[layout.counter])
        for index in np.flatnonzero(~np.isfinite(counter))[:1]:
            raise table.error(lines[index], "the sample counter is empty, NaN or infinite")
        is_row_number = (
            "sample" not in layout.names[layout.counter].lower() and (np.diff(counter) == 1).all()
        )
        if (
            not is_row_number
            and (counted := timestamps.counter_gaps(counter, sfreq, gaps)) is not None
        ):
            gaps = counted
    return sfreq, gaps


def _seconds(
    table: Table, layout: Layout, cells: list[str], lines: list[int]
) -> tuple[Array, bool]:
    """The time column in seconds, and whether its unit is certain."""
    assert layout.time is not None
    name = layout.names[layout.time]
    if is_number(cells[0]):
        times = table.numbers(cells, lines, name)
        ending = re.search(
            r"(_s|_sec|_?ms|_us)$|(millis)", re.sub("stamps?|times", "", name.lower())
        )
        stated = ending and (ending[1] or "ms").lstrip("_")
        factor = _SECONDS.get(layout.units[layout.time].lower() or stated or "")
        if factor is None and times[0] > 1e9:  # since 1970, in seconds or a thousandth part of them
            factor = 1000.0 ** -int(np.log10(times[0] / 1e9) // 3)
    else:
        moments = pd.to_datetime(pd.Series(cells), format="mixed", errors="coerce", utc=True)
        times, factor = (moments - moments[0]).dt.total_seconds().to_numpy(), 1.0
    for index in np.flatnonzero(~np.isfinite(times))[:1]:
        raise table.error(lines[index], f"{name} is {cells[index]!r}, not a time")
    return (times - times[0]) * (factor or 1.0), factor is not None
