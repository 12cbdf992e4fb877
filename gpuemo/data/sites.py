"""Which electrodes lie nearest the eyes, on the rim of the cap, and furthest from both."""

import math
from collections.abc import Sequence

import numpy as np

from gpuemo.core.typing import Array
from gpuemo.data.channels import electrode, head_positions, mirrored

#: In metres from the centre of the head: the right eye, and how far from one a site still counts.
_EYE, _NEAR_THE_EYES = (0.032, 0.085, -0.035), 0.09
_ENOUGH_FOR_THE_EYES = 6
#: In degrees from the top of the head. The ring through Fpz, T7 and Oz lies at about 90.
_RIM, _INNER = 80, 62


def near_the_eyes(channels: Sequence[str]) -> list[str]:
    distances = {name: math.dist(place, _EYE) for name, place in _placed(channels).items()}
    reach = min([_NEAR_THE_EYES, *sorted(distances.values())[_ENOUGH_FOR_THE_EYES - 1 :]])
    return [name for name, distance in distances.items() if distance <= reach]


def on_the_rim(channels: Sequence[str]) -> list[str]:
    return [name for name, angle in _from_the_top(channels).items() if angle > _RIM]


def inner(channels: Sequence[str]) -> list[str]:
    return [name for name, angle in _from_the_top(channels).items() if angle < _INNER]


def _from_the_top(channels: Sequence[str]) -> dict[str, float]:
    return {
        name: np.degrees(np.arctan2(np.hypot(x, y), z))
        for name, (x, y, z) in _placed(channels).items()
    }


def _placed(channels: Sequence[str]) -> dict[str, Array]:
    """Folded onto the right side. The standard head is uneven, so twins get their mean."""
    known = head_positions()
    folded = {name: np.r_[abs(place[0]), place[1:]] for name, place in known.items()}
    spelt = {name: electrode(name) or "" for name in channels}
    return {
        name: (folded[own] + folded.get(mirrored(own), folded[own])) / 2
        for name, own in spelt.items()
        if own in known
    }
