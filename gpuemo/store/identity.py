"""What makes two objects the same model: their classes and parameters, and the user's code.

The user's code is read from memory and not from its file, since a notebook has no file, and a file
may have been edited since it was imported. It includes all that the code refers to by name.
"""

import dis
import inspect
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from gpuemo.core.origins import import_path, installed_as, is_library, module_of
from gpuemo.store.digests import digest

_PLAIN = (type(None), bool, int, float, str)


class Unstable(Exception):
    """Nothing can tell whether this object will be the same in the next run. It says why."""


def identity(*things: Any) -> str:
    """A digest that changes with anything that can change what these objects compute."""
    try:
        return digest(_Reader().read(things))
    except RecursionError:
        raise Unstable("it is nested too deeply") from None


class _Reader:
    """Turns objects into nested lists of plain values."""

    def __init__(self) -> None:
        #: By `id`, each object's turn. The object is kept so that no other gets its `id`.
        self._met: dict[int, tuple[int, Any]] = {}

    def read(self, thing: Any) -> Any:
        if isinstance(thing, str | os.PathLike):
            return _text(thing)
        if type(thing) in _PLAIN:
            return thing
        if isinstance(thing, bytes | bytearray):
            return digest(np.frombuffer(thing, np.uint8))
        if isinstance(thing, np.ndarray | np.generic):
            return self._array(np.asarray(thing))
        if type(thing) in (list, tuple):
            return [self.read(item) for item in thing]
        if isinstance(thing, set | frozenset):
            return sorted(map(identity, thing))
        if type(thing) is dict:
            return self._items(thing)
        if isinstance(thing, CodeType):
            return [thing.co_code.hex(), thing.co_names, self.read(thing.co_consts)]
        if id(thing) in self._met:
            return {"again": self._met[id(thing)][0]}
        self._met[id(thing)] = len(self._met), thing
        return self._once(thing)

    def _once(self, thing: Any) -> Any:
        if isinstance(thing, ModuleType):
            return self._module(thing)
        if isinstance(thing, type):
            return self._class(thing)
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if inner := _wrapped(thing):
            return [type(thing).__name__, self.read(inner)]
        if (torch := sys.modules.get("torch")) and torch.is_tensor(thing):
            values = thing.detach().cpu().double().numpy()
            return [str(thing.dtype), thing.requires_grad, digest(values)]
        return self._object(thing)

    def _array(self, array: Any) -> Any:
        return digest(array) if array.dtype.kind in "biuf" else self.read(array.tolist())

    def _items(self, mapping: Mapping[Any, Any]) -> Any:
        return {"items": [[self.read(key), self.read(value)] for key, value in mapping.items()]}

    def _module(self, module: ModuleType) -> Any:
        if is_library(module.__name__):
            return [module.__name__, installed_as(module.__name__)]
        return self._items({k: v for k, v in vars(module).items() if not k.startswith("__")})

    def _class(self, cls: type) -> Any:
        if is_library(module_of(cls)) and "<locals>" not in cls.__qualname__:
            return [import_path(cls), installed_as(module_of(cls))]
        own = {
            name: value
            for name, value in vars(cls).items()
            if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_"))
        }
        return [import_path(cls), self.read(cls.__bases__), self._items(own)]

    def _function(self, function: FunctionType) -> Any:
        home = function.__globals__.get("__name__", "")  # a decorator's, whatever it calls itself
        enclosed = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is still empty
                enclosed.append(cell.cell_contents)
        if is_library(home):
            is_its_own = is_library(module_of(function)) and "<" not in function.__qualname__
            return [import_path(function), installed_as(home), is_its_own or self.read(enclosed)]
        given = [function.__defaults__, function.__kwdefaults__, vars(function), enclosed]
        return self.read([function.__code__, given, dict(_named(function.__code__, function))])

    def _object(self, thing: Any) -> Any:
        """By what a copy of it would be made from."""
        if isinstance(thing, np.ufunc) or (inspect.isroutine(thing) and hasattr(thing, "__name__")):
            owner = getattr(thing, "__self__", None)
            return [import_path(thing), installed_as(module_of(thing)), self.read(owner)]
        try:
            recipe = thing.__reduce_ex__(4)
        except Exception as error:  # each kind of object refuses in its own way
            if isinstance(thing, Mapping):
                return self._items(thing)
            kind = type(thing).__name__
            raise Unstable(f"it uses a {kind}, which cannot be compared between runs") from error
        if isinstance(recipe, str):  # there is only one of it, which is known by this name
            return [self.read(type(thing)), recipe]
        return self.read([list(part) if isinstance(part, Iterator) else part for part in recipe])


def _text(text: str | os.PathLike[str]) -> Any:
    """Text that names a file, such as one of weights, changes when that file does."""
    with suppress(OSError, ValueError):
        if (path := Path(text)).suffix and path.is_file():
            return [str(text), path.stat().st_size, path.stat().st_mtime_ns]
    return str(text)


def _wrapped(thing: Any) -> list[Any]:
    """The functions inside a descriptor or a decorator."""
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, property):
        return [thing.fget, thing.fset]
    if isinstance(thing, cached_property):
        return [thing.func]
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    inner = getattr(thing, "__dict__", {}).get("__wrapped__")
    return [inner] if inner and is_library(module_of(type(thing))) else []


def _named(code: CodeType, function: FunctionType) -> Iterator[tuple[str, Any]]:
    """The globals that some code reads, and the modules that it imports as it runs."""
    steps, known = list(dis.get_instructions(code)), function.__globals__
    for index, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in known:
            yield step.argval, known[step.argval]
        elif step.opname == "IMPORT_NAME":
            level = [one.argval for one in steps[:index] if one.opname != "EXTENDED_ARG"][-2]
            with suppress(ImportError):  # the function has a way without it, or will say so itself
                name = resolve_name("." * level + step.argval, known.get("__package__"))
                yield f"import {name}", import_module(name)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _named(constant, function)
