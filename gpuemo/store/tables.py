"""CSV files in which text stays text, even when a spreadsheet opens them."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

# A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"^(?![-+]?\d+(?:\.\d+)?$)(?=[-+=@\t\r'])")


def write_csv(table: pd.DataFrame, path: Path, *, append: bool = False) -> None:
    text = {name: table[name].map(_guard) for name in table.select_dtypes(exclude=["number", "bool"])}
    table.assign(**text).rename(columns=_guard).to_csv(
        path, index=False, mode="a" if append else "w", header=not append
    )


def read_csv(path: Path, text_columns: Iterable[str]) -> pd.DataFrame:
    types = dict.fromkeys(text_columns, str)
    table = pd.read_csv(path, dtype=types, keep_default_na=False, float_precision="round_trip")
    return table.assign(**{name: table[name].str.removeprefix("'") for name in types})


def _guard(cell: object) -> object:
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell
