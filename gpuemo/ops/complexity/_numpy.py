"""The definitions of the measures that have CPU kernels. They take CuPy arrays too."""

import numpy as np

from gpuemo.backend import cuda
from gpuemo.backend.arrays import divide, without_offset
from gpuemo.core.typing import Array


def curve_lengths(series: Array, weights: Array) -> Array:
    xp = cuda.namespace(series)
    lengths = [
        (xp.abs(series[:, lag:] - series[:, :-lag]) * row[:-lag]).sum(axis=1)
        for lag, row in enumerate(xp.asarray(weights), start=1)
    ]
    return xp.stack(lengths, axis=1)


def rescaled_ranges(series: Array, sizes: Array) -> Array:
    """The mean of range over deviation among the blocks of each size that are not flat."""
    xp = cuda.namespace(series)
    means = []
    for size in sizes.tolist():
        blocks = series[:, : series.shape[1] // size * size].reshape(len(series), -1, size)
        blocks = blocks - blocks[..., :1]
        walk = xp.cumsum(blocks - blocks.mean(axis=2, keepdims=True), axis=2)
        deviation = blocks.std(axis=2)
        ratios = divide(walk.max(axis=2) - walk.min(axis=2), deviation)
        means.append(divide(ratios.sum(axis=1), (deviation > 0).sum(axis=1)))
    return xp.stack(means, axis=1)


def variances(series: Array) -> Array:
    return without_offset(series, np.float64).var(axis=1)
