"""Exhibits that are drawn on a head."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from gpuemo.core.exhibits import ChannelPairs, ScalpMaps
from gpuemo.core.typing import Array
from gpuemo.data.channels import head_positions
from gpuemo.report.style import DPI, GREY, Picture, panels, short

_PANEL = 2.8
_PAIRS_DRAWN = 20
_MOST_NAMES = 40
_NAMES: dict[str, Any] = {
    "size": 8,
    "ha": "center",
    "in_layout": False,
    "path_effects": [withStroke(linewidth=2, foreground="white")],  # to be read across a line
}


def places(channels: Sequence[str]) -> tuple[list[int], Array]:
    """The channels that have a known place, and those places as seen from above."""
    known = head_positions()
    placed = [index for index, name in enumerate(channels) if name in known]
    x, y, z = np.reshape([known[channels[index]] for index in placed], (-1, 3)).T
    # The distance from the centre is in proportion to the angle from the vertex.
    flat = np.arctan2(np.hypot(x, y), z) / 1.9 * np.exp(1j * np.arctan2(y, x))
    return placed, np.column_stack([flat.real, flat.imag])


def scalp_maps(exhibit: ScalpMaps) -> Figure:
    import mne

    placed, points = places(exhibit.channels)
    columns = exhibit.columns or len(exhibit.panels)
    values = np.array(list(exhibit.panels.values()))[:, placed].reshape(-1, columns, len(placed))
    side, titles = _PANEL if len(values) == 1 else 1.7, iter(exhibit.panels)
    figure = Picture((side * columns + 0.9, side * len(values)), DPI, layout="constrained")
    for axes, row in zip(figure.subplots(*values.shape[:2], squeeze=False), values, strict=True):
        for axis, own in zip(axes, row, strict=True):
            style = {"cmap": "viridis", "vlim": (row.min(), row.max()), "contours": 0, "res": 48}
            image, _ = mne.viz.plot_topomap(own, points, axes=axis, show=False, sphere=1.0, **style)
            axis.set_title(short(next(titles)))
        figure.colorbar(image, ax=list(axes), shrink=0.7)
    return figure


def channel_pairs(exhibit: ChannelPairs) -> Figure:
    placed, points = places(exhibit.channels)
    is_on_head = len(placed) == len(exhibit.channels)
    if not is_on_head:  # a ring has a place for any channel
        angles = np.linspace(0, 2 * np.pi, len(exhibit.channels), endpoint=False)
        points = 0.9 * np.column_stack([np.sin(angles), np.cos(angles)])
    limit = max(np.abs(matrix).max() for matrix in exhibit.panels.values()) or 1
    colours: dict[str, Any] = {"cmap": "RdBu_r", "norm": Normalize(-limit, limit)}
    i, j = np.triu_indices(len(points), 1)
    figure, axes = panels(len(exhibit.panels), 3.0, 3.1)
    for axis, (title, matrix) in zip(axes, exhibit.panels.items(), strict=True):
        if is_on_head:
            axis.add_patch(Circle((0, 0), 1, fill=False, color=GREY, linewidth=0.8))
            axis.plot([-0.1, 0, 0.1], [0.995, 1.12, 0.995], color=GREY, linewidth=0.8)
        drawn = np.argsort(np.abs(matrix[i, j]))[-_PAIRS_DRAWN:]
        ends = list(zip(points[i[drawn]], points[j[drawn]], strict=True))
        axis.add_collection(
            LineCollection(ends, array=matrix[i, j][drawn], linewidths=1.6, **colours)
        )
        dots = axis.scatter(
            *points.T, 36, matrix.diagonal(), edgecolors=GREY, lw=0.4, zorder=3, **colours
        )
        if len(points) <= _MOST_NAMES:
            for name, (x, y) in zip(exhibit.channels, points, strict=True):
                axis.text(x, y + 0.06, short(name), **_NAMES)
        axis.set(title=short(title), aspect="equal", xlim=(-1.1, 1.1), ylim=(-1.1, 1.15))
        axis.set_axis_off()
    figure.colorbar(dots, ax=axes, shrink=0.6)
    return figure
