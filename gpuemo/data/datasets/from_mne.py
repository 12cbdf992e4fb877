"""MNE's Epochs and Raws as trials, through the gate that their files take."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_choice, notify
from gpuemo.data.datasets.base import Dataset
from gpuemo.data.datasets.in_memory import ROWS, InMemory, described_rows, labels_as_text
from gpuemo.data.events import baseline_before, cut_at_events, marks_of
from gpuemo.data.readers import mne_objects, read_raw
from gpuemo.data.readers.spoilt import without_spoilt
from gpuemo.data.trial import Trial

_DESCRIPTION = ["subject", "session", "trial", "stimulus", "group"]


def is_mne(thing: Any) -> bool:
    """Whether it is Epochs or a Raw, or a list or mapping of them."""
    if isinstance(thing, Mapping | list | tuple) and thing:
        return all(map(is_mne, thing.values() if isinstance(thing, Mapping) else thing))
    return mne_objects.is_epochs(thing) or mne_objects.is_raw(thing)


@takes(
    epochs="MNE Epochs, or a Raw with annotations. For several people, a list of them, or a "
    "mapping from each subject to theirs.",
    rows=f"{ROWS} It has a row for each epoch, and by default it is the epochs' metadata.",
    labels="A column of the rows, or a label for each epoch. By default they are the event names.",
    unit="The unit of the numbers in the epochs, if it is not MNE's volts: `mV`, `uV` or `nV`.",
)
def from_epochs(
    epochs: Any, rows: Any = None, *, labels: Any = None, unit: str | None = None
) -> Dataset:
    """Make a data set of MNE Epochs. What precedes an epoch's event is its baseline.

    Returns
    -------
    Dataset
        Their EEG channels, in microvolts, with pending projections applied.

    Examples
    --------
    >>> import mne, numpy as np
    >>> volts = np.random.default_rng(0).normal(0, 1e-5, (4, 2, 256))
    >>> epochs = mne.EpochsArray(volts, mne.create_info(["Fz", "Cz"], 128, "eeg"), verbose=False)
    >>> len(from_epochs(epochs).load("1"))
    4
    """
    if not is_mne(epochs):
        raise GpuemoError(
            f"from_epochs takes MNE Epochs or Raws; got {type(epochs).__name__}. See from_arrays."
        )
    owners = list(_with_owners(epochs))
    if any(mne_objects.is_raw(one) for _, one in owners):
        if (
            rows is not None
            or labels is not None
            or not all(mne_objects.is_raw(o) for _, o in owners)
        ):
            raise GpuemoError("A Raw's annotations are its trials. For more, make Epochs of it.")
        _note_people(epochs)
        return InMemory(
            trials=[t for run, own in enumerate(owners) for t in _of_raw(run, *own, unit)]
        )
    loaded = [one if one.preload else one.copy().drop_bad(verbose="error") for _, one in owners]
    cut = [own for one in loaded for own in stretches_of(one, None, unit)]
    if rows is None and all(one.metadata is not None for one in loaded):
        rows = pd.concat([one.metadata for one in loaded], ignore_index=True)
    table, given = described_rows(rows, len(cut))
    if "subject" not in given:
        table["subject"] = [
            name for (name, _), one in zip(owners, loaded, strict=True) for _ in range(len(one))
        ]
        _note_people(epochs)
    if isinstance(labels, str):
        check_choice("labels", labels, given)
        labels = pd.DataFrame(rows)[labels] if labels in pd.DataFrame(rows) else table[labels]
    if labels is not None and len(labels) != len(cut):
        raise GpuemoError(f"Give one label for each epoch; got {len(labels)} for {len(cut)}.")
    about = (
        table[_DESCRIPTION]
        if labels is None
        else table[_DESCRIPTION].assign(label=labels_as_text(labels))
    )
    trials = [
        replace(stretch, **description)
        for own, description in zip(cut, about.to_dict("records"), strict=True)
        for stretch in own
    ]
    return InMemory(trials=trials, has_trial_names="trial" in given)


def stretches_of(
    epochs: Any, channels: Sequence[str] | None, unit: str | None
) -> list[list[Trial]]:
    """For each epoch, its unbroken stretches, timed from its event."""
    whole = mne_objects.from_epochs(epochs, "The Epochs object", channels, unit)
    marks = whole.annotations[: len(whole.gaps) + 1]
    recording = without_spoilt(replace(whole, annotations=whole.annotations[len(marks) :]), ())
    return [
        [
            replace(one, onset=one.onset - onset, recording="", source="")
            for one in recording.cut_or_skip(
                onset, onset + duration, baseline_before(recording, onset), label=label
            )
        ]
        for onset, duration, label in marks
    ]


def _note_people(given: Any) -> None:
    if isinstance(given, list | tuple) and len(given) > 1:
        notify(
            "Each item of the list was taken for another person. If they are not, give a mapping "
            "such as {'anna': [first, second]}, or a `subject` in the metadata."
        )


def _with_owners(given: Any, owner: str | None = None) -> Iterator[tuple[str, Any]]:
    if isinstance(given, Mapping):
        for name, own in given.items():
            yield from _with_owners(own, str(name))
    elif isinstance(given, list | tuple):
        for number, own in enumerate(given, start=1):
            yield from _with_owners(own, owner or str(number))
    else:
        yield owner or "1", given


def _of_raw(run: int, subject: str, raw: Any, unit: str | None) -> Iterator[Trial]:
    recording = replace(read_raw(raw, None, unit), source=f"Raw {run + 1}")
    if not marks_of(recording):
        raise GpuemoError(f"{recording.source} has no annotations to make trials of.")
    return cut_at_events(recording, {}, None, run + 1, subject=subject)
