"""Zero-phase Butterworth filters."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import scipy

from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_positive
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, check_length, real_array
from gpuemo.ops._docs import SHARED
from gpuemo.ops.filtering import _cuda, _numba, _numpy

ORDER = 4
PADDING = 3 * (2 * ORDER + 1)  # SciPy's default


@takes(SHARED, bands="A `(low, high)` pair for each band, in Hz.")
def band_filter(
    x: Any, sfreq: float, bands: Sequence[Sequence[float]], *, backend: str = "auto"
) -> Array:
    """Zero-phase Butterworth band-pass filtering, of order 4.

    Returns
    -------
    array
        Of shape `(..., n_bands, T)`.

    Examples
    --------
    >>> alpha = np.sin(2 * np.pi * 10 * np.arange(1280) / 128)
    >>> band_filter(alpha, 128, [(8, 13), (20, 30)]).std(axis=-1).round(1).tolist()
    [0.7, 0.0]
    """
    edges = [checked_band(band, sfreq) for band in bands]
    if not edges:
        raise GpuemoError("Give at least one band, as [low, high].")
    return filter_both_ways(x, sfreq, "bandpass", edges, PADDING, backend)


def filter_both_ways(
    x: Any, sfreq: float, kind: str, edges: Sequence[tuple[float, ...]], padding: int, backend: str
) -> Array:
    """`(..., T)` to `(..., len(edges), T)`, with filters of one of SciPy's kinds.

    Each series' first sample is taken out first, so that a flat channel stays exactly flat.
    """
    call = Call("band_filter", backend)
    x = real_array(x, "x")
    check_length(x, padding + 1, "band_filter")
    designs = [_design(own, kind, float(sfreq)) for own in edges]
    sections, steady_states = map(np.array, zip(*designs, strict=True))
    compute = _cuda.filtered if call.backend == "cuda" else _numpy.filtered
    passes_offset = kind in ("lowpass", "bandstop")

    def apply(series: Array) -> Array:
        series = series.astype(np.float64, order="C", copy=False)
        result = compute(series, sections, steady_states, padding)
        return result + series[:, None, :1] if passes_offset else result

    fill = partial(_numba.fill_filtered, sections, steady_states, padding, passes_offset)
    return call.map(apply, x, shape=(len(edges), x.shape[-1]), in_place=fill)


def checked_band(band: Sequence[float], sfreq: float) -> tuple[float, float]:
    nyquist = check_positive("sfreq", sfreq) / 2
    if np.shape(band) != (2,) or not 0 < band[0] < band[1] < nyquist:
        raise GpuemoError(
            f"A band must be [low, high] with 0 < low < high < {nyquist:g} Hz "
            f"(half the sampling rate); got {band}."
        )
    return float(band[0]), float(band[1])


@lru_cache(maxsize=64)
def _design(edges: tuple[float, ...], kind: str, sfreq: float) -> tuple[Array, Array]:
    """The second-order sections, and their state after a long run of ones."""
    sections = scipy.signal.butter(ORDER, np.squeeze(edges), kind, fs=sfreq, output="sos")
    return sections, scipy.signal.sosfilt_zi(sections)
