"""SciPy's `sosfiltfilt`, with a series in each lane: one series alone waits on its last sample."""

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array

LANES = 8


def filtered(series: Array, sections: Array, steady_states: Array, padding: int) -> Array:
    result = np.empty((len(series), len(sections), series.shape[1]))
    n_groups = -(-len(series) // LANES)
    in_parallel(_filter_groups, n_groups, series, sections, steady_states, padding, result)
    return result


@inlined
def _filter(x: Array, times: range, sections: Array, steady_state: Array, state: Array) -> None:
    """In place, in the transposed direct form II."""
    edge = simd.load(x, times.start * LANES, LANES)
    for slot in range(len(state)):
        simd.store(state, slot * LANES, edge * steady_state[slot // 2, slot % 2])
    for t in times:
        value = simd.load(x, t * LANES, LANES)
        for s in range(len(sections)):
            first, second = 2 * s * LANES, (2 * s + 1) * LANES
            output = value * sections[s, 0] + simd.load(state, first, LANES)
            carried = value * sections[s, 1] - output * sections[s, 4]
            simd.store(state, first, carried + simd.load(state, second, LANES))
            simd.store(state, second, value * sections[s, 2] - output * sections[s, 5])
            value = output
        simd.store(x, t * LANES, value)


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
    x, state = np.zeros((length + 2 * padding, LANES)), np.empty((2 * sections.shape[1], LANES))
    head, body, tail = x[:padding], x[padding:], x[padding + length :]
    for first in range(start * LANES, stop * LANES, LANES):
        own, bands = series[first : first + LANES], result[first : first + LANES]
        for band in range(len(sections)):
            x[:, len(own) :] = 0
            for t in range(length):
                for lane in range(len(own)):
                    body[t, lane] = own[lane, t] - own[lane, 0]
            for t in range(padding):  # each end is reflected through its last point
                for lane in range(len(own)):
                    head[t, lane] = -body[padding - t, lane]
                    tail[t, lane] = 2 * body[length - 1, lane] - body[length - 2 - t, lane]
            _filter(x, range(len(x)), sections[band], steady_states[band], state)
            _filter(x, range(len(x) - 1, -1, -1), sections[band], steady_states[band], state)
            for lane in range(len(own)):
                for t in range(length):
                    bands[lane, band, t] = body[t, lane]
