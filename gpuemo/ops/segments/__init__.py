"""The sixteen features of a short segment, from one kernel in place of thirteen operations."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy

from gpuemo.backend import cuda
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, check_length, real_array
from gpuemo.ops.complexity import higuchi_weights
from gpuemo.ops.segments import _cuda, _numba, _numpy
from gpuemo.ops.spectral import band_bins

N_FEATURES = 16
_HIGUCHI_LAGS = 10


def segment_features(
    segments: Array, sources: Array, sfreq: float, band: Sequence[float], *, backend: str = "auto"
) -> Array:
    """Filtered segments `(..., T)` to `(..., 16)`. Transfer entropy comes from `sources`."""
    call = Call("segment_features", backend)
    segments, length = real_array(segments, "segments"), segments.shape[-1]
    check_length(segments, 2 * _HIGUCHI_LAGS, "A segment's Higuchi dimension")
    bins, weights = band_bins(length, sfreq, band), higuchi_weights(length, _HIGUCHI_LAGS)
    turn = np.zeros(length // 2 + 1, complex)
    turn[1 : (length + 1) // 2] = -1j

    def fused(own: Array, others: Array) -> Array:
        own, others = (one.astype(np.float64, order="C", copy=False) for one in (own, others))
        xp = cuda.namespace(own)
        fft = xp.fft if cuda.on_device(own) else scipy.fft
        spectrum = fft.rfft(own - own[:, :1])
        quadrature = fft.irfft(spectrum * xp.asarray(turn), length)  # the Hilbert transform
        kernel = _cuda.features if call.backend == "cuda" else _numba.features
        return kernel(own, others, spectrum.view(np.float64), quadrature, weights, bins, sfreq)

    compute = call.choose(partial(_numpy.features, sfreq=sfreq, band=band), fused, fused)
    return call.map(compute, segments, sources, shape=(N_FEATURES,), work_bytes=24 * length)
