"""Frequency-domain measures. A measure maps `(..., T)` to `(...)`."""

import math
from collections.abc import Sequence
from typing import Any

from gpuemo.backend import cuda
from gpuemo.backend.arrays import divide, shannon_entropy
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_positive
from gpuemo.core.typing import Array
from gpuemo.ops._call import real_array
from gpuemo.ops._docs import SHARED
from gpuemo.ops._series import log_power, measure
from gpuemo.ops.filtering import checked_band


@takes(SHARED, features="Of shape `(n_segments, ...)`.", baseline="Of shape `(m_segments, ...)`.")
def subtract_baseline(features: Any, baseline: Any) -> Array:
    """Take the baseline's mean features away from each segment's.

    Returns
    -------
    array
        Of the same shape as `features`.

    Examples
    --------
    >>> subtract_baseline([[5.0], [7.0]], [[1.0], [3.0]]).tolist()
    [[3.0], [5.0]]
    """
    features, baseline = real_array(features, "features"), real_array(baseline, "baseline")
    if not len(baseline) or baseline.shape[1:] != features.shape[1:]:
        raise GpuemoError(
            f"The baseline needs at least one segment of shape {features.shape[1:]}; "
            f"got shape {baseline.shape}."
        )
    return features - baseline.mean(axis=0)


@takes(SHARED)
def band_energy(x: Any, *, backend: str = "auto") -> Array:
    """The sum of the squared samples.

    Returns
    -------
    array
        Of shape `(...)`.

    Examples
    --------
    >>> float(band_energy([3, 4]))
    25.0
    """
    return measure(
        "band_energy", lambda series: (series**2).sum(axis=1), x, backend, least=1, keep_offset=True
    )


@takes(SHARED, band="`(low, high)` in Hz, edges included.")
def log_band_power(x: Any, sfreq: float, band: Sequence[float], *, backend: str = "auto") -> Array:
    """The log of the mean periodogram density within a band; ln 1e-30 if flat.

    Returns
    -------
    array
        Of shape `(...)`.

    Examples
    --------
    >>> import numpy as np
    >>> wave = np.sin(2 * np.pi * 10 * np.arange(128) / 128)
    >>> round(float(np.exp(log_band_power(wave, 128, (8, 12)))), 3)
    0.1
    """
    checked_band(band, sfreq)

    def compute(series: Array) -> Array:
        first, last = band_bins(series.shape[1], sfreq, band)
        return log_power(_periodogram(series)[:, first : last + 1].mean(axis=1) / sfreq)

    return measure("log_band_power", compute, x, backend)


@takes(SHARED)
def spectral_entropy(x: Any, *, backend: str = "auto") -> Array:
    """The entropy of the normalised periodogram; 0 if flat.

    Returns
    -------
    array
        In bits, of shape `(...)`.

    Examples
    --------
    >>> import numpy as np
    >>> phase = 2 * np.pi * np.arange(128) / 128
    >>> round(float(spectral_entropy(np.sin(5 * phase) + np.sin(9 * phase))), 3)
    1.0
    """
    return measure(
        "spectral_entropy", lambda s: shannon_entropy(_periodogram(s)) / math.log(2), x, backend
    )


@takes(SHARED)
def instantaneous_frequency(x: Any, sfreq: float, *, backend: str = "auto") -> Array:
    """The mean rate at which the phase of the centred analytic signal turns; 0 if flat.

    Returns
    -------
    array
        In Hz, of shape `(...)`.

    Examples
    --------
    >>> import numpy as np
    >>> wave = np.sin(2 * np.pi * 10 * np.arange(128) / 128)
    >>> round(float(instantaneous_frequency(wave, 128)), 3)
    10.0
    """
    check_positive("sfreq", sfreq)

    def compute(series: Array) -> Array:
        xp = cuda.namespace(series)
        centred = series - series.mean(axis=1, keepdims=True)
        analytic = cuda.signal_module(series).hilbert(divide(centred, centred.std(axis=1)[:, None]))
        turns = analytic[:, 1:] * analytic[:, :-1].conj()
        # Rounding must not decide the sign of a half turn, or the angle of a vanishing signal.
        upright = xp.where(xp.abs(turns.imag) < 1e-12, 0.0, turns.imag)
        angles = xp.where(xp.abs(turns) < 1e-12, 0.0, xp.arctan2(upright, turns.real))
        return angles.mean(axis=1) * sfreq / (2 * math.pi)

    return measure("instantaneous_frequency", compute, x, backend)


def band_bins(length: int, sfreq: float, band: Sequence[float]) -> tuple[int, int]:
    """The first and the last frequency of a periodogram that lie within a band."""
    low, high = checked_band(band, sfreq)
    first, last = math.ceil(low * length / sfreq), math.floor(high * length / sfreq)
    if first > last:
        raise GpuemoError(
            f"{length} samples resolve steps of {sfreq / length:g} Hz, and none lies in "
            f"{low:g}-{high:g} Hz. Use longer segments or a wider band."
        )
    return first, last


def _periodogram(series: Array) -> Array:
    """One-sided density at a rate of 1, without the mean."""
    length = series.shape[1]
    spectrum = cuda.namespace(series).fft.rfft(series)
    power = (spectrum.real**2 + spectrum.imag**2) / length
    power[:, 0] = 0
    power[:, 1 : (length + 1) // 2] *= 2
    return power
