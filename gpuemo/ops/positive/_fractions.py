"""The logarithm and the inverse square root as short sums of fractions, w / (x + t).

Of a matrix, such a sum needs only a few inverses, which vectorise far better than eigenvectors.
Both functions are integrals of 1 / (x + t) over t. Gauss's rule for that integral, made exact at
Zolotarev's points of the spectrum, needs a number of terms that grows only as the logarithm of the
condition number.
"""

import math
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
import scipy

from gpuemo.core.typing import Array

Function = Literal["log", "inverse_sqrt"]

#: Level k serves eigenvalues from 2^-k to 1. Beyond the last, float64 knows too few digits of them.
N_LEVELS = 48
_SPACING = 0.7


class Fractions(NamedTuple):
    """For each level: f(x) ≈ constant + Σ weight · (1 + shift) / (x + shift)."""

    counts: Array
    constants: Array
    #: `(levels, most terms)`. A level's spare terms have no weight.
    shifts: Array
    weights: Array


@cache
def fractions(function: Function, tolerance: float) -> Fractions:
    """The error is absolute for the logarithm, and relative for the root."""
    spans = np.log(2) * np.maximum(np.arange(N_LEVELS), 1)
    # The rate is Zolotarev's. The factor in front of it was measured, and the tests hold it.
    digits = np.log(16 * (1 + spans) / tolerance)
    counts = np.ceil((spans + math.log(16)) * digits / (2 * math.pi**2))
    shifts, constants = np.ones((N_LEVELS, int(counts[-1]))), np.zeros(N_LEVELS)
    weights = np.zeros_like(shifts)
    for level, count in enumerate(counts.astype(int)):
        middle, (t, w) = math.exp(-spans[level] / 2), _rule(function, spans[level], count)
        if function == "log":  # log y = (y - 1) Σ w / (y + t)
            constants[level], w = w.sum() + math.log(middle), -w * (1 + t) * middle
        else:
            w = w * math.sqrt(middle)
        shifts[level, :count], weights[level, :count] = t * middle, w / (1 + t * middle)
    return Fractions(counts.astype(np.int32), constants, shifts, weights)


def _rule(function: Function, span: float, count: int) -> tuple[Array, Array]:
    """For y from e^(-span/2) to e^(span/2): a fine trapezoidal rule, projected on `count` terms."""
    tail = 24 if function == "log" else 48
    t = np.exp(np.arange(-span / 2 - tail, span / 2 + tail, _SPACING))
    density = 1 / (1 + t) if function == "log" else 1 / (np.pi * np.sqrt(t))
    roots = np.sqrt(_SPACING * t * density)
    basis = np.linalg.qr(roots[:, None] / (t[:, None] + _points(span, count)))[0]
    _, singular, turn = np.linalg.svd(np.sqrt(t)[:, None] * basis, full_matrices=False)
    return singular**2, (turn @ (roots @ basis)) ** 2


def _points(span: float, count: int) -> Array:
    """Zolotarev's, from e^(-span/2) to e^(span/2). The lower half mirrors the upper."""
    complement = math.exp(-2 * span)
    upper = (np.arange((count + 1) // 2) + 0.5) / count * scipy.special.ellipkm1(complement)
    points = scipy.special.ellipj(upper, 1 - complement)[2] * math.exp(span / 2)
    return np.r_[points, 1 / points[: count // 2]]
