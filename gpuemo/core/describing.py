"""Any model's name and settings as plain values, for configs and reports alone."""

import dataclasses
import inspect
import re
from collections.abc import Container, Mapping
from functools import partial
from typing import Any

from gpuemo.core.origins import import_path, is_library, is_ours, module_of
from gpuemo.core.settings import plain
from gpuemo.core.typing import Json

_MOST_VALUES = 64


def title_of(thing: Any) -> str:
    """A subclass of one of our classes does not inherit its name."""
    if isinstance(thing, partial):
        return title_of(thing.func)
    if inspect.isclass(thing) or hasattr(thing, "__name__"):
        return thing.__name__.replace("<lambda>", "function")
    if hasattr(type(thing), "named_steps"):  # a pipeline
        return "+".join(title_of(step) for _, step in thing.steps if hasattr(step, "fit"))
    namer = next((cls for cls in type(thing).__mro__ if "name" in vars(cls)), None)
    if namer and is_ours(namer) == is_ours(type(thing)) and isinstance(thing.name, str):
        return thing.name
    return type(thing).__name__


def unique(title: str, taken: Container[str]) -> str:
    """The title, with a number if it is taken."""
    candidate, number = title, 1
    while candidate in taken:
        number += 1
        candidate = f"{title}_{number}"
    return candidate


def describe(thing: Any) -> Json:
    """For our own classes, the mapping from which `build` or `build_named` makes them again."""
    if not is_ours(type(thing)):
        return {"name": title_of(thing), "class": import_path(_code_of(thing))} | _settings(thing)
    return ({"name": title_of(thing)} if hasattr(thing, "name") else {}) | _settings(thing)


def _code_of(thing: Any) -> Any:
    if isinstance(thing, partial):
        return _code_of(thing.func)
    return thing if hasattr(thing, "__name__") else type(thing)


def _settings(thing: Any) -> Json:
    if isinstance(thing, partial):
        found = dict(enumerate(thing.args)) | thing.keywords
    elif inspect.isfunction(thing) and not is_library(module_of(thing)):
        enclosed = inspect.getclosurevars(thing).nonlocals.items()
        found = {name: value for name, value in enclosed if isinstance(value, str | int | float)}
    elif hasattr(thing, "__name__"):
        found = {}
    elif dataclasses.is_dataclass(thing):
        fields = (field.name for field in dataclasses.fields(thing) if field.repr)
        return {name: _value(getattr(thing, name), nested=True) for name in fields}
    elif hasattr(thing, "get_params"):
        found = {name: value for name, value in thing.get_params().items() if name != "steps"}
    else:
        state = getattr(thing, "__dict__", {})
        found = {name: value for name, value in state.items() if not name.startswith("_")}
    return {
        f"{name}_" if name in ("name", "class") else str(name): _value(value)
        for name, value in found.items()
    }


def _value(value: Any, *, nested: bool = False) -> Any:
    """An object inside is described in full if `nested`, and otherwise only named."""
    if isinstance(value, Mapping):
        return {str(key): _value(item, nested=nested) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_value(item, nested=nested) for item in value]
    if isinstance(getattr(value, "shape", None), tuple):
        is_small = value.ndim < 2 and sum(value.shape) <= _MOST_VALUES and hasattr(value, "tolist")
        return _value(value.tolist()) if is_small else f"array{tuple(value.shape)}"
    if type(simple := plain(value)) in (type(None), bool, int, float, str):
        return simple
    if callable(value) or hasattr(value, "fit") or dataclasses.is_dataclass(value):
        return describe(value) if nested else title_of(value)
    return " ".join(re.sub(r" at 0x\w+", "", repr(value)).split())[:200]
