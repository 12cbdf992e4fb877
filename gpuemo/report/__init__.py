"""Figures and pages. Each `plot_` function returns a Matplotlib figure, which a notebook shows."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpuemo.report.drawing import plot_exhibit
    from gpuemo.report.figures import (
        plot_comparison,
        plot_confusion,
        plot_controls,
        plot_roc,
        plot_subjects,
        plot_timeline,
        plot_training,
    )

__all__ = [
    "plot_comparison",
    "plot_confusion",
    "plot_controls",
    "plot_exhibit",
    "plot_roc",
    "plot_subjects",
    "plot_timeline",
    "plot_training",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that printing a table does not wait for Matplotlib.
    if name not in __all__:
        raise AttributeError(f"module 'gpuemo.report' has no attribute {name!r}")
    module = "drawing" if name == "plot_exhibit" else "figures"
    return getattr(import_module(f"gpuemo.report.{module}"), name)
