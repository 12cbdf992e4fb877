"""Convolutions of 8×8 frames in the Fourier domain, with a fifth of the arithmetic.

On a circle of 10 cells, the zeros around a frame keep the kernel from wrapping. Each of the 48
complex frequencies takes three real products, and the 4 real ones take one: 148 in all, where the
direct form of a 4×4 kernel takes 1,024.
"""

from functools import cache
from itertools import product

import numpy as np
import torch
from torch import Tensor, nn

from gpuemo.core.typing import Array
from gpuemo.models.sparse_map import SparseMap

SIDE = 8


def convolve(frames: Tensor, layer: nn.Conv2d) -> Tensor:
    """`layer` with "same" padding, on frames laid out as `(batch, 64 cells, planes)`."""
    size = layer.kernel_size[0]
    if size == 1:
        return nn.functional.linear(frames, layer.weight.flatten(1), layer.bias)
    of_frames, of_kernels, of_results = _transforms(size)
    spectra, kernels = of_frames(frames), of_kernels(layer.weight.flatten(2).permute(1, 2, 0))
    products = torch.bmm(spectra.transpose(0, 1), kernels.transpose(0, 1))
    assert layer.bias is not None
    return of_results.transposed(products.transpose(0, 1)).add_(layer.bias)


@cache
def _transforms(size: int) -> tuple[SparseMap, SparseMap, SparseMap]:
    """From a frame, a kernel and a result to their factors in each of the real products."""
    circle = SIDE + size // 2
    waves, coordinates = _real_waves(circle)
    terms = []
    for down, across in product(range(circle), repeat=2):
        if (mirror := (-down % circle, -across % circle)) < (down, across):
            continue
        wave = np.kron(coordinates[down], coordinates[across])
        cos, sin, share = wave.real, wave.imag, 2 / circle**2
        if mirror == (down, across):
            terms += [(cos, cos, share / 2 * cos)]
        else:  # Gauss's way to multiply complex numbers
            terms += [
                (cos - sin, cos, share * (cos - sin)),
                (cos, sin - cos, -share * sin),
                (-sin, cos + sin, -share * cos),
            ]

    def transform(places: Array, to_terms: tuple[Array, ...]) -> SparseMap:
        along = waves[:, places % circle]
        rows, columns = np.kron(np.eye(len(places)), along), np.kron(along, np.eye(circle))
        return SparseMap(rows, columns, np.array(to_terms))

    cells, taps = np.arange(SIDE), np.arange(size) - (size - 1) // 2
    first, second, third = map(transform, (cells, taps, cells), zip(*terms, strict=True))
    return first, second, third


def _real_waves(circle: int) -> tuple[Array, Array]:
    """The cosines and sines that fit a circle, and each complex wave as a sum of those."""
    turns = np.exp(2j * np.pi / circle * np.outer(np.arange(circle), np.arange(circle)))
    waves = np.vstack([turns[: circle // 2 + 1].real, turns[1 : (circle + 1) // 2].imag])
    return waves, turns @ np.linalg.inv(waves)
