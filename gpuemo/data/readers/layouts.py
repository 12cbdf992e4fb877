"""What the columns of a text export hold."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gpuemo.core.errors import GpuemoError
from gpuemo.data.channels import electrode
from gpuemo.data.readers.columns import is_marker
from gpuemo.data.readers.tables import Row, Table, is_number, tidy

_TIME = re.compile(
    r"(unix|lsl)?[ _]?(time[ _]?(stamps?)?|times|t|sec(ond)?s?|date[ _]?time)"
    r"([ _]?(m?s|us|sec|millis\w*))?"
)
_COUNTER = re.compile(r"sample[ _]?(index|num\w*)?|(eeg\.)?counter|index")
_UNIT = re.compile(r"\s*[(\[]\s*(\w+)\s*[)\]]$|[_ ]([uµμmn]V)$")
_STATED_RATE = re.compile(
    r"sampl(?:\w*[ _]?(?:rate|freq\w*)|ing(?=:))\W+(?:eeg_)?(\d+(?:[.,]\d+)?)", re.IGNORECASE
)
_MUSE = {"TP9", "AF7", "AF8", "TP10"}


class _Board(NamedTuple):
    eeg: range
    counter: int
    rates: tuple[float, ...]


#: BrainFlow writes no header, and ends each row with the time and a marker. By number of columns:
_BRAINFLOW_BOARDS = {
    24: _Board(range(1, 9), 0, (250,)),  # Cyton
    32: _Board(range(1, 17), 0, (125, 250)),  # Cyton with Daisy
    15: _Board(range(1, 5), 0, (200,)),  # Ganglion
    19: _Board(range(8), 15, (250,)),  # Unicorn
    8: _Board(range(1, 5), 0, (256,)),  # Muse 2 and Muse S
    7: _Board(range(1, 5), 0, (256,)),  # Muse 2016
}


@dataclass
class Layout:
    names: list[str]
    units: list[str]
    first_line: int = 0
    #: None unless a device's layout settles it.
    eeg: list[int] | None = None
    time: int | None = None
    counter: int | None = None
    markers: list[int] = field(default_factory=list)
    sfreq: float | None = None  #: as the file states it
    device_rates: tuple[float, ...] = ()
    #: OpenBCI's boards write a row of zeros when they start or lose a packet.
    zeros_are_missing: bool = False
    #: Mind Monitor gives events, such as blinks, rows of their own.
    has_event_rows: bool = False
    is_unknown_board: bool = False


def detect_layout(table: Table, channel_names: Sequence[str] | None = None) -> Layout:
    """`channel_names` name the columns of a file that has no header."""
    head = [row for row in table.head() if not row.cells[-1].startswith("/")]
    first = _first_data_row(table, head)
    width = Counter(len(row.cells) for row in head[first:]).most_common(1)[0][0]
    # A row of units may stand between the header and the data.
    above = [row.cells for row in head[:first] if not row.cells[0].startswith("%")]
    unit_row = above.pop() if len(above) > 1 and _is_unit_row(above[-1], above[-2]) else []
    filled = sum(map(bool, head[first].cells))
    has_header = (
        bool(above) and 2 * sum(map(bool, above[-1])) >= filled and len(above[-1]) >= filled
    )
    preamble = "\n".join(" ".join(row.cells) for row in head[:first])
    titled = [cell for cells in above for cell in cells if cell.lower().startswith("labels:")]

    if titled:  # Emotiv's TestBench
        layout = _named(titled[0].partition(":")[2].split(), [], width)
    elif has_header:
        layout = _named(above[-1], unit_row, width)
    elif "openbci" in preamble.lower():
        layout = _openbci(head[first:], preamble, width)
    else:
        layout = _unnamed(table, head[first:], width)
    if channel_names is not None and not (titled or has_header):
        _rename(layout, channel_names, table)
    layout.first_line = head[first].line
    layout.zeros_are_missing |= "openbci" in preamble.lower()
    if stated := _STATED_RATE.search(preamble):
        layout.sfreq = float(stated[1].replace(",", "."))
    return layout


def _first_data_row(table: Table, head: list[Row]) -> int:
    for index, row in enumerate(head):
        filled = [cell for cell in row.cells if cell]
        n_numbers = sum(map(is_number, filled))
        later = max((sum(map(is_number, r.cells)) for r in head[index + 1 :]), default=0)
        if n_numbers and 2 * n_numbers >= len(filled) - 2 and 8 * n_numbers > later:
            is_header = not row.cells[0] or _TIME.fullmatch(row.cells[0].lower())
            if not (is_header and row.cells[1:] in _numberings(len(row.cells) - 1)) and (
                len(row.cells) < 3 or row.cells not in _numberings(len(row.cells))
            ):
                return index
    raise GpuemoError(f"{table.path} has no rows of numbers, so it is not a recording.")


def _numberings(count: int) -> list[list[str]]:
    """The headers that programs give to columns without names."""
    return [[str(first + index) for index in range(count)] for first in (0, 1)]


def _is_unit_row(cells: list[str], above: list[str]) -> bool:
    if any(map(electrode, cells)):
        return False
    is_under_names = sum(map(bool, map(electrode, above))) > 1
    return is_under_names or any(re.fullmatch(r"[(\[]?[uµμmn]?V[)\]]?", cell) for cell in cells)


def _named(header: list[str], unit_row: list[str], width: int) -> Layout:
    header = [tidy(cell).lstrip("# ") for cell in header] + [""] * (width - len(header))
    names = [_UNIT.sub("", cell) for cell in header]
    units = [(m[1] or m[2]) if (m := _UNIT.search(cell)) else "" for cell in header]
    for index, unit in enumerate(unit_row[: len(units)]):
        units[index] = unit.strip("()[]")

    def first(pattern: re.Pattern[str]) -> int | None:
        return next((i for i, name in enumerate(names) if pattern.fullmatch(name.lower())), None)

    return Layout(
        names,
        units,
        time=first(_TIME),
        counter=first(_COUNTER),
        markers=[index for index, name in enumerate(names) if is_marker(name)],
        device_rates=(256, 220) * (set(map(electrode, names)) >= _MUSE),
        has_event_rows="elements" in map(str.lower, names),
    )


def _numbered(width: int) -> Layout:
    return Layout([str(index) for index in range(width)], [""] * width)


def _openbci(rows: list[Row], preamble: str, width: int) -> Layout:
    """A counter, the EEG, three axes of acceleration and maybe more, and the time."""
    layout, cells = _numbered(width), rows[-1].cells
    last = max(index for index, cell in enumerate(cells) if cell)
    count = re.search(r"number of channels\W+(\d+)", preamble, re.IGNORECASE)
    has_two_times = is_number(cells[last]) != is_number(cells[last - 1]) and is_number(cells[last])
    layout.eeg = list(range(1, 1 + int(count[1]) if count else last - 3 - has_two_times))
    layout.counter, layout.time = 0, last
    return layout


def _unnamed(table: Table, rows: list[Row], width: int) -> Layout:
    """Columns are numbered from 0. One that only ever rises is a clock or a counter."""
    layout, rows = _numbered(width), [row for row in rows if len(row.cells) == width]
    since_1970 = None
    for index in range(width):
        numeric = [row for row in rows if is_number(row.cells[index])]
        if 2 * len(numeric) <= len(rows):
            continue
        cells, lines = [row.cells[index] for row in numeric], [row.line for row in numeric]
        values = table.numbers(cells, lines, f"column {index}")
        steps = np.diff(values)
        if len(steps) > 8 and np.mean(steps == 1) > 0.9:
            layout.counter = index
        elif values.min() > 1e9:
            layout.time = since_1970 = index
        elif len(steps) > 8 and steps.min() > 0 and np.ptp(steps) < 0.5 * steps.mean():
            layout.time = index if since_1970 is None else since_1970
    n_used = max(index for index, cell in enumerate(rows[0].cells) if cell) + 1
    if since_1970 == n_used - 2:
        layout.markers = [n_used - 1]
        if board := _BRAINFLOW_BOARDS.get(n_used):
            layout.eeg, layout.counter, layout.device_rates = list(board.eeg), *board[1:]
            layout.zeros_are_missing = True
        layout.is_unknown_board = board is None
    return layout


def _rename(layout: Layout, names: Sequence[str], table: Table) -> None:
    """The names are of all columns, or of those that are not a clock or a counter."""
    everything = range(len(layout.names))
    signals = layout.eeg or [i for i in everything if i not in (layout.time, layout.counter)]
    if len(names) not in (len(everything), len(signals)):
        raise GpuemoError(
            f"{table.path} has {len(signals)} channels, and {len(names)} names were given."
        )
    for index, name in zip(
        signals if len(names) == len(signals) else everything, names, strict=True
    ):
        layout.names[index] = name
    layout.is_unknown_board = False
