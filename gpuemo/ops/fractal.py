"""Fractal addresses: the iterated function system that turns symbols into points in the plane."""

import math
from typing import Any

import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_integer
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, check_length, real_array
from gpuemo.ops._docs import SHARED

MAX_STATES = 1024


def contraction(n_states: int) -> float:
    """α, just small enough that the copies of the fractal do not touch."""
    sine = math.sin(math.pi / n_states)
    return 0.99 * sine / (1 + sine)


def corners(n_states: int) -> Array:
    """The point on the unit circle that each symbol pulls toward, `(n_states, 2)`."""
    angles = 2 * np.pi * np.arange(1, n_states + 1) / n_states
    return np.column_stack([np.cos(angles), np.sin(angles)])


def symbol_array(symbols: Any, n_states: int, name: str = "symbols", first: int = 0) -> Array:
    """Check for whole numbers from `first` to `first + n_states - 1`."""
    check_integer("the number of symbols", n_states, 2, MAX_STATES)
    symbols = real_array(symbols, name)
    check_length(symbols, 1, name)
    if symbols.dtype.kind not in "iu":
        raise GpuemoError(f"{name} must be integers; got {symbols.dtype}.")
    if symbols.size and (int(symbols.min()) < first or int(symbols.max()) >= first + n_states):
        raise GpuemoError(
            f"{name} must lie in {first}..{first + n_states - 1}; "
            f"got {int(symbols.min())}..{int(symbols.max())}."
        )
    return symbols


def addresses_of(symbols: Array, n_states: int) -> Array:
    """`(n, L)` to `(n, L + 1, 2)`, with the origin first."""
    xp = cuda.namespace(symbols)
    alpha = contraction(n_states)
    points = xp.zeros((len(symbols), symbols.shape[1] + 1, 2))
    points[:, 1:] = xp.asarray(corners(n_states))[symbols]
    # A scan by doubling. α < 1/2, so what lies over 64 steps back is below float64's resolution.
    for lag in (1, 2, 4, 8, 16, 32):
        points[:, lag:] += alpha**lag * points[:, :-lag]
    return points


@takes(SHARED)
def fractal_addresses(symbols: Any, n_states: int, *, backend: str = "auto") -> Array:
    """Turn a sequence of symbols into points of a fractal in the plane.

    `I(t) = α I(t-1) + (cos 2πk/K, sin 2πk/K)` with `k = symbol + 1`, from the origin.

    Returns
    -------
    array
        Of shape `(..., L, 2)`.

    References
    ----------
    Wang et al. 2024, doi 10.3389/fphys.2024.1425582.

    Examples
    --------
    >>> fractal_addresses([0], n_states=4).round(6).tolist()
    [[0.0, 1.0]]
    """
    symbols = symbol_array(symbols, n_states)
    return Call("fractal_addresses", backend).map(
        lambda batch: addresses_of(batch, n_states)[:, 1:], symbols, shape=(symbols.shape[-1], 2)
    )
