"""The look that all figures share. Nothing here touches pyplot or the user's settings."""

import io
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

Parameters = ParamSpec("Parameters")

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#555555", "#f0e442")
GREY = "#888888"
DPI = 130
_LONGEST_LABEL = 32
_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # a label with dollar signs is still just text
}


class Picture(Figure):
    """A figure that a notebook can show without pyplot."""

    def _repr_png_(self) -> bytes:
        return as_png(self)


def styled(plot: Callable[Parameters, Figure]) -> Callable[Parameters, Figure]:
    @wraps(plot)
    def wrapper(*arguments: Parameters.args, **options: Parameters.kwargs) -> Figure:
        with mpl.rc_context(_STYLE):
            return plot(*arguments, **options)

    return wrapper


def panels(
    count: int = 1, width: float = 5.6, height: float = 3.0, columns: int = 3
) -> tuple[Figure, list[Any]]:
    """A figure with `count` axes, each of this size in inches."""
    columns = 2 if count == 4 else min(count, columns)
    rows = -(-count // columns)
    figure = Picture((width * columns, height * rows), DPI, layout="constrained")
    axes = list(np.ravel(figure.subplots(rows, columns)))
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def short(label: object) -> str:
    text = str(label)
    text = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
    return f" {text}" if text.startswith("_") else text  # legends hide what starts with "_"


def as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables still spell it right
        # `savefig` would draw it twice.
        FigureCanvasAgg(figure).print_png(buffer, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()
