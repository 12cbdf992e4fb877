"""CSV files in which text stays text, even when a spreadsheet opens them."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

# A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"^(?![-+]?\d+(?:\.\d+)?$)(?=[-+=@\t\r'])")


def write_csv(table: pd.DataFrame, path: Path, *, append: bool = False) -> None:
    text = {
        name: table[name].map(_guard) for name in table.select_dtypes(exclude=["number", "bool"])
    }
    table.assign(**text).rename(columns=_guard).to_csv(
        path, index=False, mode="a" if append else "w", header=not append
    )


def read_csv(path: Path, text_columns: Iterable[str]) -> pd.DataFrame:
    """Columns that are not named as text are numbers, read back to the last bit."""
    table, text = pd.read_csv(path, dtype=str, keep_default_na=False), set(text_columns)
    columns = {
        name.removeprefix("'"): cells.str.removeprefix("'") if name in text else _numbers(cells)
        for name, cells in table.items()
    }
    return pd.DataFrame(columns)


def _numbers(cells: pd.Series) -> list[float]:
    return [int(cell) if cell.isdigit() else float(cell) for cell in cells]


def _guard(cell: object) -> object:
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell
