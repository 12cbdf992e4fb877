"""Signals with the same spectra as the given ones, and nothing else of them."""

import math
from typing import Any

import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_integer
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, check_length, real_array
from gpuemo.ops._docs import SHARED


@takes(
    SHARED,
    x="Signals of shape `(..., channels, T)`, or one series.",
    seed="An integer, or one for each set of channels. A set with a seed of its own gets the same "
    "phases in any batch, and on any back end.",
)
def surrogate(x: Any, seed: Any = 0, *, backend: str = "auto") -> Array:
    """A multivariate Fourier surrogate: at each frequency, all channels turn by one random phase.

    That keeps every spectrum and cross-spectrum, and so the means and the covariance. All other
    structure is lost.

    Returns
    -------
    array
        Of the same shape, in float64.

    References
    ----------
    Prichard and Theiler 1994, doi 10.1103/PhysRevLett.73.951.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(3, 256)) ** 3
    >>> np.allclose(np.cov(surrogate(x)), np.cov(x)), np.allclose(surrogate(x), x)
    (True, False)
    """
    call, x = Call("surrogate", backend), real_array(x, "x")
    check_length(x, 3, "A surrogate")
    sets, length = x[None] if x.ndim == 1 else x, x.shape[-1]
    # The mean and the term at half the sampling rate are real, and have no phase to turn.
    turns = np.zeros((*sets.shape[:-2], length // 2 + 1))
    seeds = _seeds(seed, sets.shape[:-2])
    for own, one in zip(turns.reshape(-1, turns.shape[-1]), seeds, strict=True):
        own[1 : (length + 1) // 2] = np.random.default_rng(one).random((length - 1) // 2)

    def turned(signals: Array, turns: Array) -> Array:
        xp, first = cuda.namespace(signals), signals[..., :1].astype(np.float64)
        spectra = xp.fft.rfft(signals - first)  # so that a flat channel stays exactly flat
        return xp.fft.irfft(spectra * xp.exp(2j * np.pi * turns)[:, None], length) + first

    options: Any = {"shape": sets.shape[-2:], "work_bytes": 32 * math.prod(sets.shape[-2:])}
    return call.map(turned, sets, turns, item_axes=2, **options).reshape(x.shape)


def _seeds(seed: Any, shape: tuple[int, ...]) -> list[Any]:
    if np.ndim(seed) == 0:
        whole = check_integer("seed", seed, 0)
        return [[whole, index] for index in range(math.prod(shape))] if shape else [whole]
    seeds = cuda.to_host(seed)
    if seeds.shape != shape or seeds.dtype.kind not in "iu" or (seeds < 0).any():
        raise GpuemoError(
            f"seed must be an integer from 0 up, or an array of them of shape {shape}."
        )
    return seeds.ravel().tolist()
