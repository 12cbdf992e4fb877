"""Trials marked by events: in a folder of recordings, or in a BIDS folder."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError, listing, notify, suggestion
from gpuemo.data.datasets.base import OwnFiles
from gpuemo.data.readers import LAB_SUFFIXES, read_recording
from gpuemo.data.readers.bids import find_runs
from gpuemo.data.readers.files import find_files
from gpuemo.data.readers.spoilt import is_event
from gpuemo.data.readers.tables import TABLE_SUFFIXES, tidy
from gpuemo.data.trial import Trial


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

    def check_classes(self, found: set[str]) -> None:
        for key in (tidy(str(key)) for key in self.events or ()):
            if key not in self._met:
                raise GpuemoError(
                    f"dataset.events names {key!r}, which no recording has. They have "
                    f"{listing(sorted(self._met), 20)}." + suggestion(key, self._met)
                )
        super().check_classes(found)

    def _trials(self, path: Path, subject: str, session: str, run: int) -> Iterator[Trial]:
        named = {tidy(str(key)): tidy(str(label)) for key, label in (self.events or {}).items()}
        recording = read_recording(path, channels=self.channels, classes=named, **self.reading)
        marks = sorted((onset, span, tidy(text)) for onset, span, text in recording.annotations)
        marks = [mark for mark in marks if is_event(mark[2]) or mark[2] in named]
        self._met.update(names := {text for *_, text in marks})
        labels = named or {name: name for name in names}
        if not labels.keys() & names:
            raise GpuemoError(
                f"{path} has no annotation to use; it has {listing(sorted(names)) or 'none'}."
            )
        for name in (name for name in names if name.lower().startswith("bad") and not named):
            notify(f"{name!r} was taken for a class. Only a name like BAD_blink marks an artefact.")
        number, reach = 0, -math.inf
        for onset, duration, text in (mark for mark in marks if mark[2] in labels):
            stop = onset + (self.duration or duration)
            if stop - onset < 2 / recording.sfreq:
                notify(f"{text!r} has no duration, so lasts until the next annotation.")
                stop = min(
                    (later for later, *_ in marks if later > stop), default=recording.duration
                )
            if stop > recording.duration + 1 / recording.sfreq or onset < 0:
                notify(f"Left out {text!r} at {onset:g} s: it outlasts {path}.")
                continue
            if onset < reach - 0.5 / recording.sfreq:
                notify(f"Annotations overlap in {path}; they count as one trial.")
            else:
                number += 1
            reach = max(reach, stop)
            yield from recording.cut_or_skip(
                onset,
                stop,
                label=labels[text],
                subject=subject,
                session=session,
                trial=f"{run}.{number}",
            )


@settings
class Annotated(_Marked):
    """Recordings whose annotations, triggers, markers or epochs say where the trials are."""

    name = "annotated"

    subject_pattern: str = setting(
        "^([^_.]+)", "A regular expression whose first group finds the subject in a file's name."
    )

    @cached_property
    def _files(self) -> dict[str, list[Path]]:
        suffixes = (*LAB_SUFFIXES, *TABLE_SUFFIXES)
        pattern = f".*({'|'.join(map(re.escape, suffixes))})"
        paths = [
            p for p, _ in find_files(self.root, pattern, f"recordings ({listing(suffixes, 30)})")
        ]
        files: dict[str, list[Path]] = {}
        # Beside recordings in a lab's format, tables are notes on them.
        for path in [path for path in paths if path.name.lower().endswith(LAB_SUFFIXES)] or paths:
            match = re.search(self.subject_pattern, path.name)
            if match is None or not match.groups():
                raise GpuemoError(f"dataset.subject_pattern finds no subject in {path.name}.")
            files.setdefault(match[1], []).append(path)
        return files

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

    @cached_property
    def _runs(self) -> list[Any]:
        return find_runs(self.root, self.task)

    def all_subjects(self) -> Iterable[str]:
        return [run.subject for run in self._runs]

    def read(self, subject: str) -> Iterator[Trial]:
        for number, run in enumerate((r for r in self._runs if r.subject == subject), start=1):
            yield from self._trials(run.fpath, subject, run.session or "", number)
