"""Which classes and functions a saved model may use: harmless ones, and those the user trusts."""

import hashlib
import inspect
import pkgutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from gpuemo.core.errors import GpuemoError, first_line
from gpuemo.core.origins import import_path, is_library, module_of

Trusted = bool | Sequence[Any]


class Untrusted(GpuemoError):
    """A model needs code that the user has not vouched for."""


class Trust:
    """From the name in a file to the code. Only a name that the user gave is ever imported."""

    def __init__(self, trusted: Trusted = ()) -> None:
        self._everything = trusted is True
        if isinstance(trusted, str) or callable(trusted):
            trusted = [trusted]
        given = () if isinstance(trusted, bool) else trusted
        self._names = {one for one in given if isinstance(one, str)}
        self._given = [_code_of(one) for one in given if not isinstance(one, str)]

    def check(self, names: Iterable[str]) -> None:
        if not (missing := sorted({name for name in names if not self._allows(name)})):
            return
        shown = [name.replace("__main__.", "MODULE.") for name in missing]
        raise Untrusted(
            f"This model uses code that is not gpuemo's: {', '.join(missing)}. Loading runs that "
            "code, so you must vouch for it. In Python, pass those classes and functions, or their "
            "names: load_model(folder, trust=[...]). On the command line, add "
            f"'trust=[{','.join(shown)}]'. If you made the model yourself, trust=true will do."
        )

    def find(self, name: str) -> Any:
        self.check([name])
        if found := _harmless(name) or self._passed(name):
            return found
        source = next((one for one in sorted(self._names) if _stands_for(one, name)), name)
        try:
            return pkgutil.resolve_name(name if name in self._names else source)
        except (ImportError, AttributeError, ValueError) as error:
            raise Untrusted(
                f"This model needs {source}, which cannot be imported here ({first_line(error)}). "
                "Run it beside that file, or pass the class or function itself in trust=[...]."
            ) from None

    def _allows(self, name: str) -> bool:
        is_named = any(_stands_for(one, name) for one in self._names)
        return bool(self._everything or is_named or self._passed(name) or _harmless(name))

    def _passed(self, name: str) -> Any:
        """The user's own code may have moved to another module since, as from a notebook."""
        exact = (one for one in self._given if import_path(one) == name)
        own = (one for one in self._given if not is_library(module_of(one)))
        return next(exact, None) or next((one for one in own if one.__name__ == _last(name)), None)


def source_digest(code: Any) -> str | None:
    """Of the user's own class or function, where its text can be found."""
    if not is_library(module_of(code)):
        with suppress(OSError, TypeError):
            return hashlib.blake2b(inspect.getsource(code).encode(), digest_size=8).hexdigest()
    return None


def _code_of(thing: Any) -> Any:
    return thing if hasattr(thing, "__name__") else type(thing)


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _stands_for(given: str, saved: str) -> bool:
    """A script's or a notebook's code can only be imported under another module's name."""
    return given == saved or (saved.startswith("__main__.") and _last(given) == _last(saved))


def _harmless(name: str) -> Any:
    """scikit-learn's estimators, torch's layers, and NumPy's types and elementwise functions."""
    if name.startswith("sklearn."):
        return _scikit_estimators().get(name)
    if name.startswith("torch.nn.modules."):
        layers = import_module("torch.nn.modules")
        found = getattr(layers, _last(name), None) or getattr(layers.linear, _last(name), None)
        return found if inspect.isclass(found) and import_path(found) == name else None
    if name == f"numpy.{_last(name)}":
        found = vars(np).get(_last(name))
        is_type = inspect.isclass(found) and issubclass(found, np.number)
        return found if is_type or isinstance(found, np.ufunc) else None
    return {"builtins.float": float, "builtins.int": int}.get(name)


@cache
def _scikit_estimators() -> dict[str, type]:
    from sklearn.utils import all_estimators

    return {import_path(cls): cls for _, cls in all_estimators()}
