"""A table with a header and a row for each thing, such as a manifest or events.tsv."""

import re
from collections.abc import Mapping, Sequence

from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.typing import Array
from gpuemo.data.readers.tables import Row, Table, is_missing

_SECONDS = {
    **dict.fromkeys(["", "s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 3600.0),
}
_UNIT_WORDS = "|".join([*filter(None, _SECONDS), "samples?"])
_UNIT = re.compile(rf"\s*[(\[](?:in )?(.*)[)\]]|(?:[\s_/]+in)?[\s_/]+({_UNIT_WORDS})$")


class Sheet:
    """`aliases` are other names for known columns, which count where the usual name is absent."""

    def __init__(
        self,
        table: Table,
        required: Sequence[str],
        known: Sequence[str],
        aliases: Mapping[str, str] | None = None,
    ) -> None:
        self._table, self.path, known = table, table.path, [*required, *known]

        def names(row: Row) -> list[str]:
            found = [self.spelled(cell) for cell in row.cells]
            for alias, name in (aliases or {}).items():
                if alias in found and name not in found:
                    found[found.index(alias)] = name
            return found

        header = max(table.head(), key=lambda r: len({*names(r)} & {*known}), default=Row(1, []))
        self.names, self._titles = names(header), header.cells
        if missing := [name for name in required if name not in self.names]:
            raise GpuemoError(
                f"{table.path} has no column {listing(missing)}; it needs {listing(required)}. "
                f"Its line {header.line} has {listing(header.cells)}."
            )
        if repeated := [name for name in dict.fromkeys(known) if self.names.count(name) > 1]:
            raise table.error(header.line, f"there is more than one column {listing(repeated)}")
        rows = [row for row in table if row.line > header.line]
        if comments := [row.line for row in rows if row.is_comment]:
            notify(f"Skipped line {listing(comments)} of {table.path}, as comments.")
        self._rows = [row for row in rows if not row.is_comment]
        for line, cells in self._rows:
            if any(cells[len(self.names) :]):
                raise table.error(
                    line, "there are more cells than columns; look for a stray separator"
                )

    @staticmethod
    def spelled(title: str) -> str:
        """A column's name, without its unit."""
        return re.sub(r"[\s-]+", "_", _UNIT.sub("", title.lower().lstrip("#")).strip())

    @property
    def lines(self) -> list[int]:
        return [row.line for row in self._rows]

    def __getitem__(self, name: str) -> list[str]:
        """A column's cells, which are empty if there is no such column."""
        index = self.names.index(name) if name in self.names else len(self.names)
        return [cells[index] if index < len(cells) else "" for _, cells in self._rows]

    def keep(self, is_kept: Sequence[bool]) -> None:
        self._rows = [row for row, keeps in zip(self._rows, is_kept, strict=True) if keeps]

    def numbers(self, name: str) -> Array:
        return self._table.numbers(self[name], self.lines, name)

    def seconds(self, *names: str, may_lack: bool = False) -> list[Array]:
        """Columns of times, each from the unit in its title. With `may_lack`, `n/a` is NaN."""
        cells = {
            name: ["" if may_lack and is_missing(cell) else cell for cell in self[name]]
            for name in names
        }
        self._table.check_points(cells, self.lines)
        return [self._table.numbers(cells[n], self.lines, n) * self._factor(n) for n in names]

    def error(self, index: int, problem: str) -> GpuemoError:
        return self._table.error(self.lines[index], problem)

    def _factor(self, name: str) -> float:
        title = self._titles[self.names.index(name)] if name in self.names else ""
        match = _UNIT.search(title.lower())
        if (unit := (match[1] or match[2] or "").strip(" .") if match else "") not in _SECONDS:
            raise GpuemoError(
                f"{self.path} has a column {title!r}. Times must be in seconds, or in ms, min or h."
            )
        return _SECONDS[unit]
