"""The methods. Each public module here defines one, and is found by its name."""

import pkgutil
from importlib import import_module

from gpuemo.methods._base import Context, Method, offer
from gpuemo.methods._evidence import Evidence

METHODS: dict[str, type[Method]] = {
    cls.name: cls
    for module in pkgutil.iter_modules(__path__)
    if not module.name.startswith("_")
    for cls in vars(import_module(f"{__name__}.{module.name}")).values()
    if isinstance(cls, type) and issubclass(cls, Method) and getattr(cls, "name", "") == module.name
}

__all__ = ["METHODS", "Context", "Evidence", "Method", "offer"]
