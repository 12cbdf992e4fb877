"""Eight segments at a time, while they are in the nearest cache. Counts take logs from a table."""

import math

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops._lanes import LANES, count_groups, interleave, logarithm
from gpuemo.ops._series import FLAT_POWER
from gpuemo.ops.complexity._numba import curve_length, rescaled_range
from gpuemo.ops.segments import _sums

_VANISHING = 1e-12
#: Eight tallies share a word, a byte each, so they are emptied after this many samples.
_TALLIED = 127


def features(
    segments: Array,
    sources: Array,
    spectra: Array,
    quadratures: Array,
    weights: Array,
    bins: tuple[int, int],
    sfreq: float,
) -> Array:
    result = np.empty((len(segments), 16))
    logs = np.log(np.maximum(np.arange(segments.shape[1] + 1), 1))
    padded = np.zeros((len(weights), weights.shape[1] + LANES))
    padded[:, :-LANES] = weights
    tables = padded, logs, *bins, float(sfreq)
    in_parallel(
        _features, count_groups(segments), segments, sources, spectra, quadratures, *tables, result
    )
    return result


@inlined
def _ratio(numerator: float, denominator: float, fallback: float) -> float:
    return numerator / denominator if denominator != 0 else fallback


@inlined
def _log_power(power: float) -> float:
    return math.log(power if power > 0 else FLAT_POWER)


@inlined
def _slope(log_scales: Array, values: Array, fallback: float) -> float:
    """Of the log of the positive values, by least squares."""
    count = across = up = squares = products = 0.0
    for k in range(len(values)):
        if values[k] > 0:
            a, b = log_scales[k], math.log(values[k])
            count, across, up = count + 1, across + a, up + b
            squares, products = squares + a * a, products + a * b
    if count < 2:
        return fallback
    return (count * products - across * up) / (count * squares - across * across)


@inlined
def _from_sums(sums: Array, n: int, out: Array) -> None:
    """Hjorth's three, Katz's and Petrosian's dimensions, and three of the entropies."""
    out[0] = sums[_sums.VARIANCE]
    out[1] = math.sqrt(_ratio(sums[_sums.SLOPES], out[0], 0.0))
    out[2] = _ratio(math.sqrt(_ratio(sums[_sums.BENDS], sums[_sums.SLOPES], 0.0)), out[1], 0.0)
    extent = math.log(_ratio(sums[_sums.REACH], sums[_sums.PATH] / (n - 1), 1.0))
    out[4] = math.log(n - 1) / extent if abs(extent) >= 1e-9 else 1.0
    out[5] = math.log(n) / math.log(n * n / (n + 0.4 * sums[_sums.TURNS]))
    out[7] = (math.log(2 * math.pi * math.e) + _log_power(out[0])) / 2
    out[10], most = sums[_sums.APPROXIMATE], (n - 2) * (n - 3) / 2
    out[11] = math.log(_ratio(sums[_sums.SHORT_PAIRS], sums[_sums.LONG_PAIRS], most))


@inlined
def _symbol_entropies(
    x: Array, own: Array, source: Array, logs: Array, tally: Array, out: Array
) -> None:
    """Permutation entropy from `tally[:6]`, and transfer entropy from `tally[8:]`."""
    n = len(own) - 2
    tally[:] = 0
    for first in range(0, n, _TALLIED):
        ranks = rises = 0
        for t in range(np.uint64(first), np.uint64(min(first + _TALLIED, n))):
            u, v = t + np.uint64(1), t + np.uint64(2)
            ranks += 1 << 8 * (2 * (int(x[u] < x[t]) + int(x[v] < x[t])) + int(x[v] < x[u]))
            future, past = int(own[v] > own[u]), int(own[u] > own[t])
            rises += 1 << 8 * (4 * future + 2 * past + int(source[u] > source[t]))
        for code in range(8):
            tally[code] += ranks >> 8 * code & _TALLIED
            tally[8 + code] += rises >> 8 * code & _TALLIED
    patterns = transfer = 0.0
    for code in range(8):
        patterns += tally[code] * (logs[n] - logs[tally[code]])
        joint, both_pasts = tally[8 + code], tally[8 + code] + tally[8 + (code ^ 4)]
        history = joint + tally[8 + (code ^ 1)]
        own_past = both_pasts + tally[8 + (code ^ 1)] + tally[8 + (code ^ 5)]
        transfer += joint * (logs[joint] + logs[own_past] - logs[both_pasts] - logs[history])
    out[12], out[13] = patterns / n / math.log(2), max(transfer, 0.0) / n / math.log(2)


