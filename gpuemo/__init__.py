"""Emotion recognition from EEG by nonlinear dynamics."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpuemo.errors import GpuemoError, GpuemoWarning

if TYPE_CHECKING:
    from gpuemo.api import evaluate, extract, load_model, train

__version__ = "0.1.0"
__all__ = ["GpuemoError", "GpuemoWarning", "evaluate", "extract", "load_model", "train"]

_PACKAGES = {"data", "evaluation", "features", "methods", "models", "ops", "report", "selection"}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `gpuemo --help` does not wait for the scientific stack.
    if name in _PACKAGES:
        return import_module(f"gpuemo.{name}")
    if name in __all__:
        return getattr(import_module("gpuemo.api"), name)
    raise AttributeError(f"module 'gpuemo' has no attribute {name!r}")
