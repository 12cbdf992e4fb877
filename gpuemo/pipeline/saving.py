"""The folder of a saved model."""

import tempfile
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gpuemo.backend.devices import resolve
from gpuemo.core.errors import GpuemoError
from gpuemo.core.origins import is_ours
from gpuemo.core.settings import build_named
from gpuemo.core.typing import Json
from gpuemo.estimators.base import Estimator
from gpuemo.methods import METHODS, Context, Method
from gpuemo.pipeline import migrations
from gpuemo.pipeline.member import Member
from gpuemo.pipeline.plan import Plan
from gpuemo.pipeline.recipe import Recipe, build_preprocessing
from gpuemo.store.digests import versions
from gpuemo.store.estimators import load_estimators, save_estimators
from gpuemo.store.files import read_versioned, staged, write_json
from gpuemo.store.trust import Trusted, Untrusted

FORMAT_VERSION = 2
MODEL = "model.json"


def describe_model(whole: Plan, members: Sequence[Plan]) -> Json:
    """What model.json says of a model, apart from its versions."""
    described = [{"data": asdict(one.context), "recipe": one.recipe.describe()} for one in members]
    return {
        "classes": sorted(whole.rows.label.unique()),
        "data": asdict(whole.context),
        "recipe": whole.recipe.describe() if whole.fused else described[0]["recipe"],
        "members": described,
    }


def save_model(description: Json, members: Sequence[Member], folder: Path, overwrite: bool) -> None:
    with staged(folder, overwrite, MODEL) as draft:
        save_estimators(
            [_content(one.recipe, one.steps) | {"personal": one.personal} for one in members], draft
        )
        newest = {"format_version": FORMAT_VERSION}
        write_json(draft / MODEL, newest | description | newest | {"versions": versions()})


def check_can_be_saved(recipe: Recipe, steps: Sequence[Any]) -> None:
    """By saving them to a folder that is then thrown away."""
    with tempfile.TemporaryDirectory() as folder:
        save_estimators(_content(recipe, steps), Path(folder))


def open_model(folder: Path, backend: str, trust: Trusted) -> tuple[Json, list[Member]]:
    description = read_versioned(folder / MODEL, "saved model", FORMAT_VERSION)
    backend, fitted = resolve(backend), _load_fitted(folder, description.get("versions", {}), trust)
    try:
        description, fitted = migrations.model(description, fitted)
        _move(fitted, backend)
        if not {"classes", "data", "recipe"} <= description.keys():
            raise KeyError("classes, data or recipe")
        pairs = zip(description["members"], fitted, strict=True)
        return description, [_member(one, backend, **own) for one, own in pairs]
    except (KeyError, TypeError) as error:
        raise GpuemoError(f"{folder / MODEL} is damaged ({error!r}).") from error


def _content(recipe: Recipe, steps: Sequence[Any]) -> Json:
    """One of the built-in methods is kept as its name and settings, in model.json."""
    method = recipe.method
    is_built_in = is_ours(type(method)) and type(method) in METHODS.values()
    return {
        "method": None if is_built_in else method.for_prediction(),
        "steps": list(steps),
        "classifier": recipe.classifier,
    }


def _load_fitted(folder: Path, written_with: Json, trust: Trusted) -> Any:
    try:
        return load_estimators(folder, trust)
    except Untrusted:
        raise
    except GpuemoError as error:
        theirs, ours = written_with.get("scikit-learn"), versions()["scikit-learn"]
        if theirs in (None, ours) or not any(folder.glob("*.skops")):
            raise
        raise GpuemoError(
            f"{error} It was saved with scikit-learn {theirs}, and this is {ours}. Trees do not "
            f"pass between all versions: pip install scikit-learn=={theirs}, or train it again."
        ) from error


def _member(
    description: Json,
    backend: str,
    method: Method | None,
    steps: list[Any],
    classifier: Any,
    personal: Any = None,
) -> Member:
    saved, data = description["recipe"], description["data"]
    method = method or build_named(METHODS, saved["method"], "method")
    preprocess = build_preprocessing(migrations.preprocessing(method, saved["preprocess"]))
    run = saved["normalize"], saved["seed"], backend, saved.get("calibration_seconds")
    recipe = Recipe(saved["method"]["name"], method, classifier, preprocess, *run)
    context = Context(**data | {"channels": tuple(data["channels"]), "backend": backend})
    return Member(recipe, context, steps, personal)


def _move(part: Any, backend: str) -> None:
    if isinstance(part, Estimator) and hasattr(part, "backend"):
        part.backend = backend
    if hasattr(part, "get_params"):
        part = vars(part)
    if isinstance(part, dict | list | tuple):
        for child in part.values() if isinstance(part, dict) else part:
            _move(child, backend)
