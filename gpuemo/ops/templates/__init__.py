"""Approximate and sample entropy, from one pass over all pairs of templates."""

import math
from typing import Any

import numpy as np

from gpuemo.backend import cuda
from gpuemo.backend.arrays import divide, without_offset
from gpuemo.core.declaring import takes
from gpuemo.core.errors import check_integer, check_positive
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, check_length, real_array
from gpuemo.ops._docs import SHARED
from gpuemo.ops.templates import _cuda, _numba, _numpy

MAX_ORDER = 32


@takes(SHARED)
def template_entropies(
    x: Any, *, order: int = 2, tolerance: float = 0.2, backend: str = "auto"
) -> Array:
    """Approximate and sample entropy together, which costs no more than one of them.

    Both are 0 for a flat series.

    Returns
    -------
    array
        In nats, of shape `(..., 2)`.

    Examples
    --------
    >>> template_entropies([1.0] * 9).tolist()
    [0.0, 0.0]
    """
    call = Call("template_entropies", backend)
    x = real_array(x, "x")
    check_length(x, check_integer("order", order, 1, MAX_ORDER) + 2, f"Entropy of order {order}")
    check_positive("tolerance", tolerance)
    count = call.choose(_numpy.matches, _numba.matches, _cuda.matches)
    n_long = x.shape[-1] - order

    def entropies(series: Array) -> Array:
        xp = cuda.namespace(series)
        series = without_offset(series, np.float64)
        counts = count(series, tolerance * series.std(axis=1), order)
        short, long = counts[:, 0], counts[:, 1, :-1]
        phi_short = xp.log(short / (n_long + 1)).mean(axis=1)
        approximate = phi_short - xp.log(long / n_long).mean(axis=1)
        # Sample entropy leaves out self-matches, and the last template, which cannot be extended.
        short_pairs = short[:, :-1].sum(axis=1) - n_long - (short[:, -1] - 1)
        ratio = divide(short_pairs, long.sum(axis=1) - n_long, fallback=math.comb(n_long, 2))
        return xp.stack([approximate, xp.log(ratio)], axis=1)

    return call.map(entropies, x, shape=(2,), work_bytes=32 * n_long)


@takes(SHARED)
def approximate_entropy(
    x: Any, *, order: int = 2, tolerance: float = 0.2, backend: str = "auto"
) -> Array:
    """Pincus's approximate entropy: how often patterns that match stop doing so a sample later.

    Returns
    -------
    array
        In nats, of shape `(...)`.

    Examples
    --------
    >>> round(float(approximate_entropy([0, 1] * 50)), 2)
    0.0
    """
    return template_entropies(x, order=order, tolerance=tolerance, backend=backend)[..., 0]


@takes(SHARED)
def sample_entropy(
    x: Any, *, order: int = 2, tolerance: float = 0.2, backend: str = "auto"
) -> Array:
    """Richman and Moorman's sample entropy, in which no pattern counts as matching itself.

    With no match it takes its upper bound, the log of the number of pairs of patterns.

    Returns
    -------
    array
        In nats, of shape `(...)`.

    Examples
    --------
    >>> abs(float(sample_entropy([0, 1] * 50)))
    0.0
    """
    return template_entropies(x, order=order, tolerance=tolerance, backend=backend)[..., 1]
