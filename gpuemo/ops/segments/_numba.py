"""One segment at a time, while it is in the nearest cache. Counts take their logs from a table."""

import math

import numpy as np

from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops._series import FLAT_POWER
from gpuemo.ops.complexity._numba import LANES, curve_length, rescaled_range
from gpuemo.ops.templates._numba import WORD, count_matches

_ORDER, _TOLERANCE, _VANISHING = 2, 0.2, 1e-12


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
    tables = np.pad(weights, ((0, 0), (0, LANES))), logs, *bins, float(sfreq)
    in_parallel(_features, len(segments), segments, sources, spectra, quadratures, *tables, result)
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
def _shape(x: Array, mean: float, out: Array) -> None:
    """Hjorth's three, and Katz's and Petrosian's dimensions."""
    n = len(x)
    mean_slope, mean_bend = x[n - 1] / (n - 1), (x[n - 1] - x[n - 2] - x[1]) / (n - 2)
    slope = x[1]
    spread, slopes, bends = mean**2 + (x[1] - mean) ** 2, (slope - mean_slope) ** 2, 0.0
    path, reach, turns = abs(slope), abs(slope), 0
    for t in range(2, n):
        before, slope = slope, x[t] - x[t - 1]
        spread += (x[t] - mean) ** 2
        slopes += (slope - mean_slope) ** 2
        bends += (slope - before - mean_bend) ** 2
        path, reach = path + abs(slope), max(reach, abs(x[t]))
        turns += (slope < 0) != (before < 0)
    out[0] = spread / n
    out[1] = math.sqrt(_ratio(slopes / (n - 1), out[0], 0.0))
    out[2] = _ratio(math.sqrt(_ratio(bends / (n - 2), slopes / (n - 1), 0.0)), out[1], 0.0)
    extent = math.log(_ratio(reach, path / (n - 1), 1.0))
    out[4] = math.log(n - 1) / extent if abs(extent) >= 1e-9 else 1.0
    out[5] = math.log(n) / math.log(n * n / (n + 0.4 * turns))


@inlined
def _template_entropies(counts: Array, logs: Array, out: Array) -> None:
    n_long = counts.shape[1] - 1
    short_logs, long_logs, short_pairs, long_pairs = logs[counts[0, n_long]], 0.0, 0, 0
    for i in range(n_long):
        short, long = np.uint32(counts[0, i]), np.uint32(counts[1, i])
        short_logs, long_logs = short_logs + logs[short], long_logs + logs[long]
        short_pairs, long_pairs = short_pairs + counts[0, i] - 1, long_pairs + counts[1, i] - 1
    out[10] = short_logs / (n_long + 1) - logs[n_long + 1] - long_logs / n_long + logs[n_long]
    short_pairs -= counts[0, n_long] - 1
    out[11] = math.log(_ratio(short_pairs, long_pairs, n_long * (n_long - 1) / 2))


@inlined
def _symbol_entropies(
    x: Array, own: Array, source: Array, logs: Array, tally: Array, out: Array
) -> None:
    """Permutation entropy from `tally[:6]`, and transfer entropy from `tally[8:]`."""
    n = len(own) - 2
    tally[:] = 0
    for t in range(n):
        a, b, c = x[t], x[t + 1], x[t + 2]
        tally[np.uint64(2 * (int(b < a) + int(c < a)) + int(c < b))] += 1
        future, past = int(own[t + 2] > own[t + 1]), int(own[t + 1] > own[t])
        tally[np.uint64(8 + 4 * future + 2 * past + int(source[t + 1] > source[t]))] += 1
    patterns = transfer = 0.0
    for code in range(8):
        patterns += tally[code] * (logs[n] - logs[tally[code]])
        joint, both_pasts = tally[8 + code], tally[8 + code] + tally[8 + (code ^ 4)]
        history = joint + tally[8 + (code ^ 1)]
        own_past = both_pasts + tally[8 + (code ^ 1)] + tally[8 + (code ^ 5)]
        transfer += joint * (logs[joint] + logs[own_past] - logs[both_pasts] - logs[history])
    out[12], out[13] = patterns / n / math.log(2), max(transfer, 0.0) / n / math.log(2)


@inlined
def _spectral(spectrum: Array, n: int, first: int, last: int, sfreq: float, out: Array) -> None:
    total = in_band = weighted = 0.0
    for k in range(1, n // 2 + 1):
        power = (spectrum[2 * k] ** 2 + spectrum[2 * k + 1] ** 2) * (2 - (2 * k == n)) / n
        total, in_band = total + power, in_band + power * (first <= k <= last)
        weighted += power * math.log(power) if power > 0 else 0.0
    out[8] = _log_power(in_band / (last - first + 1) / sfreq)
    out[14] = max(math.log(total) - weighted / total, 0.0) / math.log(2) if total > 0 else 0.0


@inlined
def _phase_advance(x: Array, mean: float, y: Array, variance: float) -> float:
    """From the first and last phase and the whole turns between, unless a step is ambiguous."""
    turns, least, n = 0, math.inf, len(x)
    for t in range(1, n):
        cross = (x[t - 1] - mean) * y[t] - y[t - 1] * (x[t] - mean)
        was_up, is_up = y[t - 1] >= 0, y[t] >= 0
        turns += int(was_up & ~is_up & (cross > 0)) - int(is_up & ~was_up & (cross < 0))
        least = min(least, abs(cross))
    if least > _VANISHING * variance:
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
    zero_padded, far_padded = np.zeros(n + LANES), np.full(n + WORD, np.inf)
    x, values, log_scales = zero_padded[:n], np.empty(n_lags + n_sizes), np.empty(n_lags + n_sizes)
    for k in range(len(values)):
        log_scales[k] = -math.log(k + 1) if k < n_lags else math.log(8 << (k - n_lags))
    close, counts = np.zeros(n + 1, np.uint64), np.empty((2, n - _ORDER + 1), np.int32)
    tally = np.empty(16, np.int64)
    for item in range(start, stop):
        own, out = segments[item], result[item]
        total = energy = 0.0
        for t in range(n):
            x[t] = far_padded[t] = own[t] - own[0]
            total, energy = total + x[t], energy + own[t] ** 2
        _shape(x, total / n, out)
        for k in range(n_lags):
            values[k] = curve_length(zero_padded, n, weights, k + 1)
        for k in range(n_sizes):
            values[n_lags + k] = rescaled_range(x, 8 << k)
        out[3] = _slope(log_scales[:n_lags], values[:n_lags], 1.0)
        out[6] = _slope(log_scales[n_lags:], values[n_lags:], 0.5)
        out[7], out[9] = (math.log(2 * math.pi * math.e) + _log_power(out[0])) / 2, energy
        count_matches(far_padded, _TOLERANCE * math.sqrt(out[0]), _ORDER, close, counts)
        _template_entropies(counts, logs, out)
        _symbol_entropies(x, own, sources[item], logs, tally, out)
        _spectral(spectra[item], n, first_bin, last_bin, sfreq, out)
        advance = _phase_advance(x, total / n, quadratures[item], out[0])
        out[15] = advance / (n - 1) * sfreq / (2 * math.pi)
