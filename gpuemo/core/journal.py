"""What happened during a piece of work. It is cached with the result, so a rerun says the same."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class Journal:
    notes: list[str] = field(default_factory=list)
    #: Where each step really ran.
    devices: dict[str, str] = field(default_factory=dict)
    #: The same for the finished stages of a run, by stage.
    stages: dict[str, dict[str, str]] = field(default_factory=dict)
    #: How often something happened, and how often it could have.
    tallies: dict[str, list[int]] = field(default_factory=dict)
    #: Whether its notes wait to be said until the journal is replayed.
    quiet: bool = False


_current: ContextVar[Journal | None] = ContextVar("journal", default=None)


def current() -> Journal | None:
    return _current.get()


@contextmanager
def keep_journal(*, quiet: bool = False) -> Iterator[Journal]:
    """Record the block in a journal of its own; an enclosing journal sees none of it."""
    journal = Journal(quiet=quiet)
    token = _current.set(journal)
    try:
        yield journal
    finally:
        _current.reset(token)


def ran_on(step: str, backend: str) -> None:
    if journal := current():
        journal.devices[step] = backend


def tally(event: str, count: int, out_of: int) -> None:
    if journal := current():
        before = journal.tallies.get(event, [0, 0])
        journal.tallies[event] = [before[0] + count, before[1] + out_of]
