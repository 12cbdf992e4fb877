"""A trained model: applied to new recordings, and calibrated on a new person."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, listing, notify, warning_once
from gpuemo.core.typing import Array, Json
from gpuemo.data import Trial
from gpuemo.data.readers.mne_objects import is_epochs
from gpuemo.models.fusion import fused
from gpuemo.pipeline.inputs import Times, for_calibration, pieces_of
from gpuemo.pipeline.member import Member
from gpuemo.pipeline.quality import range_of
from gpuemo.pipeline.recipe import Normalize, build_preprocessing
from gpuemo.pipeline.saving import FORMAT_VERSION, MODEL, open_model, save_model
from gpuemo.pipeline.screening import Screen, answers
from gpuemo.pipeline.stream import Stream, window_seconds
from gpuemo.store.trust import Trusted

__all__ = ["FORMAT_VERSION", "MODEL", "Model", "load_model"]

#: Fewer windows than this give a poor picture of a person.
_AMPLE_CALIBRATION = 10
_READING = {
    "baseline": "`[start, stop]` in seconds, for a model that was trained with baselines.",
    "reading": "`sfreq`, `unit` and so on, as `gpuemo.data.read_recording` takes them.",
}


@dataclass(frozen=True, eq=False)
class Model:
    """A trained method, as `gpuemo.train` and `gpuemo.load_model` return it.

    Examples
    --------
    >>> import gpuemo
    >>> model = gpuemo.train("de", "synthetic", normalize="subject", cache=False)
    >>> trials = gpuemo.data.DATASETS["synthetic"]().load("07")  # a person that it has not met
    >>> model.calibrate(trials[:4]).predict(trials[4]).predicted.tolist()
    ['calm', 'calm', 'calm', 'calm']
    """

    #: What model.json says of it.
    _description: Json
    _members: Sequence[Member]

    @property
    def classes(self) -> list[str]:
        """The labels that it can predict."""
        return list(map(str, self._description["classes"]))

    @property
    def channels(self) -> list[str]:
        """The channels that a recording must have."""
        return list(self._members[0].context.channels)

    @property
    def sfreq(self) -> float:
        """The rate, in Hz, to which it resamples a recording."""
        return self._members[0].context.sfreq

    @takes(folder="A new or empty folder.", overwrite="Replace a model that is already there.")
    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the model, with its calibration if it has one."""
        save_model(self._description, self._members, Path(folder), overwrite)

    @takes(
        _READING,
        recordings="One recording or a list, each as `predict` takes it, or a manifest. Together "
        "they should cover the states that the person will be in.",
        labels="Whether to use their labels too: those of Trials, of Epochs or of a manifest, or "
        "annotations that are named as the classes. By default, as `calibration_labels` was in "
        "training.",
    )
    def calibrate(
        self,
        recordings: Any,
        *,
        labels: bool | None = None,
        baseline: Sequence[float] | None = None,
        **reading: Any,
    ) -> "Model":
        """Centre the model on one person, and with labels, add a small classifier of their own.

        Returns
        -------
        Model
            A copy for that person. This model stays as it is.
        """
        self._check_centres()
        if labels is None:
            labels = self._description["recipe"].get("calibration_labels", False)
        with warning_once():
            classes = self.classes if labels else []
            given = list(for_calibration(recordings, self.channels, baseline, classes, **reading))
            if not given:
                raise GpuemoError("Give at least one recording to calibrate on.")
            windows = self._screen.windows_of(given, is_calibration=True)
            kept = windows.is_kept & windows.is_eeg
            if kept.sum() < 2:
                raise GpuemoError(
                    f"Calibration needs two windows of EEG or more; these have {kept.sum()}."
                )
            if kept.sum() < _AMPLE_CALIBRATION:
                notify(
                    f"The calibration has only {kept.sum()} windows; a minute or more is better."
                )
            known = self._known_labels(windows.labels[kept]) if labels else None
            members = [one.calibrated(windows.trials, kept, known) for one in self._members]
        levels = {"calibration_levels": range_of(compress(windows.qualities, kept))}
        return Model(self._description | levels, members)

    @takes(
        _READING,
        recording="A path, a `Recording`, a `Trial`, an MNE Raw or Epochs, or a list of those.",
        start="Where to begin, in seconds.",
        stop="Where to end, in seconds.",
    )
    def predict(
        self,
        recording: Any,
        *,
        start: float | None = None,
        stop: float | None = None,
        baseline: Sequence[float] | None = None,
        **reading: Any,
    ) -> pd.DataFrame:
        """Label each window of a recording.

        Returns
        -------
        pandas.DataFrame
            A row for each window: `start` and `stop` in seconds, `predicted`, and `p_<class>`. A
            window that holds no EEG, as when the headset is off, has NaN for those. For Epochs, a
            column `epoch` comes first, and for a list, `recording`; both count from 0.
        """
        if not isinstance(recording, list | tuple):
            return self._predict_one(recording, (start, stop, baseline), reading)
        if not recording:
            raise GpuemoError("Give at least one recording to label.")
        with warning_once():
            tables = [self._predict_one(one, (start, stop, baseline), reading) for one in recording]
        return (
            pd.concat(dict(enumerate(tables)), names=["recording"])
            .reset_index(0)
            .reset_index(drop=True)
        )

    @takes(
        sfreq="The rate of the samples that will be pushed, in Hz; by default the model's.",
        channels="The name of each of their rows, by default the model's channels. Others are "
        "ignored.",
        step="The seconds from the end of one window to the end of the next.",
        unit="The unit of the samples: `V`, `mV`, `uV` or `nV`.",
    )
    def stream(
        self,
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
        step: float = 1.0,
        *,
        unit: str = "uV",
    ) -> Stream:
        """Label EEG while it is being recorded.

        Returns
        -------
        Stream
            Its `push` takes the next samples, and returns the windows that they finish.
        """
        if self._normalize and not self._members[0].is_calibrated:
            raise GpuemoError(
                "This model centres each person, and a stream cannot wait for all of their EEG. "
                "Give calibration=FILES or record_calibration=SECONDS, or call calibrate first."
            )
        given = (
            self.sfreq if sfreq is None else sfreq,
            self.channels if channels is None else channels,
        )
        return Stream(self._members, self.classes, self._screen, *given, step, unit)

    def _check_centres(self) -> None:
        if not self._normalize:
            raise GpuemoError(
                "This model does not centre people, so it cannot be calibrated. "
                "Train it with normalize=subject or normalize=calibration."
            )

    def _predict_one(self, recording: Any, times: Times, reading: Json) -> pd.DataFrame:
        pieces = pieces_of(recording, self.channels, times, **reading)
        windows = self._screen.windows_of([trial for own in pieces for trial in own])
        if self._normalize and not self._members[0].is_calibrated:
            if self._normalize == "calibration":
                raise GpuemoError(
                    "This model must first be calibrated on the person: give calibration=FILES, "
                    "or call its calibrate method."
                )
            notify(
                "With no calibration, this recording is centred on itself, and so loses its state "
                "unless it holds all classes. Give calibration=FILES, or call calibrate."
            )
        probabilities = np.full((len(windows.spans), len(self.classes)), np.nan)
        if (is_used := windows.is_kept & windows.is_eeg).any():
            probabilities[is_used] = self._probabilities(windows.trials, is_used)
        table = answers(windows.spans, probabilities, self.classes)
        if is_epochs(recording):
            epochs = np.repeat(np.arange(len(pieces)), [len(own) for own in pieces])
            table.insert(0, "epoch", epochs[windows.origins])
        return table[windows.is_kept].reset_index(drop=True)

    def _probabilities(self, trials: Sequence[Trial], kept: Array) -> Array:
        return fused(one.probabilities(trials, kept, self.classes) for one in self._members)

    def _of_epochs(self, epochs: Sequence[Trial]) -> Array:
        """For each of some trials of one length, the mean probabilities of its windows."""
        windows = self._screen.windows_of(epochs)
        by_window = self._probabilities(windows.trials, windows.is_kept)
        return by_window.reshape(len(epochs), -1, len(self.classes)).mean(axis=1)

    def _known_labels(self, labels: Array) -> Array:
        """With empty text for a label that is none of the classes."""
        is_known, found = np.isin(labels, self.classes), set(labels) - {""}
        if len(found & set(self.classes)) < 2:
            raise GpuemoError(
                f"A labelled calibration needs two of the classes {listing(self.classes)}; this "
                f"one has {listing(sorted(found)) or 'no labels'}. Give a manifest, or "
                "annotations of those names, or set calibration_labels=false (in Python, "
                "labels=False)."
            )
        if unknown := sorted(found - set(self.classes)):
            notify(f"The model has no class {listing(unknown)}, so those windows only centre.")
        if lacking := [label for label in self.classes if label not in found]:
            notify(f"The calibration lacks {listing(lacking)}, which is left to the general model.")
        return np.where(is_known, labels, "")

    @property
    def _normalize(self) -> Normalize:
        return self._members[0].recipe.normalize

    @property
    def _screen(self) -> Screen:
        first, trained_on = self._members[0], self._description.get("signal", {})
        # The run's own preprocessing decides the windows that all members get.
        steps = build_preprocessing(self._description["recipe"]["preprocess"])
        recipe = replace(first.recipe, preprocess=steps).for_new_recordings(self.sfreq)
        levels = trained_on.get("levels")
        return Screen(
            first.context,
            recipe.method.windows(self.sfreq),
            recipe.preprocess,
            levels,
            self._description.get("calibration_levels") if self._normalize else levels,
            trained_on.get("flat", []),
        )


def check_recorded_calibration(model: Model, seconds: float) -> None:
    """Refuse now what would fail once so many seconds of each class had been recorded."""
    model._check_centres()
    if seconds < (window := window_seconds(model._members, model._screen)):
        raise GpuemoError(f"record_calibration must hold a window, {window:g} s; got {seconds:g}.")


@takes(
    folder="A folder that `gpuemo.train` or `Model.save` wrote.",
    backend="Where it is to run, whichever back end trained it: `auto`, `cuda`, `cpu` or `numpy`.",
    trust="For a model with code of your own or of another library: those classes and functions, "
    "or their import paths. True trusts whatever the file names. The error lists what is needed.",
)
def load_model(folder: str | PathLike[str], *, backend: str = "auto", trust: Trusted = ()) -> Model:
    """Open a saved model. That runs no code but gpuemo's, and what you trust.

    Returns
    -------
    Model
        Ready to `predict`, or to `calibrate`.

    Examples
    --------
    >>> import gpuemo, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = gpuemo.train("de", "synthetic", cache=False, output=folder)
    ...     load_model(folder).classes
    ['calm', 'tense']
    """
    return Model(*open_model(Path(folder), backend, trust))
