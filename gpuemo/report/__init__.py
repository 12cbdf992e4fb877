"""Figures and pages. Each `plot_` function returns a Matplotlib figure, which a notebook shows."""

from gpuemo.report.drawing import plot_exhibit
from gpuemo.report.figures import (
    plot_comparison,
    plot_confusion,
    plot_roc,
    plot_subjects,
    plot_timeline,
)

__all__ = [
    "plot_comparison",
    "plot_confusion",
    "plot_exhibit",
    "plot_roc",
    "plot_subjects",
    "plot_timeline",
]
