"""A fixed product of sparse matrices, as a step of a network on the CPU.

torch would write each factor's result to memory. This takes one item through all of them, in the
cache.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy
import torch
from torch import Tensor

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array

_LANES = 64
#: Added to the width of scratch rows, so that they do not all fall in the same sets of the cache.
_STAGGER = 16
_ROUNDING = 1e-12


class _Stacked(NamedTuple):
    """Each factor's first row, and all their rows one below another, as SciPy compresses them."""

    firsts: Array
    starts: Array
    columns: Array
    values: Array


class SparseMap:
    """Multiplies each item of `(items, rows, width)` by the factors, the first one first."""

    def __init__(self, *factors: Array) -> None:
        self.factors = factors
        sparse = [scipy.sparse.csr_array(one * (np.abs(one) > _ROUNDING)) for one in factors]
        self.stacked = _Stacked(
            np.cumsum([0, *map(len, factors)]),
            np.cumsum(np.concatenate([[0], *(np.diff(one.indptr) for one in sparse)])),
            np.concatenate([one.indices for one in sparse]).astype(np.int64),
            np.concatenate([one.data for one in sparse]).astype(np.float32),
        )

    @cached_property
    def transposed(self) -> "SparseMap":
        return SparseMap(*(one.T for one in reversed(self.factors)))

    def __call__(self, items: Tensor) -> Tensor:
        return _Mapping.apply(items, self)


class _Mapping(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, items: Tensor, by: SparseMap) -> Tensor:
        context.by = by
        count, n_rows, width = items.shape
        assert (items.dtype, n_rows) == (torch.float32, by.factors[0].shape[1]), (
            "loads go unchecked"
        )
        source = items.detach() if items.stride(2) == 1 else items.detach().contiguous()
        result = source.new_empty(count, len(by.factors[-1]), width)
        in_parallel(_map, count, by.stacked, source.numpy(), result.numpy())
        return result

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None]:
        return context.by.transposed(*gradients), None


@kernel
def _map(start: int, stop: int, stacked: _Stacked, source: Array, target: Array) -> None:
    firsts, width = stacked.firsts, source.shape[2]
    most = max([firsts[index + 1] - firsts[index] for index in range(len(firsts) - 1)])
    rooms = simd.scratch(most, width + _STAGGER), simd.scratch(most, width + _STAGGER)
    for item in range(start, stop):
        for factor in range(len(firsts) - 1):
            given = source[item] if factor == 0 else rooms[factor % 2]
            result = target[item] if factor == len(firsts) - 2 else rooms[1 - factor % 2]
            _multiply(stacked, factor, given, result, width)


@inlined
def _multiply(stacked: _Stacked, factor: int, source: Array, target: Array, width: int) -> None:
    firsts, starts, columns, values = stacked
    whole, step = width - width % _LANES, source.strides[0] // 4
    for row in range(firsts[factor], firsts[factor + 1]):
        entries = range(np.uint64(starts[row]), np.uint64(starts[row + 1]))
        result = target[row - firsts[factor]]
        for lane in range(0, whole, _LANES):
            total = simd.zeros(_LANES)
            for entry in entries:
                term = simd.load(source, columns[entry] * step + lane, _LANES)
                total = simd.fused(term, values[entry], total)
            simd.store(result, lane, total)
        for lane in range(whole, width):
            result[lane] = 0
            for entry in entries:
                result[lane] += values[entry] * source[columns[entry], lane]
