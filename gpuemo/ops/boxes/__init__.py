"""Box-counting dimension, of any points and of a whole population of cell orders."""

from typing import Any

import numpy as np

from gpuemo.backend import cuda
from gpuemo.backend.arrays import divide
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, real_array
from gpuemo.ops._docs import SHARED
from gpuemo.ops.boxes import _cuda, _numba, _numpy
from gpuemo.ops.boxes._grid import FRACTION_BITS, LEVELS, SIDE, pack
from gpuemo.ops.fractal import contraction, corners, symbol_array


@takes(
    SHARED,
    points="Point sets of shape `(..., N, 2)`.",
    bounds="`(low, high)` of the area that the boxes tile, with a number or an `(x, y)` pair "
    "for each. By default it is each point set's bounding square.",
)
def box_dimension(points: Any, *, bounds: Any = None, backend: str = "auto") -> Array:
    """The box-counting dimension of points in the plane.

    It is the slope of log(occupied boxes) on log(boxes a side), for 2, 4, ..., 256 boxes a side.

    Returns
    -------
    array
        Of shape `(...)`.

    Examples
    --------
    >>> line = np.linspace([0, 0], [1, 1], 2000)
    >>> round(float(box_dimension(line)), 2)
    1.0
    """
    call = Call("box_dimension", backend)
    points = real_array(points, "points", 2)
    if points.shape[-1] != 2 or points.shape[-2] == 0:
        raise GpuemoError(f"points must have shape (..., N, 2) with N > 0; got {points.shape}.")
    limits = None if bounds is None else _checked_bounds(bounds)
    count = call.choose(_numpy.point_boxes, _numba.point_boxes, _cuda.point_boxes)

    def dimensions(batch: Array) -> Array:
        xp = cuda.namespace(batch)
        batch = batch.astype(np.float64)
        if limits is None:
            batch = batch - batch.min(axis=1, keepdims=True)
            unit = divide(batch, batch.max(axis=(1, 2), keepdims=True))
        else:
            low, high = xp.asarray(limits)
            unit = (batch - low) / (high - low)
            if unit.min() < -1e-9 or unit.max() > 1 + 1e-9:
                raise GpuemoError(f"Some points lie outside bounds={bounds}.")
        boxes = xp.clip(xp.floor(unit * SIDE), 0, SIDE - 1).astype(np.uint16)
        return _slopes(count(xp.ascontiguousarray(boxes[..., 1] * SIDE + boxes[..., 0])))

    return call.map(dimensions, points, item_axes=2)


@takes(
    SHARED,
    words="Runs of symbols, `(G, n)`, earliest symbol first.",
    orders="Of shape `(..., K)`: `orders[..., c]` is the number that cell c gets.",
)
def order_dimensions(words: Any, orders: Any, *, backend: str = "auto") -> Array:
    """The box dimension of the words' fractal addresses under each numbering of the cells.

    The boxes tile the square of half-width `1 / (1 - α)`.

    Returns
    -------
    array
        Of shape `(...)`.

    References
    ----------
    Wang et al. 2024, doi 10.3389/fphys.2024.1425582.

    Examples
    --------
    >>> order_dimensions([[0, 1], [1, 2], [2, 0]], [[0, 1, 2], [2, 1, 0]]).shape
    (2,)
    """
    call = Call("order_dimensions", backend)
    n_states = real_array(orders, "orders").shape[-1]
    orders = symbol_array(orders, n_states, "orders")
    words = symbol_array(words, n_states, "words")
    if words.ndim != 2 or not len(words):
        raise GpuemoError(f"words must have shape (G, n) with G > 0; got {words.shape}.")
    columns = call.place(np.ascontiguousarray(cuda.to_host(words).T, np.uint16))
    steps = call.place(_fixed_point_steps(n_states, words.shape[1]))
    count = call.choose(_numpy.order_boxes, _numba.order_boxes, _cuda.order_boxes)
    return call.map(
        lambda batch: _slopes(count(batch.astype(np.uint16, order="C"), columns, steps)), orders
    )


def _fixed_point_steps(n_states: int, word_length: int) -> Array:
    """What each symbol adds to an address at each place in a word, in boxes, as packed integers.

    Integer sums are the same in any order, so all back ends fill exactly the same boxes.
    """
    alpha = contraction(n_states)
    weights = alpha ** np.arange(word_length - 1, -1, -1)
    # Each step is shifted to be positive; the first also carries the rest of the way to the centre.
    steps = weights[:, None, None] * (corners(n_states) + 1) * (1 - alpha) / 2
    steps[0] += alpha**word_length / 2
    fixed = np.rint(steps * ((SIDE << FRACTION_BITS) - word_length)).astype(np.uint64)
    return pack(fixed[..., 0], fixed[..., 1])


def _checked_bounds(bounds: Any) -> Array:
    limits = cuda.to_host(real_array(bounds, "bounds")).astype(np.float64)
    if limits.shape not in ((2,), (2, 2)) or not np.all(limits[0] < limits[1]):
        raise GpuemoError(f"bounds must be (low, high) with low < high; got {bounds}.")
    return limits


def _slopes(counts: Array) -> Array:
    xp = cuda.namespace(counts)
    levels = xp.arange(LEVELS) - (LEVELS - 1) / 2
    return (xp.log2(counts.astype(np.float64)) * levels).sum(axis=1) / (levels**2).sum()
