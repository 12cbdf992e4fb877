"""Text tables and spreadsheets as people save them. All text input is decoded and split here."""

import codecs
import csv
import gzip
import io
import math
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpuemo.backend.memory import check_fits
from gpuemo.core.errors import GpuemoError, notify
from gpuemo.core.typing import Array

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".zip", ".csv.gz", ".tsv.gz", ".parquet")
HEAD_ROWS = 100

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;|, "  # of two that fit equally well, the earlier is less likely to be data
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))
_NUMBER = re.compile(r"[-+\u2212]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_COMMENT = re.compile(r"[#%](?!N/A|[A-Z/0]+[!?])")  # not a spreadsheet's #N/A or #REF!
# Western text has its accents one or two at a time, and no UTF-8 sequences.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]|[\x81-\x8f].[\x81-\x8f]")
_MISSING = re.compile(r"|#?n/a|<?na>?|nan|null|[-–—?]|#(nv|[a-z/0]+[!?])", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        return _COMMENT.match(self.cells[0]) is not None


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """As BIDS, R, pandas and spreadsheets write a value that they do not have."""
    return _MISSING.fullmatch(cell) is not None


def tidy(cell: str) -> str:
    """One spelling for text that looks the same: composed accents, and single plain spaces."""
    return " ".join(unicodedata.normalize("NFC", cell).split())


class Table:
    """The rows of a file that are not blank, with their cells trimmed."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        check_fits(str(path), 8 * path.stat().st_size)
        is_workbook = path.suffix.lower() in (".xlsx", ".xls", ".parquet")
        self._text = None if is_workbook else _decode(path, encoding)
        #: As a file does whose writer was stopped.
        self.ends_abruptly = self._text is not None and not self._text.endswith("\n")
        self.delimiter = "" if self._text is None else _delimiter(self._text)

    def __iter__(self) -> Iterator[Row]:
        rows = self._sheet_rows() if self._text is None else _text_rows(self._text, self.delimiter)
        return (row for row in rows if any(row.cells))

    def head(self) -> list[Row]:
        return list(islice(self, HEAD_ROWS))

    def numbers(self, cells: Sequence[str], lines: Sequence[int], column: str) -> Array:
        """A column as floats, with a decimal point or a decimal comma; empty cells become NaN."""
        written = "\n".join(cells)
        if "," in written:
            self._check_commas(cells, lines, column, has_points="." in written)
        plain = written.replace(",", ".").replace("\u2212", "-").split("\n")
        values = np.full(len(cells), math.nan)
        for index, cell in enumerate(plain if len(plain) == len(cells) else cells):
            try:
                values[index] = float(cell.replace("_", "?") or "nan")
            except ValueError:
                raise self.error(
                    lines[index], f"{column} is {cells[index]!r}, not a number"
                ) from None
        return values

    def check_points(self, columns: Mapping[str, Sequence[str]], lines: Sequence[int]) -> None:
        """Among whole numbers, a German spreadsheet writes a thousand as 1.000."""
        cells = [
            (c, n, i) for n, own in columns.items() for c, i in zip(own, lines, strict=True) if c
        ]
        dotted = [one for one in cells if "." in one[0]]
        is_doubtful = all(_MAYBE_THOUSANDS.fullmatch(c.replace(".", ",")) for c, *_ in dotted)
        if self.delimiter in (";", "\t", "|") and is_doubtful and 0 < len(dotted) < len(cells):
            cell, column, line = dotted[0]
            raise self.error(
                line,
                f"the point in {column} {cell!r} could mark decimals or thousands; write numbers "
                "with no thousands separator, or with four decimals",
            )

    def error(self, line: int, problem: str) -> GpuemoError:
        return GpuemoError(f"{self.path}, line {line}: {problem}.")

    def _check_commas(
        self, cells: Sequence[str], lines: Sequence[int], column: str, has_points: bool
    ) -> None:
        marked = [index for index, cell in enumerate(cells) if "," in cell]
        could_be_thousands = self.delimiter in (",", "\t") and all(
            _MAYBE_THOUSANDS.fullmatch(cells[index]) for index in marked
        )
        if has_points or could_be_thousands:
            raise self.error(
                lines[marked[0]],
                f"the comma in {column} {cells[marked[0]]!r} could mark decimals or thousands; "
                "write numbers with one kind of decimal mark and no thousands separator",
            )

    def _sheet_rows(self) -> Iterator[Row]:
        import openpyxl

        if self.path.suffix.lower() == ".xls":
            yield from _old_sheet_rows(self.path)
            return
        if self.path.suffix.lower() == ".parquet":
            yield from _parquet_rows(self.path)
            return
        with self.path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            filled = [sheet for sheet in book if any(any(row) for row in sheet.values)]
            filled.sort(key=lambda sheet: -(sheet.max_row or 0) * (sheet.max_column or 0))
            if len(filled) > 1:
                notify(f"Of the sheets in {self.path}, the largest was read: {filled[0].title!r}.")
            for line, cells in enumerate(filled[0].iter_rows() if filled else (), start=1):
                yield Row(line, [_shown(cell.value, cell.number_format) for cell in cells])


def _old_sheet_rows(path: Path) -> Iterator[Row]:
    import xlrd

    sheets = xlrd.open_workbook(path, logfile=io.StringIO()).sheets()
    sheet = max(sheets, key=lambda sheet: sheet.nrows * sheet.ncols)
    if sum(bool(one.nrows) for one in sheets) > 1:
        notify(f"Of the sheets in {path}, the largest was read: {sheet.name!r}.")
    for index in range(sheet.nrows):
        yield Row(index + 1, [_shown(value, None) for value in sheet.row_values(index)])


def _parquet_rows(path: Path) -> Iterator[Row]:
    import pandas as pd

    frame = pd.read_parquet(path)
    frame = frame.reset_index(drop=not any(frame.index.names))
    yield Row(1, [str(name) for name in frame])
    for line, values in enumerate(frame.itertuples(index=False), start=2):
        yield Row(line, ["" if pd.isna(value) else _shown(value, None) for value in values])


def _unzipped(path: Path) -> bytes:
    """The one table in an archive, as Mind Monitor shares its recordings."""
    with zipfile.ZipFile(path) as archive:
        tables = [
            member
            for member in archive.infolist()
            if re.fullmatch(r"(.*/)?[^./][^/]*\.(csv|tsv|txt)", member.filename, re.IGNORECASE)
        ]
        if len(tables) != 1:
            raise GpuemoError(f"{path} holds {len(tables)} tables, not one. Unpack it first.")
        check_fits(str(path), 8 * tables[0].file_size)
        return archive.read(tables[0])


def _shown(value: object, number_format: str | None) -> str:
    """A cell as the spreadsheet shows it, where that matters: 1 formatted as 00 is subject 01."""
    if isinstance(value, int | float) and value % 1 == 0 and not isinstance(value, bool):
        digits = len(number_format) if number_format and set(number_format) == {"0"} else 1
        return f"{int(value):0{digits}d}"
    return "" if value is None else str(value).translate(_INVISIBLE).strip()


def _decode(path: Path, encoding: str | None) -> str:
    raw = _unzipped(path) if path.suffix.lower() == ".zip" else path.read_bytes()
    raw = gzip.decompress(raw) if path.suffix.lower() == ".gz" else raw
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if marked is None and (zeros := raw[:200].count(0)) > len(raw[:200]) // 3:
        marked = "utf-16-le" if raw[1:200:2].count(0) > zeros // 2 else "utf-16-be"
    try:
        text = raw.decode(marked or encoding or "utf-8")
    except LookupError:
        raise GpuemoError(f"encoding={encoding} is no known encoding; try cp1252.") from None
    except UnicodeDecodeError as error:
        if marked or encoding:
            raise GpuemoError(
                f"{path} is not valid {error.encoding} at byte {error.start}."
            ) from None
        text = raw.decode("cp1252", errors="replace")
        if "\0" not in text:
            if _NOT_WESTERN.search(raw):
                raise GpuemoError(
                    f"{path} is not UTF-8 (see byte {error.start}). Save it as UTF-8, "
                    "or give its encoding, such as cp1251 or gbk."
                ) from None
            notify(f"{path} is not UTF-8, and was read as Windows-1252. If not, set its encoding.")
    if "\0" in text.rstrip("\0"):
        raise GpuemoError(f"{path} is not a text file.")
    return re.sub("\r+\n?", "\n", text.rstrip("\0")).translate(_INVISIBLE)


def _text_rows(text: str, delimiter: str) -> Iterable[Row]:
    if delimiter == " ":
        return (Row(line, words.split()) for line, words in enumerate(io.StringIO(text), start=1))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return (Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader)


def _delimiter(text: str) -> str:
    """The one that splits the most lines into the same number of cells."""
    if declared := re.match(r'"?sep=(.)', text):
        return declared[1]
    lines = (line for line in io.StringIO(text[: 1 << 20]) if line.strip() and line[0] not in "%#")
    sample = "".join(islice(lines, HEAD_ROWS))

    def agreement(delimiter: str) -> float:
        widths = Counter(len(row.cells) for row in _text_rows(sample, delimiter))
        most = max((count for width, count in widths.items() if width > 1), default=0)
        return most / 2 if delimiter == " " else most  # spaces are also found inside cells

    return max(_DELIMITERS, key=agreement)
