"""Small helpers that take NumPy and CuPy arrays alike."""

from typing import Any

import numpy as np

from gpuemo._typing import Array
from gpuemo.backend import cuda


def without_offset(x: Array, dtype: type) -> Array:
    """Subtract each series' first sample before narrowing, so an offset costs no precision."""
    if x.dtype.kind != "f" or x.dtype.itemsize < np.dtype(dtype).itemsize:
        x = x.astype(np.float64)
    return (x - x[..., :1]).astype(dtype, order="C", copy=False)


def divide(numerator: Any, denominator: Array, fallback: float = 0.0) -> Array:
    """The quotient, with `fallback` where the denominator is exactly zero."""
    xp = cuda.namespace(denominator)
    zero = denominator == 0
    return xp.where(zero, fallback, numerator / xp.where(zero, 1, denominator))


def shannon_entropy(weights: Array) -> Array:
    """Entropy in nats of the weights on the last axis; 0 where they are all zero."""
    xp = cuda.namespace(weights)
    shares = divide(weights, weights.sum(axis=-1, keepdims=True))
    return 0.0 - (shares * xp.log(xp.where(shares > 0, shares, 1))).sum(axis=-1)


def count_codes(codes: Array, n_codes: int) -> Array:
    """How often each of `0..n_codes-1` occurs in each row: `(n, T)` to `(n, n_codes)`."""
    xp = cuda.namespace(codes)
    flat = (codes + xp.arange(len(codes))[:, None] * n_codes).ravel()
    return xp.bincount(flat, minlength=len(codes) * n_codes).reshape(-1, n_codes)
