"""BIDS recordings, whose channel types and events are in the files beside them.

MNE-BIDS would also read participants.tsv and print from it, and make a class of each `value`. So
the two tables are read here, as any other table is, and the tests compare with what it writes.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gpuemo.core.errors import GpuemoError, listing, notify, suggestion
from gpuemo.core.typing import Array
from gpuemo.data.channels import electrode
from gpuemo.data.readers import columns
from gpuemo.data.readers.edf import EDF_SUFFIXES, read_edf
from gpuemo.data.readers.files import check_exists, reading
from gpuemo.data.readers.mne_formats import read_with_mne
from gpuemo.data.readers.sheets import Sheet
from gpuemo.data.readers.spoilt import is_event
from gpuemo.data.readers.tables import Table, is_missing, is_number, tidy
from gpuemo.data.recording import Annotation, Recording

_SUFFIXES = [".edf", ".bdf", ".vhdr", ".set"]
_LABEL_COLUMNS = ("trial_type", "stim_type", "value")
_TIMING = ("onset", "duration", "sample")


def is_bids_root(path: Path) -> bool:
    return (path / "dataset_description.json").is_file()


def is_bids_recording(path: Path) -> bool:
    is_named = re.fullmatch(r"sub-.+_eeg", path.stem) and path.suffix in _SUFFIXES
    return bool(is_named) and any(map(is_bids_root, path.absolute().parents[2:4]))


def entities(path: Path) -> dict[str, str]:
    """What a file's name says, such as `{"sub": "01", "task": "film"}`."""
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_.]+)", path.name))


def find_runs(root: Path, task: str | None = None) -> list[Path]:
    check_exists(root)
    found = [*root.glob("sub-*/eeg/sub-*_eeg.*"), *root.glob("sub-*/ses-*/eeg/sub-*_eeg.*")]
    if not (runs := sorted(path for path in found if path.suffix in _SUFFIXES)):
        raise GpuemoError(f"Expected BIDS recordings such as sub-01/eeg/*_eeg.edf in {root}.")
    tasks = sorted({entities(run).get("task", "") for run in runs})
    if task is not None and task not in tasks:
        raise GpuemoError(f"{root} has no task {task!r}; it has {listing(tasks)}.")
    return [run for run in runs if task in (None, entities(run).get("task"))]


def only_recording(root: Path) -> Path:
    first, *others = find_runs(root)
    if others:
        raise GpuemoError(
            f"{root} has {len(others) + 1} recordings. Name one, or use dataset=bids."
        )
    return first


def read_bids(
    path: Path, channels: columns.Wanted, unit: str | None, label_column: str | None
) -> Recording:
    if described := _sheet(path, "channels", ("name",), ("type", "status")):
        channels = partial(_pick, described, channels, str(path))
    read = read_edf if path.suffix in EDF_SUFFIXES else read_with_mne
    recording, events = read(path, channels, unit), events_of(path)
    if events is None or not (listed := _annotations(events, label_column)):
        return recording
    spoilt = [one for one in recording.annotations if not is_event(one.description)]
    return replace(recording, annotations=tuple(sorted({*listed, *spoilt})), lead_in=0.0)


def events_of(path: Path) -> Sheet | None:
    return _sheet(path, "events", ("onset",), (*_TIMING, *_LABEL_COLUMNS))


def label_column_of(events: Sheet, given: str | None) -> str | None:
    """None if there are events, but none of the usual columns names them."""
    if given is None:
        filled = (name for name in _LABEL_COLUMNS if not all(map(is_missing, events[name])))
        return next(filled, None)
    if (name := Sheet.spelled(given)) not in events.names:
        raise GpuemoError(
            f"{events.path} has no column {given!r}; it has {listing(events.names)}."
            + suggestion(name, events.names)
        )
    return name


def check_has_labels(events: Sheet, given: str | None) -> None:
    others = [name for name in events.names if name and name not in (*_TIMING, *_LABEL_COLUMNS)]
    if events.lines and others and label_column_of(events, given) is None:
        raise GpuemoError(
            f"{events.path} has no trial_type to name its events. Choose one of its columns "
            f"({listing(others)}), as with dataset=bids dataset.label_column={others[0]}."
        )


