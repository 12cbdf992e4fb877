"""How gpuemo refuses bad input, and how it says what it adapted or left out."""

import difflib
import numbers
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gpuemo.core import journal


class GpuemoError(ValueError):
    """Input that gpuemo cannot use. The message says what was found and what would work."""


class GpuemoWarning(UserWarning):
    """Something was adapted or left out, and the work went on."""


class Stopped(Exception):
    """Ends work in a thread whose result nobody waits for any more."""


_said: ContextVar[set[str] | None] = ContextVar("said", default=None)


def notify(message: str) -> None:
    """Warn the user, and add the message to the notes of the work in progress."""
    if own := journal.current():
        if message not in own.notes:
            own.notes.append(message)
        if own.quiet:
            return
    said = _said.get()
    if said is None or message not in said:
        warnings.warn(message, GpuemoWarning, stacklevel=2)
    if said is not None:
        said.add(message)


def replay(finished: journal.Journal, stage: str | None = None) -> None:
    """Take in the journal of work that was done in another thread, or in an earlier run."""
    for message in finished.notes:
        notify(message)
    for event, counts in finished.tallies.items():
        journal.tally(event, *counts)
    if own := journal.current():
        (own.devices if stage is None else own.stages.setdefault(stage, {})).update(
            finished.devices
        )
        for name, devices in finished.stages.items():
            own.stages.setdefault(name, {}).update(devices)


@contextmanager
def warning_once() -> Iterator[None]:
    """Inside the block, a message that every file or fold would repeat is given once."""
    token = _said.set(set())
    try:
        yield
    finally:
        _said.reset(token)


@contextmanager
def explained(where: str) -> Iterator[None]:
    """Say under its traceback where an error in somebody's code came up."""
    try:
        yield
    except Exception as error:
        if not isinstance(error, GpuemoError):
            error.add_note(where)
        raise


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items for a message, cutting a long list short."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def first_line(error: BaseException) -> str:
    """A library's error, short enough to quote in one of ours."""
    line = next(iter(str(error).strip().splitlines()), type(error).__name__)
    return line if len(line) <= 200 else textwrap.shorten(line, 200, placeholder=" ...")


def suggestion(word: object, choices: Iterable[object]) -> str:
    """A "Did you mean" sentence, or nothing when no choice is close."""
    close = difflib.get_close_matches(str(word), [str(choice) for choice in choices], n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def check_choice(name: str, value: object, choices: Iterable[object]) -> None:
    options = list(choices)
    if value not in options:
        raise GpuemoError(
            f"{name} must be one of {listing(options, 30)}; got {value!r}."
            + suggestion(value, options)
        )


def check_integer(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    allowed = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise GpuemoError(f"{name} must be a whole number {allowed}; got {value!r}.")


def check_positive(name: str, value: object, most: float | None = None) -> float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if 0 < number < float("inf") and (most is None or number <= most):
            return number
    limit = "" if most is None else f" and at most {most:g}"
    raise GpuemoError(f"{name} must be a number above 0{limit}; got {value!r}.")
