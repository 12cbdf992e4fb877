"""Split series into frequency bands."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.signal import butter, sosfilt_zi

from gpuemo._typing import Array
from gpuemo.backend import cuda
from gpuemo.errors import GpuemoError, check_positive
from gpuemo.ops._call import real_array
from gpuemo.ops._series import measure
from gpuemo.ops.filtering import _numba

_ORDER = 4
_PADDING = 3 * (2 * _ORDER + 1)  # SciPy's default


def band_filter(
    x: Any, sfreq: float, bands: Sequence[Sequence[float]], *, backend: str = "auto"
) -> Array:
    """Zero-phase Butterworth filtering of order 4: `(..., T)` to `(..., n_bands, T)`."""
    designs = [_design(checked_band(band, sfreq), float(sfreq)) for band in bands]
    if not designs:
        raise GpuemoError("Give at least one band, as [low, high].")
    sections, steady_states = map(np.array, zip(*designs, strict=True))

    def compute(series: Array) -> Array:
        xp, signal = cuda.namespace(series), cuda.signal_module(series)
        return xp.stack([signal.sosfiltfilt(xp.asarray(sos), series) for sos in sections], axis=1)

    return measure(
        "band_filter",
        compute,
        x,
        backend,
        least=_PADDING + 1,
        shape=(len(sections), real_array(x, "x").shape[-1]),
        on_cpu=partial(_numba.filter_both_ways, sections, steady_states, _PADDING),
    )


def checked_band(band: Sequence[float], sfreq: float) -> tuple[float, float]:
    nyquist = check_positive("sfreq", sfreq) / 2
    if np.shape(band) != (2,) or not 0 < band[0] < band[1] < nyquist:
        raise GpuemoError(
            f"A band must be [low, high] with 0 < low < high < {nyquist:g} Hz "
            f"(half the sampling rate); got {band}."
        )
    return float(band[0]), float(band[1])


@lru_cache(maxsize=64)
def _design(band: tuple[float, float], sfreq: float) -> tuple[Array, Array]:
    """The second-order sections, and their state after a long run of ones."""
    sections = butter(_ORDER, band, "bandpass", fs=sfreq, output="sos")
    return sections, sosfilt_zi(sections)
