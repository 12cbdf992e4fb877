"""What `gpuemo live` shows: a panel that changes in a terminal, and plain lines elsewhere."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

#: By the first word of a row's state.
_MEANINGS = {
    "gap": "samples were lost",
    "nan": "the sender gave NaN",
    "flat": "check those electrodes",
    "out": "far too loud or too quiet; is the headset on, and the unit right?",
    "artefact": "beyond the model's limits on amplitude",
    "late": "skipped, to keep up",
}
_NOTICEABLE_SILENCE = 1.0


class Readout:
    def __init__(self, title: str, classes: Sequence[str], panel: Live | None) -> None:
        self._title, self._classes, self._panel = title, classes, panel
        self._prompted: tuple[str, bool] | None = None
        #: How many windows had each class, or else each state.
        self.counts: Counter[str] = Counter()

    def prompt(self, label: str, is_recorded: bool, left: float) -> None:
        words = f"Now: {label}" if is_recorded else f"Get ready for: {label}"
        if self._panel:
            style = "bold reverse green" if is_recorded else "bold yellow"
            self._draw(Text.assemble((f" {words} ", style), f"  {math.ceil(left)} s"))
        elif self._prompted != (label, is_recorded):
            print(f"{words} ({left:.0f} s)", flush=True)
        self._prompted = label, is_recorded

    def waiting(self) -> None:
        if self._panel:
            self._draw(Text("Waiting for the first window."))

    def silence(self, seconds: float) -> None:
        if self._panel and seconds > _NOTICEABLE_SILENCE:
            self._draw(self._bars({}), Text(f"No samples for {seconds:.0f} s.", "bold red"))

    def rows(self, rows: "pd.DataFrame") -> None:
        for row in rows.to_dict("records"):
            kind, is_ok = row["state"].partition(":")[0], row["state"] == "ok"
            self.counts[row["predicted"] if is_ok else f"({kind})"] += 1
            shares = {label: row[f"p_{label}"] for label in self._classes if is_ok}
            state = "ok" if is_ok else f"{row['state']} ({_MEANINGS[kind.split()[0]]})"
            if self._panel:
                signal = Text.assemble(
                    f"{row['stop']:.1f} s   signal: ", (state, "green" if is_ok else "bold red")
                )
                self._draw(self._bars(shares), signal)
            else:
                each = ", ".join(f"{label} {share:.2f}" for label, share in shares.items())
                found = f"{row['predicted']}: {each}" if is_ok else f"no class: {state}"
                print(f"{row['stop']:7.2f} s  {found}", flush=True)

    def _bars(self, shares: dict[str, float]) -> Table:
        table = Table.grid(padding=(0, 2))
        for label in self._classes:
            share = shares.get(label)
            is_best = share is not None and share == max(shares.values())
            colour = "green" if is_best else "blue"
            table.add_row(
                Text(label, "bold" if is_best else ""),
                ProgressBar(1, share or 0, 40, complete_style=colour, finished_style=colour),
                Text("" if share is None else f"{100 * share:3.0f} %"),
            )
        return table

    def _draw(self, *parts: Any) -> None:
        assert self._panel is not None
        self._panel.update(
            Group(Text(self._title, "bold"), "", *parts, Text("Ctrl-C stops.", "dim"))
        )


@contextmanager
def readout(title: str, classes: Sequence[str]) -> Iterator[Readout]:
    if not (console := Console()).is_terminal:
        print(title, flush=True)
        yield Readout(title, classes, None)
        return
    with Live(console=console, refresh_per_second=10) as panel:
        yield Readout(title, classes, panel)
