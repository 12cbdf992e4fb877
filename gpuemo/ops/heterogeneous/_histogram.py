"""A histogram in vectors, which cannot increment scattered counters.

Each value becomes a word with one bit set. Carry-save adders sum the words bit by bit, into a plane
for each binary digit of the counts, and only what overflows the last plane is counted singly.
"""

from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import inlined
from gpuemo.core.typing import Array

LANES = 16
DIGITS, _BLOCK_DIGITS = 12, 7
#: The vectors of values that are added at a time.
BLOCK = 2**_BLOCK_DIGITS
#: The bins that share a word.
WORD = 32
NO_BIN = 1e6


@inlined
def _add(plane: Any, a: Any, b: Any) -> tuple[Any, Any]:
    odd = a ^ b
    return plane ^ odd, (a & b) | (plane & odd)


@inlined
def _bit(values: Array, row: int, first: int) -> Any:
    return simd.one_hot(simd.load(values, row * LANES, LANES), first)


@inlined
def _count_singly(words: Array, weight: int, counts: Array) -> None:
    for lane in range(LANES):
        word = np.uint64(words[lane])
        while word:
            counts[np.uint64(simd.lowest_bit(word))] += weight
            word &= word - np.uint64(1)


@inlined
def _add_lowest(values: Array, first: int, planes: Array, carries: Array) -> None:
    """The two lowest digits of the bins from `first` on. They take most of the work."""
    ones, twos = simd.load(planes, 0, LANES), simd.load(planes, LANES, LANES)
    for slot in range(BLOCK // 4):
        ones, early = _add(ones, _bit(values, 4 * slot, first), _bit(values, 4 * slot + 1, first))
        ones, late = _add(
            ones, _bit(values, 4 * slot + 2, first), _bit(values, 4 * slot + 3, first)
        )
        twos, carry = _add(twos, early, late)
        simd.store(carries, slot * LANES, carry)
    simd.store(planes, 0, ones)
    simd.store(planes, LANES, twos)


@inlined
def add_block(values: Array, planes: Array, carries: Array, counts: Array) -> None:
    """`values` are `(BLOCK, LANES)`, `planes` `(words, DIGITS, LANES)`, and `carries` scratch."""
    for word in range(len(planes)):
        own, first = planes[word], word * WORD
        if word:
            _add_lowest(values, first, own, carries)
        else:  # the constant spares the usual case a subtraction
            _add_lowest(values, 0, own, carries)
        for digit in range(2, _BLOCK_DIGITS):
            plane = simd.load(own, digit * LANES, LANES)
            for slot in range(BLOCK >> digit + 1):
                a = simd.load(carries, 2 * slot * LANES, LANES)
                plane, carry = _add(plane, a, simd.load(carries, (2 * slot + 1) * LANES, LANES))
                simd.store(carries, slot * LANES, carry)
            simd.store(own, digit * LANES, plane)
        for digit in range(_BLOCK_DIGITS, DIGITS):  # one carry is left, and ripples on
            plane, carry = simd.load(own, digit * LANES, LANES), simd.load(carries, 0, LANES)
            simd.store(own, digit * LANES, plane ^ carry)
            simd.store(carries, 0, plane & carry)
        _count_singly(carries[0], 1 << DIGITS, counts[first : first + WORD])


@inlined
def count_planes(planes: Array, counts: Array) -> None:
    for word in range(len(planes)):
        for digit in range(DIGITS):
            _count_singly(planes[word, digit], 1 << digit, counts[word * WORD :][:WORD])
