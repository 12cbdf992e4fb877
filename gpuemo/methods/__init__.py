"""The methods. Each public module here defines one, and is found by its name."""

import pkgutil
from importlib import import_module

from gpuemo.methods._base import Method
from gpuemo.methods._context import Context
from gpuemo.methods._evidence import Evidence
from gpuemo.methods._offers import offer
from gpuemo.methods._own import OwnClassifier as OwnClassifier  # saved models hold these
from gpuemo.methods._own import OwnFeatures as OwnFeatures
from gpuemo.methods._own import from_estimator, from_function, from_module

METHODS: dict[str, type[Method]] = {
    cls.name: cls
    for module in pkgutil.iter_modules(__path__)
    if not module.name.startswith("_")
    for cls in vars(import_module(f"{__name__}.{module.name}")).values()
    if isinstance(cls, type) and issubclass(cls, Method) and getattr(cls, "name", "") == module.name
}

__all__ = [
    "METHODS",
    "Context",
    "Evidence",
    "Method",
    "from_estimator",
    "from_function",
    "from_module",
    "offer",
]
