"""Small helpers that take NumPy and CuPy arrays alike."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.typing import Array

_known_finite: ContextVar[bool] = ContextVar("known_finite", default=False)


@contextmanager
def past_the_gate() -> Iterator[None]:
    """The block's input has been checked. Checking again would make a GPU stop at every step."""
    token = _known_finite.set(True)
    try:
        yield
    finally:
        _known_finite.reset(token)


def needs_checking() -> bool:
    return not _known_finite.get()


def first_not_finite(array: Array) -> tuple[int, ...] | None:
    """The index of the first NaN or infinity, unless the array is known to have none."""
    xp = cuda.namespace(array)
    if array.dtype.kind != "f" or not needs_checking() or xp.isfinite(array).all():
        return None
    return tuple(xp.argwhere(~xp.isfinite(array))[0].tolist())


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
