"""What the commands print."""

import argparse
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from gpuemo.cli import COMMANDS
from gpuemo.core.errors import GpuemoWarning
from gpuemo.core.progress import show_progress

_MOST_NOTES = 30


def parser(command: str) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(prog=f"gpuemo {command}", description=COMMANDS[command])


def as_flags(arguments: Sequence[str], *keys: str) -> list[str]:
    """Let the commands that do not use Hydra take key=value as well."""
    switches = {f"{key}=true": f"--{key}" for key in keys}
    return [
        switches.get(one, f"--{one}" if "=" in one and one.split("=")[0] in keys else one)
        for one in arguments
    ]


def default_folder(purpose: str) -> Path:
    return Path("runs") / f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{purpose}"


@contextmanager
def showing_notes() -> Iterator[None]:
    """Print each of gpuemo's warnings once, as a plain line."""
    seen: set[str] = set()
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Any, category: type[Warning], *where: Any, **options: Any) -> None:
            if not issubclass(category, GpuemoWarning):
                show_other(message, category, *where, **options)
            elif str(message) not in seen:
                seen.add(str(message))
                if len(seen) <= _MOST_NOTES:
                    print(f"note: {message}", file=sys.stderr)
                elif len(seen) == _MOST_NOTES + 1:
                    print(
                        "note: There are more notes; a run's report lists them all.",
                        file=sys.stderr,
                    )

        warnings.showwarning = show
        warnings.simplefilter("always", GpuemoWarning)
        yield


def progress() -> Any:
    return show_progress(Console(stderr=True))


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for title in header:
        table.add_column(title, overflow="fold")
    for row in rows:
        table.add_row(*row)
    # Labels are the user's text, so nothing in them is markup.
    console = Console(
        markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 200
    )
    console.print(table, "", sep="")
