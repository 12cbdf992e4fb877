"""Run a measure that is written once, for NumPy and CuPy alike, over a batch of series."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpuemo.backend import cuda
from gpuemo.backend.arrays import divide, without_offset
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, check_length, real_array

# A flat series has no logarithm of its variance or power. Only exact zeros get this stand-in, so
# no signal is too small to measure.
FLAT_POWER = 1e-30


def measure(
    name: str,
    function: Callable[[Array], Array],
    x: Any,
    backend: str,
    *,
    least: int = 2,
    shape: tuple[int, ...] = (),
    keep_offset: bool = False,
    on_cpu: Callable[[Array], Array] | None = None,
) -> Array:
    """Apply `function`, or `on_cpu` for that back end, to float64 batches `(n, T)` of `x`."""
    call = Call(name, backend)
    x = real_array(x, "x")
    check_length(x, least, name)
    compute = call.choose(function, on_cpu or function, function)

    def apply(series: Array) -> Array:
        return compute(
            series.astype(np.float64) if keep_offset else without_offset(series, np.float64)
        )

    return call.map(apply, x, shape=shape, work_bytes=64 * x.shape[-1])


def log_power(power: Array) -> Array:
    xp = cuda.namespace(power)
    return xp.log(xp.where(power > 0, power, FLAT_POWER))


def log_log_slope(scales: Array, values: Array, fallback: float) -> Array:
    """Each row's least-squares slope over its positive values; `fallback` with fewer than two."""
    xp = cuda.namespace(values)
    usable = values > 0
    abscissa = xp.log(xp.asarray(scales)) * usable
    centre = divide(abscissa.sum(axis=1), usable.sum(axis=1))
    abscissa = (abscissa - centre[:, None]) * usable
    rise = (abscissa * xp.log(xp.where(usable, values, 1))).sum(axis=1)
    return divide(rise, (abscissa**2).sum(axis=1), fallback)
