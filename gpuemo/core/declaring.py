"""Declare a setting once, with its default and its meaning.

The constructor, the docstring, the config file, `--help` and the reference all come from that.
"""

import dataclasses
import inspect
import re
import textwrap
import types
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import (
    Any,
    Literal,
    NamedTuple,
    TypeVar,
    Union,
    dataclass_transform,
    get_args,
    get_origin,
)

Class = TypeVar("Class", bound=type)
Documented = TypeVar("Documented", bound=Callable[..., Any])

_SECTION = re.compile(r"^\w[\w ]*\n-{3,}$", re.MULTILINE)


class Setting(NamedTuple):
    kind: Any
    default: Any
    meaning: str


def setting(default: Any, meaning: str) -> Any:
    """A dataclass field that knows what it means."""
    metadata = {"meaning": meaning}
    if isinstance(default, dict):
        return dataclasses.field(default_factory=default.copy, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def setting_of(cls: type, name: str, default: Any = dataclasses.MISSING) -> Any:
    """A field with the meaning of another class's setting, and unless given, with its default."""
    theirs = declared(cls)[name]
    return setting(theirs.default if default is dataclasses.MISSING else default, theirs.meaning)


def declared(cls: type) -> dict[str, Setting]:
    """A class's settings. One that only changes a default keeps the meaning from its parent."""
    meanings = {
        name: field.metadata["meaning"]
        for parent in reversed(cls.__mro__)
        for name, field in vars(parent).get("__dataclass_fields__", {}).items()
        if "meaning" in field.metadata
    }
    return {
        field.name: Setting(
            field.type,
            field.default_factory() if callable(field.default_factory) else field.default,
            meanings[field.name],
        )
        for field in dataclasses.fields(cls)
        if field.name in meanings
    }


@dataclass_transform(kw_only_default=True, frozen_default=True)
def settings(cls: Class) -> Class:
    """A frozen dataclass of settings, whose docstring lists them."""
    dataclasses.dataclass(frozen=True, kw_only=True)(cls)
    return with_parameters(cls, declared(cls))


def with_parameters(target: Documented, parameters: Mapping[str, Setting]) -> Documented:
    """Put a numpydoc section into the docstring, before those that it already has."""
    text = inspect.cleandoc(target.__doc__ or "")
    split = match.start() if (match := _SECTION.search(text)) else len(text)
    section = "Parameters\n----------\n" + "".join(_entries(parameters)) if parameters else ""
    target.__doc__ = "\n\n".join(
        part.strip() for part in (text[:split], section, text[split:]) if part
    )
    return target


def takes(*sources: Mapping[str, str], **own: str) -> Callable[[Documented], Documented]:
    """Document a function's parameters, with meanings that it shares and meanings of its own."""
    meanings = {name: meaning for source in (*sources, own) for name, meaning in source.items()}

    def document(function: Documented) -> Documented:
        signature = inspect.signature(function).parameters
        parameters = {
            name: Setting(one.annotation, one.default, meanings[name])
            for name, one in signature.items()
            if name != "self"
        }
        return with_parameters(function, parameters)

    return document


def _entries(parameters: Mapping[str, Setting]) -> Iterable[str]:
    for name, (kind, default, meaning) in parameters.items():
        is_required = default in (inspect.Parameter.empty, dataclasses.MISSING)
        yield f"{name} : {_kind_in_words(kind)}{'' if is_required else f', default={default!r}'}\n"
        yield textwrap.fill(meaning, 92, initial_indent="    ", subsequent_indent="    ") + "\n"


def _kind_in_words(kind: Any) -> str:
    origin, options = get_origin(kind), get_args(kind)
    if origin in (Union, types.UnionType):
        return " or ".join(dict.fromkeys(map(_kind_in_words, options)))
    if origin is Literal:
        return " or ".join(map(repr, options))
    words = {Sequence: "list", Iterable: "list", Mapping: "dict", PathLike: "path", Any: "object"}
    known = origin or kind
    return "None" if kind is type(None) else words.get(known, getattr(known, "__name__", "object"))
