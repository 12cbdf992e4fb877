from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy


class Layout(NamedTuple):
    """A square of tiles. Tile l starts at sample `2 * l * step`, its upper half `step` later.

    A plain recurrence plot is the case of one tile and a step of zero.
    """

    tiles: int
    n_states: int
    step: int

    @property
    def side(self) -> int:
        return self.tiles * self.n_states


@lru_cache(maxsize=16)
def area_weights(n_cells: int, n_pixels: int) -> "scipy.sparse.csr_array":
    """The share of each pixel that each cell covers, `(n_pixels, n_cells)`."""
    # On a line of n_cells * n_pixels units, every edge of either kind is a whole number.
    edges = np.union1d(np.arange(n_cells + 1) * n_pixels, np.arange(n_pixels + 1) * n_cells)
    pixels, cells = edges[:-1] // n_cells, edges[:-1] // n_pixels
    return scipy.sparse.csr_array(
        (np.diff(edges) / n_cells, (pixels, cells)), shape=(n_pixels, n_cells)
    )
