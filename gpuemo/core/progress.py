"""Progress and the time left, which stay silent unless a command turns them on."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

Item = TypeVar("Item")

#: A log file, as under Slurm, gets a line this often in place of bars.
LOG_SECONDS = 60.0

_display: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def show_progress(console: Console) -> Iterator[None]:
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(
        *columns,
        "left",
        console=console,
        transient=True,
        disable=not console.is_terminal,
        speed_estimate_period=float("inf"),  # by default rich forgets a fold that took over 30 s
    ) as bars:
        token = _display.set(bars)
        try:
            yield
        finally:
            _display.reset(token)


@contextmanager
def counting(total: int, description: str) -> Iterator[Callable[[int], None]]:
    """A bar for the block, and the function that advances it."""
    if (bars := _display.get()) is None:
        yield lambda steps: None
        return
    task, done = bars.add_task(description, total=total), 0
    bars.advance(task, 0)
    began = logged = time.monotonic()

    def advance(steps: int) -> None:
        nonlocal done, logged
        bars.advance(task, steps)
        done, now = done + steps, time.monotonic()
        if bars.disable and now - logged >= LOG_SECONDS and 0 < done < total:
            left, logged = duration((now - began) * (total - done) / done), now
            bars.console.out(f"{description}: {done} of {total}, about {left} left")

    try:
        yield advance
    finally:
        bars.remove_task(task)


def track(items: Iterable[Item], total: int, description: str) -> Iterator[Item]:
    with counting(total, description) as advance:
        for item in items:
            yield item
            advance(1)


def duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
