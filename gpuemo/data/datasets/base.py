"""What all data sets share: choosing subjects, channels and classes."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import ClassVar

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.typing import Json
from gpuemo.data.identities import check_one_spelling, spelling
from gpuemo.data.readers import READING
from gpuemo.data.readers.files import find_files
from gpuemo.data.rows import natural_sorted
from gpuemo.data.trial import Trial


@settings
class Dataset(ABC):
    """Labelled trials, read one person at a time. A subclass gives `all_subjects` and `read`."""

    name: ClassVar[str]
    synthetic: ClassVar[bool] = False
    #: Whether a person's trials come in the order in which they were recorded.
    in_recording_order: ClassVar[bool] = True

    subjects: Sequence[str | int] | None = setting(None, "The people to use; by default everyone.")
    channels: Sequence[str | int] | None = setting(
        None, "The channels to use, whatever they look like; by default all that are EEG."
    )
    classes: Sequence[str | float | bool] | None = setting(
        None, "The classes to use; by default all."
    )
    label_by_group: bool = setting(False, "Make each combination of group and label its own class.")

    @abstractmethod
    def all_subjects(self) -> Iterable[str]: ...

    @abstractmethod
    def read(self, subject: str) -> Iterator[Trial]: ...

    @property
    def knows_trials(self) -> bool:
        """Whether it was told which signals come from one trial."""
        return True

    def chosen_subjects(self) -> list[str]:
        available = natural_sorted(self.all_subjects())
        check_one_spelling(available)
        if self.subjects is None:
            return available
        return natural_sorted(_match_subject(wanted, available) for wanted in self.subjects)

    def load(self, subject: str) -> list[Trial]:
        """A subject's trials, with only the chosen channels and classes."""
        trials = []
        for trial in self.read(subject):
            if self.classes is not None and not any(_is(trial.label, one) for one in self.classes):
                continue
            if self.channels is not None:
                trial = trial.with_channels(self.channels)
            if self.label_by_group:
                if not trial.group:
                    raise GpuemoError(f"label_by_group needs a group, and {trial.title} has none.")
                trial = replace(trial, label=f"{trial.group}/{trial.label}")
            trials.append(trial)
        return trials

    def check_classes(self, found: set[str]) -> None:
        """Refuse a choice of classes that the chosen trials, labelled `found`, do not meet."""
        labels = {label.partition("/")[2] for label in found} if self.label_by_group else found
        if missing := [
            str(name)
            for name in self.classes or ()
            if not any(_is(label, name) for label in labels)
        ]:
            known = natural_sorted(t.label for t in self.read(self.chosen_subjects()[0]))
            raise GpuemoError(f"No trial has class {listing(missing)}; try {listing(known)}.")
        if not found:
            raise GpuemoError("The data set has no trials.")
        alike: dict[str, str] = {}
        for label in sorted(labels):
            if (first := alike.setdefault(spelling(label), label)) != label:
                notify(
                    f"{first!r} and {label!r} are two classes. If they are one, spell them alike, "
                    "or for events, give both one name with dataset.events."
                )


@settings
class OnDisk(Dataset):
    path: str | PathLike[str] | None = setting(
        None, "Its file or folder, or a folder somewhat above."
    )

    @property
    def root(self) -> Path:
        if self.path is None:
            raise GpuemoError(f"Say where the {self.name} data set is, with dataset.path=...")
        return Path(self.path).expanduser()


@settings
class OwnFiles(OnDisk):
    """Recordings that may need to be told about themselves."""

    sfreq: float | None = setting(None, READING["sfreq"])
    unit: str | None = setting(None, READING["unit"])
    encoding: str | None = setting(None, READING["encoding"])
    variable: str | None = setting(None, READING["variable"])
    channel_names: Sequence[str] | str | None = setting(None, READING["channel_names"])
    stream: str | None = setting(None, READING["stream"])

    @property
    def reading(self) -> Json:
        return {name: getattr(self, name) for name in READING}


@settings
class FilePerSubject(OnDisk):
    """A download in which each file's name starts with, or holds, its subject."""

    #: A regular expression for file names, whose first group is the subject.
    pattern: ClassVar[str]
    expected: ClassVar[str]

    @cached_property
    def files(self) -> dict[str, list[Path]]:
        found: dict[str, list[Path]] = {}
        for path, match in find_files(self.root, self.pattern, self.expected):
            found.setdefault(match[1], []).append(path)
        return found

    def all_subjects(self) -> Iterable[str]:
        return self.files

    def only_file(self, subject: str, suffix: str = ".mat") -> Path:
        paths = [path for path in self.files[subject] if path.suffix.lower() == suffix]
        if len(paths) > 1:
            raise GpuemoError(f"Subject {subject} is in {listing(paths)}. Choose one folder.")
        return paths[0]


def _is(label: str, wanted: object) -> bool:
    """A config turns `01` into 1, and `TRUE` into True."""
    return label == wanted if isinstance(wanted, str) else spelling(label) == spelling(str(wanted))


def _match_subject(wanted: str | int, available: list[str]) -> str:
    """By name, or by number: a config turns `01` into 1."""
    if str(wanted) in available:
        return str(wanted)
    by_number = [
        name for name in available if re.fullmatch(rf"\D*0*{re.escape(str(wanted))}(\.0+)?", name)
    ]
    if len(by_number) != 1:
        raise GpuemoError(f"There is no single subject {wanted}; there are {listing(available)}.")
    return by_number[0]
