"""A trained model: applied to new recordings, and calibrated on a new person."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, notify, warning_once
from gpuemo.core.typing import Array, Json
from gpuemo.data import Preprocessing, Recording, Trial, read_recording
from gpuemo.data.readers import read_raw
from gpuemo.data.windows import Windows
from gpuemo.models.fusion import fused
from gpuemo.pipeline.member import Member
from gpuemo.pipeline.recipe import Normalize, build_preprocessing
from gpuemo.pipeline.saving import FORMAT_VERSION, MODEL, open_model, save_model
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
        recordings="One recording or a list, each as `predict` takes it. They need no labels, but "
        "together they should cover the states that the person will be in.",
    )
    def calibrate(
        self, recordings: Any, *, baseline: Sequence[float] | None = None, **reading: Any
    ) -> "Model":
        """Centre the model on one person.

        Returns
        -------
        Model
            A copy for that person. This model stays as it is.
        """
        if not self._normalize:
            raise GpuemoError(
                "This model does not centre people, so it cannot be calibrated. "
                "Train it with normalize=subject or normalize=calibration."
            )
        with warning_once():
            trials = [
                trial
                for one in (recordings if isinstance(recordings, list | tuple) else [recordings])
                for trial in self._stretches(one, None, None, baseline, reading)
            ]
            if not trials:
                raise GpuemoError("Give at least one recording to calibrate on.")
            kept = self._unspoilt(trials)
            if kept.sum() < 2:
                raise GpuemoError("Calibration needs two windows or more; these have one.")
            if kept.sum() < _AMPLE_CALIBRATION:
                notify(
                    f"The calibration has only {kept.sum()} windows; a minute or more is better."
                )
            return replace(self, _members=[one.calibrated(trials, kept) for one in self._members])

    @takes(
        _READING,
        recording="A path, a `Recording`, a `Trial` or an MNE Raw.",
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
            A row for each window: `start` and `stop` in seconds, `predicted`, and `p_<class>`.
        """
        trials = self._stretches(recording, start, stop, baseline, reading)
        kept = self._unspoilt(trials)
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
        probabilities = self._probabilities(trials, kept)
        windows, preprocess = self._windows, self._preprocess
        spans = [
            trial.onset
            + preprocess.time_shift(*_sizes(trial))
            + windows.spans(preprocess.output_length(*_sizes(trial))) / self.sfreq
            for trial in trials
        ]
        table = pd.DataFrame(np.concatenate(spans)[kept], columns=["start", "stop"])
        table["predicted"] = np.array(self.classes)[probabilities.argmax(axis=1)]
        table[[f"p_{label}" for label in self.classes]] = probabilities
        return table

    def _probabilities(self, trials: Sequence[Trial], kept: Array) -> Array:
        return fused(one.probabilities(trials, kept, len(self.classes)) for one in self._members)

    def _of_epochs(self, epochs: Sequence[Trial]) -> Array:
        """For each of some trials of one length, the mean probabilities of its windows."""
        by_window = self._probabilities(self._usable(list(epochs)), self._unspoilt(epochs))
        return by_window.reshape(len(epochs), -1, len(self.classes)).mean(axis=1)

    @property
    def _normalize(self) -> Normalize:
        return self._members[0].recipe.normalize

    @property
    def _windows(self) -> Windows:
        return self._members[0].recipe.method.windows(self.sfreq)

    @property
    def _preprocess(self) -> Preprocessing:
        """The run's own, which decides the windows that all members get."""
        steps = build_preprocessing(self._description["recipe"]["preprocess"])
        recipe = replace(self._members[0].recipe, preprocess=steps)
        return recipe.for_new_recordings(self.sfreq).preprocess

    def _stretches(
        self,
        recording: Any,
        start: float | None,
        stop: float | None,
        baseline: Sequence[float] | None,
        reading: dict[str, Any],
    ) -> list[Trial]:
        if isinstance(recording, Trial):
            if (start, stop, baseline) != (None, None, None):
                raise GpuemoError(
                    "A Trial is used whole, with its own baseline; give no times for it."
                )
            return self._usable([recording])
        if isinstance(recording, str | PathLike):
            recording = read_recording(recording, channels=self.channels, **reading)
        elif hasattr(recording, "annotations") and not isinstance(recording, Recording):
            recording = read_raw(recording, self.channels, reading.get("unit"))
        if not isinstance(recording, Recording):
            raise GpuemoError(
                f"Give a path, Recording, Trial or MNE Raw; got {type(recording).__name__}."
            )
        return self._usable(recording.cut(start, stop, baseline))

    def _usable(self, stretches: list[Trial]) -> list[Trial]:
        length = self._windows.length
        output_length = self._preprocess.output_length
        usable = [trial for trial in stretches if output_length(*_sizes(trial)) >= (length or 1)]
        if not usable:
            longest = max(trial.data.shape[1] / trial.sfreq for trial in stretches)
            raise GpuemoError(
                f"{stretches[0].title} is too short: its longest unbroken stretch lasts "
                f"{longest:g} s, and the model needs "
                f"{(length or self._members[0].context.shortest) / self.sfreq:g} s."
            )
        if n_short := len(stretches) - len(usable):
            notify(f"Left out {n_short} stretches that are too short for a window.")
        if usable[0].sfreq < self.sfreq:
            notify(
                f"The recording has {usable[0].sfreq:g} Hz and the model {self.sfreq:g} Hz. "
                "Resampling cannot restore the higher frequencies."
            )
        return [trial.with_channels(self.channels) for trial in usable]

    def _unspoilt(self, trials: Sequence[Trial]) -> Array:
        """Which windows pass the limits on artefacts that training had."""
        windows, preprocess = self._windows, self._preprocess
        if not (preprocess.reject or preprocess.flat):
            lengths = (preprocess.output_length(*_sizes(trial)) for trial in trials)
            return np.ones(sum(len(windows.spans(length)) for length in lengths), bool)
        spoilt = np.concatenate(
            [preprocess.spoilt(windows.cut(preprocess.apply(trial).data)) for trial in trials]
        )
        if spoilt.all():
            raise GpuemoError(f"Every window of {trials[0].title} is dropped as an artefact.")
        if spoilt.any():
            notify(f"Dropped {spoilt.sum()} of {len(spoilt)} windows as artefacts.")
        return ~spoilt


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


def _sizes(trial: Trial) -> tuple[int, int, float]:
    return trial.data.shape[1], trial.n_baseline, trial.sfreq
