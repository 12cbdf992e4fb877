"""Whatever a user hands to a model, as unbroken stretches of signal."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from gpuemo.core.errors import GpuemoError
from gpuemo.data import DATASETS, Dataset, Recording, Trial, read_recording
from gpuemo.data.datasets.detection import is_manifest
from gpuemo.data.datasets.from_mne import stretches_of
from gpuemo.data.events import cut_at_events, marks_of
from gpuemo.data.readers import read_raw, units
from gpuemo.data.readers.mne_objects import is_epochs, is_raw

Times = tuple[float | None, float | None, Sequence[float] | None]


def pieces_of(
    given: Any, channels: Sequence[str], times: Times, **reading: Any
) -> list[list[Trial]]:
    """The stretches of each of some Epochs, or else those of the one recording."""
    if isinstance(given, Trial) or is_epochs(given):
        if times != (None, None, None):
            raise GpuemoError(
                "A Trial or an epoch is used whole, with its own baseline; give no times for it."
            )
        if is_epochs(given):
            return stretches_of(given, channels, reading.get("unit"))
        return [[_in_microvolts(given, reading.get("unit"))]]
    return [_recording(given, channels, reading).cut(*times)]


def for_calibration(
    given: Any,
    channels: Sequence[str],
    baseline: Sequence[float] | None,
    classes: Sequence[str],
    **reading: Any,
) -> Iterator[Trial]:
    """With `classes`, a recording is cut at the events of those names, if it has any."""
    if isinstance(given, str | PathLike) and is_manifest(
        Path(given).expanduser(), reading.get("encoding")
    ):
        stated = {key: value for key, value in reading.items() if value is not None}
        given = DATASETS["manifest"](path=given, channels=channels, **stated)  # type: ignore[call-arg]
    if isinstance(given, Dataset):
        if len(people := given.chosen_subjects()) > 1:
            raise GpuemoError(f"A calibration is of one person, and this one lists {len(people)}.")
        yield from given.load(people[0])
    elif isinstance(given, list | tuple):
        for one in given:
            yield from for_calibration(one, channels, baseline, classes, **reading)
    elif isinstance(given, Trial) or is_epochs(given) or not classes:
        for own in pieces_of(given, channels, (None, None, baseline), **reading):
            yield from own
    else:
        recording = _recording(given, channels, reading)
        whole = recording.cut(None, None, baseline)
        if not {one.description for one in marks_of(recording, classes)} & set(classes):
            yield from whole
            return
        for trial in cut_at_events(recording, {label: label for label in classes}, None, 1):
            yield replace(trial, baseline=whole[0].baseline) if baseline else trial


def _recording(given: Any, channels: Sequence[str], reading: dict[str, Any]) -> Recording:
    if isinstance(given, str | PathLike):
        return read_recording(given, channels=channels, **reading)
    if is_raw(given):
        return read_raw(given, channels, reading.get("unit"))
    if not isinstance(given, Recording):
        raise GpuemoError(
            f"Give a path, Recording, Trial, or MNE Raw or Epochs; got {type(given).__name__}. An "
            "array becomes a Trial with its rate and its channels' names."
        )
    units.question([given.data], given.source or "The recording")
    return given


def _in_microvolts(trial: Trial, unit: str | None) -> Trial:
    if (factor := units.factor_given(unit or "uV")) != 1:
        baseline = None if trial.baseline is None else factor * trial.baseline
        trial = replace(trial, data=factor * trial.data, baseline=baseline)
    units.question([trial.data], "The trial")
    return trial
