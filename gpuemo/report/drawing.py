"""Draw each kind of exhibit."""

from functools import singledispatch
from itertools import cycle, islice

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from gpuemo.core.declaring import takes
from gpuemo.core.exhibits import (
    Bars,
    ChannelPairs,
    Curves,
    Exhibit,
    Images,
    ScalpMaps,
    Scatter,
    Shapes,
)
from gpuemo.data.rows import natural_sorted
from gpuemo.report import scalp
from gpuemo.report.style import COLOURS, panels, short, styled

_PANEL = 2.8


@styled
@takes(exhibit="One of `Run.exhibits`.")
def plot_exhibit(exhibit: Exhibit) -> Figure:
    """One of a method's explanations.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig`.

    Examples
    --------
    >>> import gpuemo
    >>> run = gpuemo.evaluate("de", baselines=[], cache=False)
    >>> plot_exhibit(run.exhibits[0]).axes[0].get_xlabel()
    'mean, in standard deviations'
    """
    return _draw(exhibit)


@singledispatch
def _draw(exhibit: Exhibit) -> Figure:
    raise TypeError(f"There is no way to draw {type(exhibit).__name__}.")


@_draw.register
def _images(exhibit: Images) -> Figure:
    figure, axes = panels(len(exhibit.panels), _PANEL, _PANEL)
    for axis, (title, image) in zip(axes, exhibit.panels.items(), strict=True):
        axis.imshow(image, cmap="viridis", interpolation="nearest")
        axis.set_title(short(title))
        axis.set_axis_off()
    return figure


@_draw.register
def _shapes(exhibit: Shapes) -> Figure:
    figure, axes = panels(len(exhibit.panels), _PANEL, _PANEL)
    for axis, (title, points), colour in zip(
        axes, exhibit.panels.items(), cycle(COLOURS), strict=False
    ):
        axis.plot(
            *points.T,
            "-" if exhibit.joined else ".",
            color=colour,
            linewidth=0.3,
            markersize=1.2,
            markeredgewidth=0,
        )
        axis.set_title(short(title))
        axis.set_aspect("equal", "datalim")
        axis.set_axis_off()
    return figure


@_draw.register
def _scatter(exhibit: Scatter) -> Figure:
    figure, axes = panels(len(exhibit.panels), _PANEL, _PANEL)
    for axis, (title, (points, labels)) in zip(axes, exhibit.panels.items(), strict=True):
        names = natural_sorted(labels)
        few = len(names) <= len(COLOURS)
        for index, name in enumerate(names):
            colour = COLOURS[index] if few else colormaps["turbo"](index / (len(names) - 1))
            axis.scatter(*points[labels == name].T, s=7, color=colour, label=short(name))
        axis.set(title=title, xticks=[], yticks=[])
        if few:
            axis.legend(
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                ncols=3,
                fontsize=7,
                columnspacing=0.5,
                handletextpad=0,
            )
    return figure


@_draw.register
def _curves(exhibit: Curves) -> Figure:
    figure, (axis,) = panels()
    for name, values in exhibit.series.items():
        axis.plot(
            exhibit.x,
            values,
            marker="o" if len(values) < 30 else None,
            linewidth=1,
            label=short(name),
        )
    axis.set(xlabel=exhibit.x_label, ylabel=exhibit.y_label)
    if len(exhibit.series) > 1:
        figure.legend(loc="outside upper center", ncols=4)
    return figure


@_draw.register
def _bars(exhibit: Bars) -> Figure:
    n_series, positions = len(exhibit.series), np.arange(len(exhibit.categories))
    figure, (axis,) = panels(height=1 + len(positions) * (0.08 + 0.11 * n_series))
    for index, (name, values) in enumerate(exhibit.series.items()):
        rows = positions + 0.8 * (index - (n_series - 1) / 2) / n_series
        errors = exhibit.errors[name] if exhibit.errors else None
        axis.barh(
            rows,
            values,
            0.8 / n_series,
            xerr=errors,
            label=short(name),
            error_kw={"linewidth": 0.8},
        )
    axis.set_yticks(positions, [short(name) for name in exhibit.categories])
    axis.set(xlabel=exhibit.label, ylim=(len(positions) - 0.4, -0.6))
    if n_series > 1:
        figure.legend(loc="outside upper center", ncols=4)
    return figure


@_draw.register
def _scalp_maps(exhibit: ScalpMaps) -> Figure:
    if len(scalp.places(exhibit.channels)[0]) >= 4:
        return scalp.scalp_maps(exhibit)
    # Too few electrodes have a known place to draw a surface through.
    first_row = dict(islice(exhibit.panels.items(), exhibit.columns))
    return _bars(Bars(exhibit.title, exhibit.caption, exhibit.channels, first_row, "mean"))


_draw.register(ChannelPairs, scalp.channel_pairs)
