"""Build the dataclasses that hold settings from plain mappings, such as a config or saved JSON."""

import dataclasses
import types
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from os import PathLike
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from gpuemo.core.errors import GpuemoError, check_choice
from gpuemo.core.origins import import_path

Settings = TypeVar("Settings")

_WORDS = {
    type(None): "null",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    Sequence: "a list",
    Mapping: "a mapping",
}


def build(cls: type[Settings], values: Mapping[str, Any], section: str) -> Settings:
    """`cls(**values)`, with a helpful error for an unknown key or a value of the wrong kind."""
    return cls(**_checked(cls, values, section))


def changed(settings: Settings, values: Mapping[str, Any], section: str) -> Settings:
    """A copy of some settings with other values, which are checked as `build` checks them."""
    return dataclasses.replace(settings, **_checked(type(settings), values, section))  # type: ignore[type-var]


def build_named(classes: Mapping[str, type[Settings]], spec: Any, section: str) -> Settings:
    """From a name, from a mapping with a `name` and settings, or from a finished instance."""
    if isinstance(spec, tuple(classes.values())):
        return cast(Settings, spec)
    values = dict(spec) if isinstance(spec, Mapping) else {"name": spec}
    name: Any = values.pop("name", None)
    if (path := values.pop("class", None)) and path not in map(import_path, classes.values()):
        raise GpuemoError(f"This {section} only describes {path}. Give the object itself.")
    check_choice(section, name, classes)
    return build(classes[name], values, section)


def _checked(cls: type, values: Mapping[str, Any], section: str) -> Mapping[str, Any]:
    hints = get_type_hints(cls)
    known = [field.name for field in dataclasses.fields(cls)]
    for key, value in values.items():
        check_choice(f"A setting of {section}", key, known)
        if not _fits(value, hints[key]):
            raise GpuemoError(f"{section}.{key} must be {_describe(hints[key])}; got {value!r}.")
    return values


def plain(value: Any) -> Any:
    """Nested values as the types that JSON has."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, PathLike):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _fits(value: Any, hint: Any) -> bool:
    origin, options = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        return any(_fits(value, option) for option in options)
    if origin is Literal:
        return any(value == option and type(value) is type(option) for option in options)
    if origin is Sequence:
        return isinstance(value, list | tuple | range) and all(_fits(v, options[0]) for v in value)
    if hint in (int, float):
        return isinstance(value, Integral if hint is int else Real) and not isinstance(value, bool)
    return hint is Any or isinstance(value, origin or hint)


def _describe(hint: Any) -> str:
    origin, options = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        return " or ".join(dict.fromkeys(_describe(option) for option in options))
    if origin is Literal:
        return " or ".join(str(option).lower() for option in options)
    if origin is Sequence and options[0] is not Any:
        return f"a list (each {_describe(options[0])})"
    return _WORDS.get(origin or hint, "text")
