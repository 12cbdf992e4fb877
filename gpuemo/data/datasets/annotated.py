"""Trials marked by annotations: in a folder of recordings, or in a BIDS folder."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from gpuemo.data.datasets.base import OnDisk
from gpuemo.data.readers import read_recording
from gpuemo.data.readers.bids import find_runs
from gpuemo.data.readers.files import find_files
from gpuemo.data.readers.mne_formats import MNE_SUFFIXES
from gpuemo.data.recording import Recording
from gpuemo.data.trial import Trial
from gpuemo.errors import GpuemoError, listing, notify

_NOT_A_TRIAL = re.compile("bad|edge|boundary|new segment", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class _Marked(OnDisk):
    #: The class of each annotation to use. By default each annotation is a class of its own.
    events: Mapping[str, str] | None = None
    #: Seconds from each onset; by default its own duration or, without one, up to the next.
    duration: float | None = None

    def _trials(
        self, recording: Recording, subject: str, session: str, run: int
    ) -> Iterator[Trial]:
        found = [one for one in recording.annotations if not _NOT_A_TRIAL.match(one.description)]
        names = sorted({one.description for one in found})
        labels = {
            str(k): v for k, v in (self.events or dict(zip(names, names, strict=True))).items()
        }
        if not labels.keys() & set(names):
            raise GpuemoError(
                f"{recording.source} has no annotation to use; it has {listing(names) or 'none'}."
            )
        number, reach = 0, -math.inf
        for onset, duration, description in sorted(found):
            if description not in labels:
                continue
            stop = onset + (self.duration or duration)
            if stop - onset < 2 / recording.sfreq:
                notify(f"{description!r} has no duration, so lasts until the next annotation.")
                stop = min(
                    (one.onset for one in found if one.onset > stop), default=recording.duration
                )
            if stop > recording.duration + 1 / recording.sfreq:
                notify(f"Left out {description!r} at {onset:g} s: it outlasts {recording.source}.")
                continue
            if onset < reach - 0.5 / recording.sfreq:
                notify(f"Annotations overlap in {recording.source}; they count as one trial.")
            else:
                number += 1
            reach = max(reach, stop)
            yield from recording.cut(
                onset,
                stop,
                label=labels[description],
                subject=subject,
                session=session,
                trial=f"{run}.{number}",
            )


@dataclass(frozen=True, kw_only=True)
class Annotated(_Marked):
    name = "annotated"

    #: A regular expression whose first group finds the subject in a file's name.
    subject_pattern: str = "^([^_.]+)"

    @cached_property
    def _files(self) -> dict[str, list[Path]]:
        pattern = f".*({'|'.join(map(re.escape, MNE_SUFFIXES))})"
        files: dict[str, list[Path]] = {}
        for path, _ in find_files(self.root, pattern, f"recordings ({listing(MNE_SUFFIXES)})"):
            match = re.search(self.subject_pattern, path.name)
            if match is None or not match.groups():
                raise GpuemoError(f"dataset.subject_pattern finds no subject in {path.name}.")
            files.setdefault(match[1], []).append(path)
        return files

    def all_subjects(self) -> Iterable[str]:
        return self._files

    def read(self, subject: str) -> Iterator[Trial]:
        for run, path in enumerate(self._files[subject], start=1):
            yield from self._trials(read_recording(path, channels=self.channels), subject, "", run)


@dataclass(frozen=True, kw_only=True)
class Bids(_Marked):
    name = "bids"

    task: str | None = None

    @cached_property
    def _runs(self) -> list[Any]:
        return find_runs(self.root, self.task)

    def all_subjects(self) -> Iterable[str]:
        return [run.subject for run in self._runs]

    def read(self, subject: str) -> Iterator[Trial]:
        for number, run in enumerate((r for r in self._runs if r.subject == subject), start=1):
            recording = read_recording(run.fpath, channels=self.channels)
            yield from self._trials(recording, subject, run.session or "", number)
