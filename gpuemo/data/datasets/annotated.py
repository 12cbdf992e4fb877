"""Trials marked by events: in a folder of recordings, or in a BIDS folder."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Literal

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError, listing, notify, suggestion
from gpuemo.data.datasets.base import OwnFiles
from gpuemo.data.events import cut_at_events, marks_of
from gpuemo.data.identities import people_of
from gpuemo.data.readers import LAB_SUFFIXES, bids, read_recording
from gpuemo.data.readers.files import find_files
from gpuemo.data.readers.tables import TABLE_SUFFIXES, tidy
from gpuemo.data.recording import Annotation, Recording
from gpuemo.data.trial import Trial

_START_OF_THE_NAME = "^([^_.]+)"


def recordings_in(root: Path) -> list[Path]:
    suffixes = (*LAB_SUFFIXES, *TABLE_SUFFIXES)
    pattern = f".*({'|'.join(map(re.escape, suffixes))})"
    paths = [path for path, _ in find_files(root, pattern, f"recordings ({listing(suffixes, 30)})")]
    # Beside recordings in a lab's format, tables are notes on them.
    return [path for path in paths if path.name.lower().endswith(LAB_SUFFIXES)] or paths


@settings
class _Marked(OwnFiles):
    events: Mapping[str, str] | None = setting(
        None, "The class of each event to use, as `{T1: left}`. By default each event is a class."
    )
    duration: float | None = setting(
        None,
        "A trial's length in seconds. By default it is the event's own, or lasts until the next.",
    )

    @cached_property
    def _met(self) -> set[str]:
        """The events of all files that have been read."""
        return set()

    @cached_property
    def _named(self) -> dict[str, str]:
        return {tidy(str(key)): tidy(str(label)) for key, label in (self.events or {}).items()}

    def check_classes(self, found: set[str]) -> None:
        if not self._met:
            raise GpuemoError(
                f"{self.root} has no annotation to use, in any recording or events.tsv. List its "
                "trials in a manifest instead."
            )
        for key in (key for key in self._named if key not in self._met):
            raise GpuemoError(
                f"dataset.events names {key!r}, which no recording has. They have "
                f"{listing(sorted(self._met), 20)}." + suggestion(key, self._met)
            )
        super().check_classes(found)

    def _recording(self, path: Path) -> Recording:
        return read_recording(path, channels=self.channels, classes=self._named, **self.reading)

    def _trials(self, path: Path, subject: str, session: str, run: int) -> Iterator[Trial]:
        recording = self._recording(path)
        self._met.update(names := {one.description for one in marks_of(recording, self._named)})
        if not names & (self._named.keys() or names):
            has = (
                f"none of the chosen events, only {listing(sorted(names))}"
                if names
                else "no events"
            )
            notify(f"Left out {path}: it has {has}.")
        who = {"subject": subject, "session": session}
        return cut_at_events(recording, self._named, self.duration, run, **who)


@settings
class Annotated(_Marked):
    """Recordings whose annotations, triggers, markers or epochs say where the trials are."""

    name = "annotated"

    subject_pattern: str = setting(
        _START_OF_THE_NAME,
        "A regular expression whose first group finds the subject in a file's name. With a `/` in "
        "it, it searches the file's path below `path`.",
    )
    subject_from: Literal["auto", "name", "folder"] = setting(
        "auto",
        "Without a pattern of yours, whether people are named by the start of their files' names "
        "or by their folders. `auto` tells from the names, and refuses where it cannot.",
    )

    @cached_property
    def _files(self) -> dict[str, list[Path]]:
        paths = recordings_in(self.root)
        if self.subject_pattern == _START_OF_THE_NAME:
            people = people_of(paths, self.root, self.subject_from)
        else:
            people = [self._by_pattern(path) for path in paths]
        files: dict[str, list[Path]] = {}
        for person, path in zip(people, paths, strict=True):
            files.setdefault(person, []).append(path)
        return files

    def _by_pattern(self, path: Path) -> str:
        where = path.name
        if "/" in re.sub(r"\[.*?\]", "", self.subject_pattern):
            where = path.relative_to(self.root).as_posix()
        try:
            match = re.search(self.subject_pattern, where)
        except re.error as error:
            raise GpuemoError(
                f"dataset.subject_pattern is no regular expression: {error}."
            ) from None
        if match is None or not match.groups():
            raise GpuemoError(f"dataset.subject_pattern finds no subject in {where}.")
        return match[1]

    def all_subjects(self) -> Iterable[str]:
        return self._files

    def read(self, subject: str) -> Iterator[Trial]:
        for run, path in enumerate(self._files[subject], start=1):
            yield from self._trials(path, subject, "", run)


@settings
class Bids(_Marked):
    """A BIDS folder, whose events say where the trials are."""

    name = "bids"

    task: str | None = setting(None, "The task whose recordings to use; by default all.")
    label_column: str | None = setting(
        None,
        "The column of events.tsv that holds the class; by default `trial_type`, or else `value`. "
        "`task` labels each whole recording by its task, as happens where there are no events.",
    )

    @cached_property
    def _runs(self) -> list[Path]:
        return bids.find_runs(self.root, self.task)

    @cached_property
    def _has_only_tasks(self) -> bool:
        """Whether the tasks are all that tells the recordings apart."""
        tasks = {bids.entities(run).get("task") for run in self._runs}
        tables = map(bids.events_of, self._runs)
        return len(tasks) > 1 and not any(table and table.lines for table in tables)

    def all_subjects(self) -> Iterable[str]:
        return [bids.entities(run)["sub"] for run in self._runs]

    def read(self, subject: str) -> Iterator[Trial]:
        own = (run for run in self._runs if bids.entities(run)["sub"] == subject)
        for number, run in enumerate(own, start=1):
            yield from self._trials(run, subject, bids.entities(run).get("ses", ""), number)

    def _recording(self, path: Path) -> Recording:
        events, column = bids.events_of(path), self.label_column
        by_task = column == "task" and not (events and column in events.names)
        if events and not by_task:
            bids.check_has_labels(events, column)
        recording = read_recording(
            path,
            channels=self.channels,
            classes=self._named,
            label_column=None if by_task else column,
            **self.reading,
        )
        if not by_task and (column or marks_of(recording) or not self._has_only_tasks):
            return self._split_by_value(recording, path) if events and not column else recording
        if not by_task:
            notify("There are no events, so each recording is one trial, labelled by its task.")
        whole = Annotation(0.0, recording.duration, bids.entities(path).get("task", ""))
        return replace(recording, annotations=(whole,))

    def _split_by_value(self, recording: Recording, path: Path) -> Recording:
        """`dataset.events` may name a trial type with one of its values, as `happy/11`."""
        if not any("/" in key for key in self._named):
            return recording
        values = {one.onset: one.description for one in bids.annotations_by(path, "value")}
        joined = (f"{one.description}/{values.get(one.onset)}" for one in recording.annotations)
        marks = [
            one._replace(description=name) if name in self._named else one
            for one, name in zip(recording.annotations, joined, strict=True)
        ]
        return replace(recording, annotations=tuple(marks))