@inlined
def _spectral(
    spectrum: Array, n: int, first: int, last: int, sfreq: float, powers: Array, out: Array
) -> None:
    """`powers` is scratch, with a zero before it and a vector of them after."""
    for k in range(n // 2):
        powers[k + 1] = (spectrum[2 * k + 2] ** 2 + spectrum[2 * k + 3] ** 2) * (2 / n)
    powers[n // 2] /= 2 - n % 2
    in_band = 0.0
    for k in range(first, last + 1):
        in_band += powers[k]
    out[8] = _log_power(in_band / (last - first + 1) / sfreq)
    sums = weighted = simd.widen(simd.zeros(LANES))
    for k in range(1, n // 2 + 1, LANES):
        sums += simd.load(powers, k, LANES)
    total = simd.total(sums)
    for k in range(1, n // 2 + 1, LANES):
        shares = simd.load(powers, k, LANES) / total
        weighted = simd.fused(shares, logarithm(shares), weighted)
    out[14] = max(-simd.total(weighted), 0.0) / math.log(2) if total > 0 else 0.0


@inlined
def _phase_advance(x: Array, mean: float, y: Array, variance: float) -> float:
    """From the first and last phase and the whole turns between, unless a step is ambiguous."""
    turns, ambiguous, n = 0, 0, len(x)
    for t in range(n - 1):
        cross = (x[t] - mean) * y[t + 1] - y[t] * (x[t + 1] - mean)
        was_up, is_up = y[t] >= 0, y[t + 1] >= 0
        turns += int(was_up & ~is_up & (cross > 0)) - int(is_up & ~was_up & (cross < 0))
        ambiguous += abs(cross) <= _VANISHING * variance
    if not ambiguous:
        ends = math.atan2(y[n - 1] + 0.0, x[n - 1] - mean) - math.atan2(y[0] + 0.0, x[0] - mean)
        return ends + 2 * math.pi * turns
    total = 0.0
    for t in range(1, n):
        along = _ratio((x[t - 1] - mean) * (x[t] - mean) + y[t - 1] * y[t], variance, 0.0)
        cross = _ratio((x[t - 1] - mean) * y[t] - y[t - 1] * (x[t] - mean), variance, 0.0)
        if along * along + cross * cross >= _VANISHING**2:
            total += math.atan2(cross if abs(cross) >= _VANISHING else 0.0, along)
    return total


@kernel
def _features(
    start: int,
    stop: int,
    segments: Array,
    sources: Array,
    spectra: Array,
    quadratures: Array,
    weights: Array,
    logs: Array,
    first_bin: int,
    last_bin: int,
    sfreq: float,
    result: Array,
) -> None:
    n, n_lags = segments.shape[1], len(weights)
    n_sizes = int(math.log2(n)) - 2
    zero_padded, log_scales = np.zeros(n + LANES), np.empty(n_lags + n_sizes)
    x, values, tally = zero_padded[:n], np.empty(n_lags + n_sizes), np.empty(16, np.int64)
    for k in range(len(values)):
        log_scales[k] = -math.log(k + 1) if k < n_lags else math.log(8 << (k - n_lags))
    powers = np.zeros(n // 2 + 1 + LANES)
    columns, counts = np.zeros((n, LANES)), np.empty((n, LANES))
    sums, ranges = np.empty((_sums.N_SUMS, LANES)), np.empty((n_sizes, LANES))
    for first in range(start * LANES, stop * LANES, LANES):
        interleave(segments[first : first + LANES], columns)
        _sums.sum_steps(columns, sums)
        _sums.match_templates(columns, counts, sums)
        for k in range(n_sizes):
            simd.store(ranges, k * LANES, rescaled_range(columns, 8 << k))
        for item in range(first, min(first + LANES, len(segments))):
            own, out, lane = segments[item], result[item], item - first
            for t in range(n):
                x[t] = own[t] - own[0]
            mean = sums[_sums.MEAN, lane]
            _from_sums(sums[:, lane], n, out)
            out[9] = n * (out[0] + (mean + own[0]) ** 2)
            for k in range(n_lags):
                values[k] = curve_length(zero_padded, n, weights, k + 1)
            for k in range(n_sizes):
                values[n_lags + k] = ranges[k, lane]
            out[3] = _slope(log_scales[:n_lags], values[:n_lags], 1.0)
            out[6] = _slope(log_scales[n_lags:], values[n_lags:], 0.5)
            _symbol_entropies(x, own, sources[item], logs, tally, out)
            _spectral(spectra[item], n, first_bin, last_bin, sfreq, powers, out)
            advance = _phase_advance(x, mean, quadratures[item], out[0])
            out[15] = advance / (n - 1) * sfreq / (2 * math.pi)
