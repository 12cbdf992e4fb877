"""Whose code a class or function is: gpuemo's, an installed library's, or the user's."""

import sys
from functools import cache
from pathlib import Path
from typing import Any

_INSTALL_FOLDERS = {"site-packages", "dist-packages"}


def module_of(code: Any) -> str:
    """The module that defines a class or function, or else the class of an object."""
    return getattr(code, "__module__", None) or type(code).__module__


def package_of(code: Any) -> str:
    return module_of(code).partition(".")[0]


def import_path(code: Any) -> str:
    return f"{module_of(code)}.{getattr(code, '__qualname__', None) or code.__name__}"


def is_ours(code: Any) -> bool:
    return package_of(code) == "gpuemo"


def is_library(module: str) -> bool:
    """Whether a module came with Python or was installed. An editable install is the user's."""
    package = module.partition(".")[0]
    if package == "gpuemo":
        return True
    if (file := _file_of(module)) is None:
        return package in sys.stdlib_module_names
    return bool(_INSTALL_FOLDERS & set(file.parts)) or file.is_relative_to(_standard_library())


def installed_as(module: str) -> list[Any]:
    """What changes whenever a library is upgraded or installed again."""
    package = module.partition(".")[0]
    if package == "gpuemo":  # every key of the cache covers all of our source
        return []
    file = _file_of(module)
    written = file.stat().st_mtime_ns if file and file.exists() else None
    return [str(getattr(sys.modules.get(package), "__version__", sys.version)), written]


def _file_of(module: str) -> Path | None:
    for name in (module, module.partition(".")[0]):
        if isinstance(file := getattr(sys.modules.get(name), "__file__", None), str):
            return Path(file)
    return None


@cache
def _standard_library() -> Path:
    import json

    return Path(json.__file__).parents[1]
