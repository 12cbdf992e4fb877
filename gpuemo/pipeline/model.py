"""A trained model: saved as one folder, and applied to new recordings."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from gpuemo._lazy import lazy
from gpuemo._settings import build_named
from gpuemo._typing import Array
from gpuemo.data import Recording, Trial, read_recording
from gpuemo.data.readers.mne_formats import from_raw
from gpuemo.errors import GpuemoError, notify
from gpuemo.methods import Context
from gpuemo.models import CLASSIFIERS, Classifier
from gpuemo.pipeline.encoding import encode_trial, subject_scale
from gpuemo.pipeline.fitting import Fitter, Task
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.cache import versions
from gpuemo.store.estimators import load_estimators, save_estimators
from gpuemo.store.files import read_versioned, staged, write_json

FORMAT_VERSION = 1
MODEL = "model.json"


@dataclass(frozen=True, eq=False)
class Model:
    _recipe: Recipe
    _context: Context
    _steps: list[Any]
    _classifier: Classifier

    @property
    def classes(self) -> list[str]:
        return list(map(str, self._classifier.classes_))

    @property
    def channels(self) -> list[str]:
        return list(self._context.channels)

    @property
    def sfreq(self) -> float:
        return self._context.sfreq

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        description = {
            "format_version": FORMAT_VERSION,
            "classes": self.classes,
            "data": asdict(self._context),
            "recipe": self._recipe.describe(),
            "versions": versions(),
        }
        with staged(Path(folder), overwrite, MODEL) as draft:
            save_estimators({"steps": self._steps, "classifier": self._classifier}, draft)
            write_json(draft / MODEL, description)

    def predict(
        self,
        recording: Any,
        *,
        start: float | None = None,
        stop: float | None = None,
        baseline: Sequence[float] | None = None,
        **reading: Any,
    ) -> pd.DataFrame:
        """A row for each window: `start`, `stop`, `predicted`, and `p_<class>` for each class.

        `recording` is a path (with the options of `read_recording`), a `Recording`, a `Trial` or
        an MNE Raw. Times are in seconds; `baseline` is `[start, stop]`, for a model that uses one.
        """
        is_cut = isinstance(recording, Trial)
        if is_cut and (start, stop, baseline) != (None, None, None):
            raise GpuemoError("A Trial is used whole, with its own baseline; give no times for it.")
        stretches = (
            [recording] if is_cut else self._read(recording, reading).cut(start, stop, baseline)
        )
        trials = list(self._prepare(stretches))
        windows = self._recipe.method.windows(self.sfreq)
        spans = [trial.onset + windows.spans(trial.data.shape[1]) / self.sfreq for trial in trials]
        probabilities = self._probabilities(trials)
        table = pd.DataFrame(np.concatenate(spans), columns=["start", "stop"])
        table["predicted"] = np.array(self.classes)[probabilities.argmax(axis=1)]
        table[[f"p_{label}" for label in self.classes]] = probabilities
        return table

    def _read(self, recording: Any, reading: dict[str, Any]) -> Recording:
        if isinstance(recording, str | PathLike):
            recording = read_recording(recording, channels=self.channels, **reading)
        elif hasattr(recording, "annotations") and not isinstance(recording, Recording):
            recording = from_raw(recording, "The recording", self.channels)
        if not isinstance(recording, Recording):
            raise GpuemoError(
                f"Give a path, Recording, Trial or MNE Raw; got {type(recording).__name__}."
            )
        return recording

    def _prepare(self, stretches: list[Trial]) -> Iterator[Trial]:
        """Cropping chose which part of a training trial to use; a new recording is used whole."""
        windows = self._recipe.method.windows(self.sfreq)
        crop = self._recipe.preprocess.crop if windows.length is None else None
        preprocess, least = replace(self._recipe.preprocess, crop=crop), windows.length or 1
        usable = [
            trial
            for trial in stretches
            if preprocess.output_length(trial.data.shape[1], trial.n_baseline, trial.sfreq) >= least
        ]
        if not usable:
            longest = max(trial.data.shape[1] / trial.sfreq for trial in stretches)
            raise GpuemoError(
                f"{stretches[0].title} is too short: "
                f"its longest unbroken stretch lasts {longest:g} s, "
                "and the model needs "
                f"{(windows.length or self._context.shortest) / self.sfreq:g} s."
            )
        if len(usable) < len(stretches):
            notify(
                f"Left out {len(stretches) - len(usable)} stretches that are too short "
                "for a window."
            )
        if usable[0].sfreq < self.sfreq:
            notify(
                f"The recording has {usable[0].sfreq:g} Hz and the model {self.sfreq:g} Hz. "
                "Resampling cannot restore the higher frequencies."
            )
        return (preprocess.apply(trial.with_channels(self.channels)) for trial in usable)

    def _probabilities(self, trials: list[Trial]) -> Array:
        encoded = [encode_trial(self._recipe.method, trial, self._context) for trial in trials]
        expected = (self._steps[0] if self._steps else self._classifier).n_features_in_
        if any(part.shape[1] != expected for part in encoded):
            seconds = self._context.shortest / self.sfreq
            raise GpuemoError(
                "This model compares whole trials sample by sample, "
                f"so it needs exactly {seconds:g} s; "
                f"{trials[0].title} has {trials[0].data.shape[1] / self.sfreq:g} s. "
                "Give start and stop."
            )
        features = np.concatenate(encoded)
        if self._recipe.normalize:
            notify("The model standardises each person, so this recording should hold all classes.")
            mean, scale = subject_scale(lazy(features))
            features = ((features - mean) / scale).astype(np.float32)
        for step in self._steps:
            features = step.transform(features)
        return self._classifier.predict_proba(features.astype(np.float32))


def fit_model(fitter: Fitter) -> Model:
    everything = np.arange(len(fitter.rows))
    task = Task(everything, everything[:0], fitter.rows.label.to_numpy(), everything)
    represented = fitter.represent(task)
    recipe = replace(fitter.plan.recipe, method=represented.method)
    return Model(
        recipe, fitter.plan.context, represented.steps, fitter.classifier(task, represented)
    )


def load_model(folder: str | PathLike[str], *, backend: str = "auto") -> Model:
    """Open a saved model, to run on `backend` whichever one trained it."""
    folder = Path(folder)
    description = read_versioned(folder / MODEL, "saved model", FORMAT_VERSION)
    fitted = load_estimators(folder)
    try:
        # The fitted classifier has its own settings; the recipe's may ask for a GPU.
        recipe = Recipe.build(**description["recipe"] | {"backend": backend, "classifier": None})
        data = description["data"] | {"backend": recipe.backend}
        context = Context(**data | {"channels": tuple(data["channels"])})
        chosen = description["recipe"]["classifier"]
        recipe = replace(recipe, classifier=build_named(CLASSIFIERS, chosen, "classifier"))
        _move(fitted, recipe.backend)
        return Model(recipe, context, fitted["steps"], fitted["classifier"])
    except (KeyError, TypeError) as error:
        raise GpuemoError(f"{folder / MODEL} is damaged ({error!r}).") from error


def _move(part: Any, backend: str) -> None:
    if isinstance(part, BaseEstimator) and hasattr(part, "backend"):
        part.backend = backend
        part = vars(part)
    if isinstance(part, dict | list):
        for child in part.values() if isinstance(part, dict) else part:
            _move(child, backend)
