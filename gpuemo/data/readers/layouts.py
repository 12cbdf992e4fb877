"""Which columns of a text export hold EEG, time and a packet counter."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from gpuemo.data.channels import electrode, looks_like_eeg
from gpuemo.data.readers.tables import Row, Table, is_number, tidy
from gpuemo.errors import GpuemoError

_TIME = re.compile(
    r"(unix|lsl)?[ _]?(time[ _]?(stamps?)?|times|t|sec(ond)?s?|date[ _]?time)(_m?s)?"
)
_COUNTER = re.compile(r"sample[ _]?(index|num\w*)?|(eeg\.)?counter|index")
_BOOKKEEPING = re.compile(
    r"^$|unnamed|time|date|index|count|sample|epoch|trial|subject|session|label|class|target|^id$"
    r"|condition|quality|^[ce]q|batt|packet|analog|digital|other|not used|interpolated|^#",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\s*[(\[]\s*(\w+)\s*[)\]]$|[_ ]([uµμmn]V)$")
_STATED_RATE = re.compile(
    r"sampl\w*[ _]?(?:rate|freq\w*)\W+(?:eeg_)?(\d+(?:[.,]\d+)?)", re.IGNORECASE
)
#: BrainFlow writes no header. By number of columns: its EEG columns, time column and rate.
_BRAINFLOW_BOARDS = {24: (8, 22, 250.0), 32: (16, 30, 125.0), 15: (4, 13, 200.0)}


@dataclass
class Layout:
    names: list[str]
    units: list[str]
    first_line: int
    eeg: list[int]
    time: int | None = None
    counter: int | None = None
    sfreq: float | None = None
    #: OpenBCI's boards write a row of zeros when they start or lose a packet.
    zeros_are_missing: bool = False


def detect_layout(table: Table) -> Layout:
    head = table.head()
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

    layout = (
        _named(above[-1], unit_row, width) if has_header else _unnamed(table, head[first:], width)
    )
    layout.first_line = head[first].line
    if stated := _STATED_RATE.search(preamble):
        layout.sfreq = float(stated[1].replace(",", "."))
    if "openbci" in preamble.lower():
        layout.zeros_are_missing = True
        if not has_header:
            count = re.search(r"number of channels\W+(\d+)", preamble, re.IGNORECASE)
            last = max(index for index, cell in enumerate(head[first].cells) if cell)
            layout.eeg = list(range(1, 1 + int(count[1]))) if count else list(range(1, last - 3))
            layout.counter, layout.time = 0, last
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

    time, counter = first(_TIME), first(_COUNTER)
    plausible = [index for index, is_eeg in enumerate(looks_like_eeg(names)) if is_eeg]
    eeg = (
        [index for index in plausible if electrode(names[index])]
        or [index for index in plausible if re.match("e[ex]g.*\\d$", names[index], re.IGNORECASE)]
        or [i for i in plausible if i != time and not _BOOKKEEPING.search(names[i])]
    )
    return Layout(names, units, 0, eeg, time, counter)


def _unnamed(table: Table, rows: list[Row], width: int) -> Layout:
    """Columns are numbered from 0. One that only ever rises is a clock or a counter."""
    layout = Layout([str(index) for index in range(width)], [""] * width, 0, [])
    rows = [row for row in rows if len(row.cells) == width]
    for index in range(width):
        numeric = [row for row in rows if is_number(row.cells[index])]
        if 2 * len(numeric) <= len(rows):  # a few bad cells are an error later, not a lost channel
            continue
        cells, lines = [row.cells[index] for row in numeric], [row.line for row in numeric]
        values = table.numbers(cells, lines, f"column {index}")
        steps = np.diff(values)
        if len(steps) > 8 and np.mean(steps == 1) > 0.9:
            layout.counter = index
        elif values.min() > 1e9 or (
            len(steps) > 8 and steps.min() > 0 and np.ptp(steps) < 0.5 * steps.mean()
        ):
            layout.time = index
        else:
            layout.eeg.append(index)
    n_used = max(index for index, cell in enumerate(rows[0].cells) if cell) + 1
    n_eeg, time, sfreq = _BRAINFLOW_BOARDS.get(width) or _BRAINFLOW_BOARDS.get(n_used, (0, -1, 0))
    if layout.time == time:
        layout.eeg, layout.counter = list(range(1, 1 + n_eeg)), 0
        layout.sfreq, layout.zeros_are_missing = sfreq, True
    return layout
