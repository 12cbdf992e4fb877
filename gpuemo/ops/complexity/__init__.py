"""Time-domain measures of complexity. Each maps `(..., T)` to `(...)` unless it says otherwise."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from gpuemo.backend import cuda
from gpuemo.backend.arrays import count_codes, divide, shannon_entropy
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_integer
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, check_length, real_array
from gpuemo.ops._docs import SHARED
from gpuemo.ops._series import log_log_slope, log_power, measure
from gpuemo.ops.complexity import _numba, _numpy


@takes(SHARED)
def hjorth_parameters(x: Any, *, backend: str = "auto") -> Array:
    """Hjorth's activity, mobility and complexity, from population variances; 0 where flat.

    Returns
    -------
    array
        Of shape `(..., 3)`.

    Examples
    --------
    >>> float(hjorth_parameters([2, -2, 2, -2])[0])
    4.0
    """

    def compute(series: Array) -> Array:
        xp = cuda.namespace(series)
        slope = xp.diff(series)
        activity, of_slope, of_bend = (a.var(axis=1) for a in (series, slope, xp.diff(slope)))
        mobility = xp.sqrt(divide(of_slope, activity))
        complexity = divide(xp.sqrt(divide(of_bend, of_slope)), mobility)
        return xp.stack([activity, mobility, complexity], axis=1)

    return measure("hjorth_parameters", compute, x, backend, least=3, shape=(3,))


@takes(SHARED, k_max="The longest lag, in samples.")
def higuchi_fd(x: Any, *, k_max: int = 10, backend: str = "auto") -> Array:
    """Higuchi's fractal dimension, leaving out lags of zero length; 1 if flat.

    Returns
    -------
    array
        Of shape `(...)`.

    Examples
    --------
    >>> round(float(higuchi_fd(np.arange(100))), 3)
    1.0
    """
    weights = higuchi_weights(real_array(x, "x").shape[-1], check_integer("k_max", k_max, 2, 1000))
    scales = 1 / np.arange(1, k_max + 1)
    return measure(
        "higuchi_fd",
        lambda series: log_log_slope(scales, _numpy.curve_lengths(series, weights), 1),
        x,
        backend,
        least=2 * k_max,
        on_cpu=lambda series: log_log_slope(scales, _numba.curve_lengths(series, weights), 1),
    )


@lru_cache(maxsize=4)
def higuchi_weights(length: int, k_max: int) -> Array:
    """The weight of |x[t + k] - x[t]| in the curve length at lag k, `(k_max, length)`."""
    lags, times = np.arange(1, k_max + 1)[:, None], np.arange(length)
    n_steps = (length - 1 - times % lags) // lags
    return divide(length - 1, lags**3 * n_steps) * (times + lags < length)


@takes(SHARED)
def katz_fd(x: Any, *, backend: str = "auto") -> Array:
    """Katz's fractal dimension; 1 where it is undefined, as for a flat or alternating series.

    Returns
    -------
    array
        Of shape `(...)`.

    Examples
    --------
    >>> round(float(katz_fd([0, 1, 2, 3])), 3)
    1.0
    """

    def compute(series: Array) -> Array:
        xp = cuda.namespace(series)
        reach = xp.log(divide(xp.abs(series).max(axis=1), xp.abs(xp.diff(series)).mean(axis=1), 1))
        return divide(math.log(series.shape[1] - 1), xp.where(xp.abs(reach) < 1e-9, 0, reach), 1)

    return measure("katz_fd", compute, x, backend, least=3)


@takes(SHARED)
def petrosian_fd(x: Any, *, backend: str = "auto") -> Array:
    """Petrosian's fractal dimension, from the number of turns; a level step counts as a rise.

    Returns
    -------
    array
        Of shape `(...)`.

    Examples
    --------
    >>> float(petrosian_fd([0, 1, 2, 3]))
    1.0
    """

    def compute(series: Array) -> Array:
        length = series.shape[1]
        falls = series[:, 1:] < series[:, :-1]
        turns = (falls[:, 1:] != falls[:, :-1]).sum(axis=1)
        return math.log(length) / cuda.namespace(series).log(length**2 / (length + 0.4 * turns))

    return measure("petrosian_fd", compute, x, backend, least=3)


@takes(SHARED)
def hurst_exponent(x: Any, *, backend: str = "auto") -> Array:
    """The slope of the mean rescaled range over blocks of 8, 16, 32, ... samples; 0.5 if flat.

    This is the classic estimator, which reads high on short series.

    Returns
    -------
    array
        Of shape `(...)`.

    Examples
    --------
    >>> round(float(hurst_exponent(np.arange(256))), 1)
    1.0
    """
    sizes = 2 ** np.arange(3, int(real_array(x, "x").shape[-1]).bit_length())
    return measure(
        "hurst_exponent",
        lambda series: log_log_slope(sizes, _numpy.rescaled_ranges(series, sizes), 0.5),
        x,
        backend,
        least=16,
        on_cpu=lambda series: log_log_slope(sizes, _numba.rescaled_ranges(series, sizes), 0.5),
    )


@takes(SHARED)
def differential_entropy(x: Any, *, backend: str = "auto") -> Array:
    """`½ ln(2πe · variance)`. A flat series counts as having a variance of 1e-30.

    Returns
    -------
    array
        In nats, of shape `(...)`.

    Examples
    --------
    >>> round(float(differential_entropy([1, -1])), 3)
    1.419
    """
    call, x = Call("differential_entropy", backend), real_array(x, "x")
    check_length(x, 2, call.operation)
    variances = call.choose(_numpy.variances, _numba.variances, _numpy.variances)
    constant = math.log(2 * math.pi * math.e)

    def entropies(series: Array) -> Array:
        return (constant + log_power(variances(series))) / 2

    return call.map(entropies, x, in_place=lambda series, rows: np.copyto(rows, entropies(series)))


@takes(SHARED)
def permutation_entropy(x: Any, *, order: int = 3, backend: str = "auto") -> Array:
    """The entropy of the rank patterns of `order` samples. Ties are ranked by time.

    Returns
    -------
    array
        In bits, of shape `(...)`.

    Examples
    --------
    >>> float(permutation_entropy([0, 1, 0, 1, 0], order=2))
    1.0
    """
    check_integer("order", order, 2, 7)

    def compute(series: Array) -> Array:
        n_patterns = series.shape[1] - order + 1
        lagged = [series[:, k : k + n_patterns] for k in range(order)]
        codes = cuda.namespace(series).zeros(lagged[0].shape, np.int16)
        for k in range(order - 1):  # the Lehmer code of the ranks
            codes *= order - k
            for later in lagged[k + 1 :]:
                codes += later < lagged[k]
        return shannon_entropy(count_codes(codes, math.factorial(order))) / math.log(2)

    return measure("permutation_entropy", compute, x, backend, least=order)


@takes(SHARED, source="Series of shape `(..., T)`.", target="Series of the same shape.")
def transfer_entropy(source: Any, target: Any, *, backend: str = "auto") -> Array:
    """What the source's last rise or fall adds about the target's next, given its own last.

    Returns
    -------
    array
        In bits, of shape `(...)`.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=5000).cumsum()
    >>> round(float(transfer_entropy(noise[1:], noise[:-1])), 2)
    1.0
    """
    call = Call("transfer_entropy", backend)
    source, target = real_array(source, "source"), real_array(target, "target")
    if source.shape != target.shape:
        raise GpuemoError(f"source and target differ in shape: {source.shape} and {target.shape}.")
    check_length(target, 3, "transfer_entropy")

    def compute(*pair: Array) -> Array:
        driven, driver = ((series[:, 1:] > series[:, :-1]).astype(np.int8) for series in pair)
        joint = count_codes(4 * driven[:, 1:] + 2 * driven[:, :-1] + driver[:, :-1], 8)
        both_pasts, own_history = joint[:, :4] + joint[:, 4:], joint[:, ::2] + joint[:, 1::2]
        own_past = own_history[:, :2] + own_history[:, 2:]
        given_own = shannon_entropy(own_history) - shannon_entropy(own_past)
        given_both = shannon_entropy(joint) - shannon_entropy(both_pasts)
        return cuda.namespace(joint).maximum(given_own - given_both, 0) / math.log(2)

    return call.map(compute, target, source)
