"""Emotion recognition from EEG by nonlinear dynamics."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpuemo.core import errors, exhibits
from gpuemo.core.errors import GpuemoError, GpuemoWarning

if TYPE_CHECKING:
    from gpuemo.api import MethodClassifier, evaluate, extract, load_model, train

__version__ = "0.2.0"
__all__ = [
    "GpuemoError",
    "GpuemoWarning",
    "MethodClassifier",
    "evaluate",
    "extract",
    "load_model",
    "train",
]

# Programs import these two from the root.
sys.modules.update({"gpuemo.errors": errors, "gpuemo.exhibits": exhibits})

_PACKAGES = {"data", "evaluation", "features", "methods", "models", "ops", "report", "selection"}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `gpuemo --help` does not wait for the scientific stack.
    if name in _PACKAGES:
        return import_module(f"gpuemo.{name}")
    if name in __all__:
        return getattr(import_module("gpuemo.api"), name)
    raise AttributeError(f"module 'gpuemo' has no attribute {name!r}")
