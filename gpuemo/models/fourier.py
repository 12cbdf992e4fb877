"""Convolutions of 8×8 frames in the Fourier domain, with under a third of the arithmetic.

On a circle of 10 cells, the zeros around a frame keep the kernel from wrapping. Each of the 48
complex frequencies takes three real products, and the 4 real ones take one: 148 in all, where the
direct form of a 4×4 kernel takes 1,024.
"""

from functools import cache
from itertools import product

import numpy as np
import torch
from torch import Tensor, nn

SIDE = 8


def convolve(frames: Tensor, layer: nn.Conv2d) -> Tensor:
    """`layer` with "same" padding, on frames laid out as `(64 cells, batch, planes)`."""
    outputs, inputs, size, _ = layer.weight.shape
    if size == 1:
        return nn.functional.linear(frames, layer.weight.flatten(1), layer.bias)
    of_frames, of_kernels, back = _transforms(size)
    spectra = (of_frames @ frames.flatten(1)).view(len(of_frames), -1, inputs)
    kernels = (of_kernels @ layer.weight.view(-1, size**2).T).view(-1, outputs, inputs)
    result = back @ torch.bmm(spectra, kernels.transpose(1, 2)).flatten(1)
    assert layer.bias is not None
    return result.view(SIDE**2, -1, outputs) + layer.bias


@cache
def _transforms(size: int) -> tuple[Tensor, Tensor, Tensor]:
    circle = SIDE + size // 2
    cells, taps = np.indices((SIDE, SIDE)).reshape(2, -1), np.indices((size, size)).reshape(2, -1)
    terms = []
    for frequency in product(range(circle), repeat=2):
        if (mirror := tuple(-one % circle for one in frequency)) < frequency:
            continue
        x, w = (
            np.exp(2j * np.pi / circle * (frequency @ at)) for at in (cells, taps - (size - 1) // 2)
        )
        a, b, c, d, y = x.real, -x.imag, w.real, w.imag, 2 * x / circle**2
        if mirror == frequency:
            terms += [(a, c, y.real / 2)]
        else:  # Gauss's way to (a + ib)(c + id)
            terms += [(a + b, c, y.real - y.imag), (a, d - c, -y.imag), (b, c + d, -y.real)]
    with torch.inference_mode(False):  # they are kept, and training may follow a prediction
        first, second, back = (
            torch.tensor(np.array(one)).float() for one in zip(*terms, strict=True)
        )
        return first, second, back.T.contiguous()