def annotations_by(path: Path, column: str) -> list[Annotation]:
    """A recording's events as another column names them, if there is that column."""
    events = events_of(path)
    return _annotations(events, column) if events and column in events.names else []


def _annotations(events: Sheet, given: str | None) -> list[Annotation]:
    if not events.lines or (column := label_column_of(events, given)) is None:
        return []
    onsets, durations = events.seconds("onset", "duration", may_lack=True)
    labels = [tidy(cell) for cell in events[column]]
    for index, kind in enumerate(events["trial_type"]):  # artefacts are marked there in any case
        labels[index] = labels[index] if is_event(kind) else kind
    for index in np.flatnonzero(durations < 0)[:1]:
        raise events.error(index, "duration is below zero")
    is_whole = ~np.isnan(onsets) & ~np.array([is_missing(label) for label in labels])
    if not is_whole.all():
        notify(f"Events with no onset or no {column} were left out, such as in {events.path.name}.")
    if all(is_number(label) or is_missing(label) for label in labels):  # pandas writes 1 as 1.0
        labels = [re.sub(r"\.0+$", "", label) for label in labels]
    return [
        Annotation(float(onsets[index]), float(np.nan_to_num(durations[index])), labels[index])
        for index in np.flatnonzero(is_whole)
    ]


def _pick(
    described: Sheet,
    wanted: columns.Wanted,
    source: str,
    names: Sequence[str],
    values: Callable[[int], Array | None] | None,
    typed: Sequence[int] | None,
) -> tuple[list[int], list[str]]:
    """channels.tsv says what each channel is. Where it does not, the file and the names decide."""
    rows, names = _rows_of(described, names)
    stated = ["" if row is None else described["type"][row].lower() for row in rows]
    candidates = [
        index
        for index, kind in enumerate(stated)
        if kind == "eeg" or (is_missing(kind) and (typed is None or index in typed))
    ]
    if wanted is None and not candidates:
        kinds = listing(dict.fromkeys(described["type"]))
        raise GpuemoError(
            f"{described.path} gives no channel the type EEG; it has {kinds}. Name the channels to "
            "use."
        )
    picks, standard = columns.pick(names, wanted, source, values, candidates)
    status = ["" if rows[i] is None else described["status"][rows[i]].lower() for i in picks]
    if bad := [name for name, own in zip(standard, status, strict=True) if own == "bad"]:
        notify(f"Kept channels that are marked bad: {listing(bad)}. See preprocess.interpolate.")
    return picks, standard


def _rows_of(described: Sheet, names: Sequence[str]) -> tuple[list[Any], list[str]]:
    """Each channel's row of channels.tsv, by its name or else by its place, and its name."""

    def key(name: str) -> str:
        return (electrode(name) or tidy(name)).casefold()

    listed = described["name"]
    by_name = {key(name): row for row, name in enumerate(listed)}
    by_name |= {name: row for row, name in enumerate(listed)}
    rows = [by_name.get(name, by_name.get(key(name))) for name in names]
    if None not in rows:
        return rows, list(names)
    if len(listed) == len(names) and all(row in (None, place) for place, row in enumerate(rows)):
        changes = (f"{old} is {listed[i]}" for i, old in enumerate(names) if rows[i] is None)
        notify(f"Channels were named by their place in channels.tsv: {listing(changes, 4)}.")
        return list(range(len(names))), listed
    unlisted = (name for name, row in zip(names, rows, strict=True) if row is None)
    notify(f"{described.path.name} does not list {listing(unlisted)}, so their names decide.")
    return rows, list(names)


def _sheet(path: Path, suffix: str, required: Sequence[str], known: Sequence[str]) -> Sheet | None:
    """The nearest table that applies: one further up, with fewer entities, is inherited."""
    own = entities(path).items()
    for folder in path.absolute().parents[:4]:
        tables = [one for one in folder.glob(f"*{suffix}.tsv") if not one.name.startswith(".")]
        if tables := [one for one in tables if entities(one).items() <= own]:
            with reading(table := max(tables, key=lambda one: len(entities(one)))):
                return Sheet(Table(table), required, known)
        if is_bids_root(folder):
            break
    return None
