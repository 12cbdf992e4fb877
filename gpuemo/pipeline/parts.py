"""The fitted parts of a model, and the folder that holds them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from gpuemo.core.errors import GpuemoError, replay
from gpuemo.core.settings import build_named
from gpuemo.core.typing import Array, Json
from gpuemo.data import Trial
from gpuemo.methods import Context
from gpuemo.models import CLASSIFIERS, Classifier
from gpuemo.pipeline.encoding import encode_trials
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.digests import versions
from gpuemo.store.estimators import load_estimators, save_estimators
from gpuemo.store.files import read_versioned, staged, write_json

FORMAT_VERSION = 1
MODEL = "model.json"


@dataclass(frozen=True, eq=False)
class Part:
    """One method, fitted. `kept` says which of the trials' windows to use."""

    recipe: Recipe
    context: Context
    steps: list[Any]
    classifier: Classifier
    #: The step that centres one person, once it is calibrated.
    person: Any = None

    def calibrated(self, trials: Sequence[Trial], kept: Array) -> "Part":
        person = self.recipe.method.personal(self.context).fit(self._encoded(trials)[kept])
        return replace(self, person=person)

    def probabilities(self, trials: Sequence[Trial], kept: Array) -> Array:
        values = self._encoded(trials)[kept]
        if self.recipe.normalize:
            person = self.person or self.recipe.method.personal(self.context).fit(values)
            values = person.transform(values).astype(np.float32)
        for step in self.steps:
            values = step.transform(values)
        return self.classifier.predict_proba(values.astype(np.float32))

    def _encoded(self, trials: Sequence[Trial]) -> Array:
        sfreq = self.context.sfreq
        entries = encode_trials(self.recipe.for_new_recordings(sfreq), self.context, trials)
        for entry in entries:
            replay(entry.journal)
        encoded = [entry.values["features"] for entry in entries]
        expected = (self.steps[0] if self.steps else self.classifier).n_features_in_
        is_whole = self.recipe.method.needs_equal_lengths
        if is_whole and any(part.shape[1] != expected for part in encoded):
            raise GpuemoError(
                "This model compares whole trials sample by sample, so it needs exactly "
                f"{self.context.shortest / sfreq:g} s; {trials[0].title} has "
                f"{trials[0].data.shape[1] / trials[0].sfreq:g} s. Give start and stop."
            )
        return np.concatenate(encoded)


def save_parts(
    recipe: Recipe, context: Context, parts: Sequence[Part], folder: Path, overwrite: bool
) -> None:
    described = [{"data": asdict(one.context), "recipe": one.recipe.describe()} for one in parts]
    fitted = [{"steps": p.steps, "classifier": p.classifier, "person": p.person} for p in parts]
    description = {
        "format_version": FORMAT_VERSION,
        "classes": list(map(str, parts[0].classifier.classes_)),
        "data": asdict(context),
        "recipe": recipe.describe(),
        **({"members": described} if recipe.members else {}),
        "versions": versions(),
    }
    with staged(folder, overwrite, MODEL) as draft:
        save_estimators(fitted if recipe.members else fitted[0], draft)
        write_json(draft / MODEL, description)


def load_parts(folder: Path, backend: str) -> tuple[Recipe, Context, list[Part]]:
    description = read_versioned(folder / MODEL, "saved model", FORMAT_VERSION)
    fitted = _load_fitted(folder, description.get("versions", {}))
    try:
        recipe, context = _settings(description, backend)
        _move(fitted, recipe.backend)
        if not recipe.members:
            return recipe, context, [Part(recipe, context, **fitted)]
        members = zip(description["members"], fitted, strict=True)
        return recipe, context, [Part(*_settings(one, backend), **own) for one, own in members]
    except (KeyError, TypeError) as error:
        raise GpuemoError(f"{folder / MODEL} is damaged ({error!r}).") from error


def _load_fitted(folder: Path, written_with: Json) -> Any:
    try:
        return load_estimators(folder)
    except GpuemoError as error:
        theirs, ours = written_with.get("scikit-learn"), versions()["scikit-learn"]
        if theirs in (None, ours) or not any(folder.glob("*.skops")):
            raise
        raise GpuemoError(
            f"{error} It was saved with scikit-learn {theirs}, and this is {ours}. Trees do not "
            f"pass between all versions: pip install scikit-learn=={theirs}, or train it again."
        ) from error


def _settings(description: Json, backend: str) -> tuple[Recipe, Context]:
    # The fitted classifiers have their own settings; those in the recipe may ask for a GPU.
    saved = description["recipe"]
    method = dict(saved["method"])
    if "members" in method:
        method["members"] = [one | {"classifier": None} for one in method["members"]]
    recipe = Recipe.build(**saved | {"method": method, "backend": backend, "classifier": None})
    if not recipe.members:
        recipe = replace(
            recipe, classifier=build_named(CLASSIFIERS, saved["classifier"], "classifier")
        )
    data = description["data"] | {"backend": recipe.backend}
    return recipe, Context(**data | {"channels": tuple(data["channels"])})


def _move(part: Any, backend: str) -> None:
    if isinstance(part, BaseEstimator) and hasattr(part, "backend"):
        part.backend = backend
        part = vars(part)
    if isinstance(part, dict | list):
        for child in part.values() if isinstance(part, dict) else part:
            _move(child, backend)
