"""SciPy's `sosfiltfilt`, with a series in each lane: one series alone waits on its last sample."""

from typing import Any

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops._lanes import LANES, count_groups, interleave


def fill_filtered(
    sections: Array,
    steady_states: Array,
    padding: int,
    passes_offset: bool,
    series: Array,
    result: Array,
) -> None:
    """A filter of order 4 has an even number of sections."""
    series = series.astype(np.float64, order="C", copy=False)
    in_parallel(
        _filter_groups, count_groups(series), series, sections, steady_states, padding, result
    )
    if passes_offset:
        result += series[:, None, :1]


@inlined
def _section(value: Any, first: Any, second: Any, taps: tuple[float, ...]) -> tuple[Any, Any, Any]:
    """The output and the next state, in the transposed direct form II."""
    b0, b1, b2, a1, a2 = taps
    output = simd.fused(value, b0, first)
    carried = simd.fused(output, -a1, simd.fused(value, b1, second))
    return output, carried, simd.fused(output, -a2, value * b2)


@inlined
def _filter(x: Array, times: range, sections: Array, steady: Array) -> None:
    """In place. Two sections at a time keep their state in registers."""
    edge = simd.load(x, times.start * LANES, LANES)
    for s in range(0, len(sections), 2):
        p, q = sections[s], sections[s + 1]
        early, late = (p[0], p[1], p[2], p[4], p[5]), (q[0], q[1], q[2], q[4], q[5])
        a, b = edge * steady[s, 0], edge * steady[s, 1]
        c, d = edge * steady[s + 1, 0], edge * steady[s + 1, 1]
        for t in times:
            value, a, b = _section(simd.load(x, t * LANES, LANES), a, b, early)
            value, c, d = _section(value, c, d, late)
            simd.store(x, t * LANES, value)


@inlined
def _interleave(series: Array, x: Array) -> None:
    """`interleave`, by tiles where every lane has a series."""
    length = series.shape[1]
    if len(series) < LANES or length < LANES:
        interleave(series, x)
        return
    for step in range(0, length, LANES):
        t = min(step, length - LANES)  # the last tile may overlap the one before
        simd.transpose((series, t, length), (x, t * LANES, LANES))
    first = simd.load(x, 0, LANES)
    for t in range(length):
        simd.store(x, t * LANES, simd.load(x, t * LANES, LANES) - first)


@inlined
def _separate(x: Array, bands: Array, band: int) -> None:
    """Put each column of `x` into that band of its series."""
    _, n_bands, length = bands.shape
    in_tiles = length - length % LANES if len(bands) == LANES else 0
    for t in range(0, in_tiles, LANES):
        simd.transpose((x, t * LANES, LANES), (bands, band * length + t, n_bands * length))
    for lane in range(len(bands)):
        for t in range(in_tiles, length):
            bands[lane, band, t] = x[t, lane]


@kernel
def _filter_groups(
    start: int,
    stop: int,
    series: Array,
    sections: Array,
    steady_states: Array,
    padding: int,
    result: Array,
) -> None:
    length = series.shape[1]
    x = np.zeros((length + 2 * padding, LANES))
    head, body, tail = x[:padding], x[padding:], x[padding + length :]
    for first in range(start * LANES, stop * LANES, LANES):
        own, bands = series[first : first + LANES], result[first : first + LANES]
        for band in range(len(sections)):
            _interleave(own, body)
            for t in range(padding):  # each end is reflected through its last point
                for lane in range(LANES):
                    head[t, lane] = -body[padding - t, lane]
                    tail[t, lane] = 2 * body[length - 1, lane] - body[length - 2 - t, lane]
            _filter(x, range(len(x)), sections[band], steady_states[band])
            _filter(x, range(len(x) - 1, -1, -1), sections[band], steady_states[band])
            _separate(body, bands, band)
