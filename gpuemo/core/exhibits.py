"""What a method shows to explain itself: data and words, which the report draws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gpuemo.core.typing import Array


@dataclass(frozen=True, eq=False)
class Exhibit:
    title: str
    caption: str


@dataclass(frozen=True, eq=False)
class Images(Exhibit):
    panels: Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Shapes(Exhibit):
    """Points in the plane, `(N, 2)`, joined in order or not."""

    panels: Mapping[str, Array]
    joined: bool = False


@dataclass(frozen=True, eq=False)
class Scatter(Exhibit):
    """Each panel has points `(N, 2)` and a label for each."""

    panels: Mapping[str, tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Curves(Exhibit):
    x: Array
    series: Mapping[str, Array]
    x_label: str
    y_label: str


@dataclass(frozen=True, eq=False)
class Bars(Exhibit):
    """For each series, a value for each category, and optionally the half-width of its error."""

    categories: Sequence[str]
    series: Mapping[str, Array]
    label: str
    errors: Mapping[str, Array] | None = None


@dataclass(frozen=True, eq=False)
class ScalpMaps(Exhibit):
    """A value for each channel in each panel. The panels of one row share a colour scale."""

    channels: Sequence[str]
    panels: Mapping[str, Array]
    #: Panels in a row; by default they are all one row.
    columns: int | None = None


@dataclass(frozen=True, eq=False)
class ChannelPairs(Exhibit):
    """Each panel is a symmetric matrix of signed effects, with a row for each channel."""

    channels: Sequence[str]
    panels: Mapping[str, Array]
