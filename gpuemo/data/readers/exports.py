"""Text exports of OpenBCI, BrainFlow, muse-lsl, Mind Monitor and EmotivPRO, and plain tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gpuemo._typing import Array
from gpuemo.data.channels import find_channels, standard_names
from gpuemo.data.readers import timestamps
from gpuemo.data.readers.layouts import Layout, detect_layout
from gpuemo.data.readers.tables import Table, is_number
from gpuemo.data.recording import Gap, Recording
from gpuemo.errors import GpuemoError, check_choice, check_positive, listing, notify

MIN_SFREQ = 32
_MICROVOLTS = {"V": 1e6, "mV": 1e3, "uV": 1.0, "µV": 1.0, "μV": 1.0, "nV": 1e-3}
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}


def read_export(
    path: Path,
    sfreq: float | None,
    channels: Sequence[str | int] | None,
    unit: str | None,
    encoding: str | None,
) -> Recording:
    table = Table(path, encoding)
    layout = detect_layout(table)
    if channels is not None:
        layout.eeg = find_channels(channels, layout.names, str(path))
    if not layout.eeg:
        raise GpuemoError(
            f"{path} has no EEG among {listing(layout.names)}. Name the channels to use."
        )
    lines, columns = _read_columns(table, layout)
    names = [layout.names[index] for index in layout.eeg]
    if len(names) > max(len(lines), 64):
        raise GpuemoError(f"{path} has {len(names)} columns and {len(lines)} rows. Transpose it.")
    data = np.array([table.numbers(columns[i], lines, layout.names[i]) for i in layout.eeg])
    for channel, sample in np.argwhere(~np.isfinite(data))[:1]:
        raise table.error(lines[sample], f"channel {names[channel]} is empty, NaN or infinite")
    data *= _unit_factors(path, data, [layout.units[index] for index in layout.eeg], unit)

    sfreq, gaps = _timing(table, layout, lines, columns, sfreq)
    if layout.zeros_are_missing:
        zeros = np.flatnonzero(~data.any(axis=0))
        gaps = [Gap(int(edge), 0.0) for edge in np.setxor1d(zeros, zeros + 1)] + gaps
    left_out = [name or "(unnamed)" for i, name in enumerate(layout.names) if i not in layout.eeg]
    if left_out and channels is None:
        notify(f"Left out columns that are not EEG: {listing(left_out, 12)}.")
    longest = {gap.sample: gap for gap in sorted(gaps) if 0 < gap.sample < len(lines)}
    channel_names = list(standard_names(names))
    return Recording(
        data, sfreq, channel_names, str(path), tuple(left_out), tuple(longest.values())
    )


def _read_columns(table: Table, layout: Layout) -> tuple[list[int], dict[int, list[str]]]:
    wanted = {*layout.eeg, layout.time, layout.counter}
    columns: dict[int, list[str]] = {index: [] for index in wanted if index is not None}
    lines, width, needed = [], len(layout.names), max(columns) + 1
    for row in table:
        line, cells = row
        if line < layout.first_line or row.is_comment:
            continue
        if len(cells) < needed or any(cells[width:]):
            cause = (
                "the file may be cut short" if len(cells) < needed else "look for a stray separator"
            )
            raise table.error(line, f"found {len(cells)} cells where {width} belong; {cause}")
        # Mind Monitor gives events, such as blinks, rows of their own.
        if any(cells[index] for index in layout.eeg):
            lines.append(line)
            for index, column in columns.items():
                column.append(cells[index])
        elif "elements" not in map(str.lower, layout.names):
            raise table.error(line, "every channel is empty")
    if len(lines) < 2:
        raise GpuemoError(f"{table.path} has {len(lines)} samples, too few for a recording.")
    return lines, columns


def _unit_factors(path: Path, data: Array, stated: list[str], unit: str | None) -> Array:
    if unit is not None:
        check_choice("unit", unit, _MICROVOLTS)
    known = {name.lower(): factor for name, factor in _MICROVOLTS.items()}
    units = [name.lower() if name.lower() in known else (unit or "").lower() for name in stated]
    if not any(units) and 0 < (spread := np.median(data.std(axis=1))) < 0.1:
        raise GpuemoError(
            f"{path} varies by only {spread:.2g}, too little for microvolts. "
            "Give its unit: V, mV or uV."
        )
    return np.array([[known.get(name, 1.0)] for name in units])


def _timing(
    table: Table,
    layout: Layout,
    lines: list[int],
    columns: dict[int, list[str]],
    given: float | None,
) -> tuple[float, list[Gap]]:
    sfreq = layout.sfreq or (None if given is None else check_positive("sfreq", given))
    gaps: list[Gap] = []
    if layout.time is not None:
        times, unit_is_known = _seconds(table, layout, columns[layout.time], lines)
        period = timestamps.rough_period(times)
        if not period > 0:
            raise GpuemoError(f"The time stamps of {table.path} do not rise.")
        if sfreq and not unit_is_known and abs(period * sfreq - 1) > 0.05:
            times, period = times / (period * sfreq), 1 / sfreq
        gaps = timestamps.find_gaps(times, period)
        stamped = timestamps.sampling_rate(times, gaps)
        if stamped < MIN_SFREQ:
            raise GpuemoError(
                f"{table.path} has its rows at about {stamped:.2g} Hz, too slow to be used as EEG. "
                + (
                    "Record the raw signal (in Mind Monitor, set the interval to Constant)."
                    if unit_is_known
                    else "If its times are not in seconds, give the sampling rate as sfreq."
                )
            )
        if sfreq and abs(stamped / sfreq - 1) > 0.05 and len(times) > 2 * sfreq:
            raise GpuemoError(
                f"The time stamps of {table.path} give {stamped:.4g} Hz, not {sfreq:g} Hz."
            )
        sfreq = sfreq or stamped
    if sfreq is None:
        raise GpuemoError(
            f"{table.path} states no sampling rate and has no time stamps. Give sfreq."
        )
    if layout.counter is not None:
        counter = table.numbers(columns[layout.counter], lines, layout.names[layout.counter])
        for index in np.flatnonzero(~np.isfinite(counter))[:1]:
            raise table.error(lines[index], "the sample counter is empty, NaN or infinite")
        gaps += timestamps.counter_gaps(counter, sfreq)
    return sfreq, gaps


def _seconds(
    table: Table, layout: Layout, cells: list[str], lines: list[int]
) -> tuple[Array, bool]:
    """The time column in seconds, and whether its unit is certain."""
    assert layout.time is not None
    name = layout.names[layout.time]
    if is_number(cells[0]):
        times = table.numbers(cells, lines, name)
        factor = _SECONDS.get(layout.units[layout.time].lower() or name.lower().rpartition("_")[2])
        if factor is None and times[0] > 1e9:  # since 1970, in seconds or a thousandth part of them
            factor = 1000.0 ** -int(np.log10(times[0] / 1e9) // 3)
    else:
        moments = pd.to_datetime(pd.Series(cells), format="mixed", errors="coerce", utc=True)
        times, factor = (moments - moments[0]).dt.total_seconds().to_numpy(), 1.0
    for index in np.flatnonzero(~np.isfinite(times))[:1]:
        raise table.error(lines[index], f"{name} is {cells[index]!r}, not a time")
    return (times - times[0]) * (factor or 1.0), factor is not None
