"""The sampling rate and the gaps of a recording, from time stamps that are rounded or jittery."""

import numpy as np

from gpuemo._typing import Array
from gpuemo.data.recording import Gap

_COMMON_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048)
_LOOKAROUND = 32
_CLOCK_RESET = -0.25  # seconds; wireless headsets step back by less than this all the time


def rough_period(times: Array) -> float:
    """Seconds a sample, over whichever stride is least upset by jitter, rounding and gaps."""
    best = (np.inf, 0.0)
    for stride in (1, 4, 16, 64, 256, 1024):
        if stride == 1 or stride <= len(times) // 4:
            low, middle, high = np.quantile(times[stride:] - times[:-stride], [0.05, 0.5, 0.7])
            if middle > 0:
                best = min(best, ((high - low) / middle + 0.01 / stride, float(middle / stride)))
    return best[1]


def find_gaps(times: Array, period: float) -> list[Gap]:
    """Steps after which the clock stays ahead. A late packet is followed by early ones."""
    steps = np.diff(times)
    lead = times - times[0] - period * np.arange(len(times))
    gaps = [Gap(int(sample), 0.0) for sample in np.flatnonzero(steps < _CLOCK_RESET) + 1]
    for sample in np.flatnonzero(steps > 1.5 * period) + 1:
        before = lead[max(sample - _LOOKAROUND, 0) : sample]
        after = lead[sample : sample + _LOOKAROUND]
        # Stamps that repeat are coarser than the samples: only a step of two ticks is a gap.
        tick = period * np.sum(times[max(sample - 4096, 0) : sample] == times[sample - 1])
        if after.min() - before.max() > period / 2 and steps[sample - 1] > 1.5 * tick:
            missing = min(np.median(after) - np.median(before), steps[sample - 1] - period)
            gaps.append(Gap(int(sample), float(missing)))
    return sorted(gaps)


def counter_gaps(counter: Array, sfreq: float) -> list[Gap]:
    """Where a packet counter that wraps around skips."""
    steps = np.diff(counter)
    usual = np.median(steps)
    skipped = (steps > usual) | ((steps < 0) & (steps % (np.ptp(counter) + usual) != usual))
    return [
        Gap(int(sample) + 1, float(max(steps[sample] / usual - 1, 0) / sfreq))
        for sample in np.flatnonzero(skipped & (usual > 0))
    ]


def sampling_rate(times: Array, gaps: list[Gap]) -> float:
    """The slope within the unbroken stretches, snapped to a usual rate within a clock's error."""
    stretches = [part for part in np.split(times, [gap.sample for gap in gaps]) if len(part) > 1]
    ranks = [np.arange(len(part)) - (len(part) - 1) / 2 for part in stretches]
    rise = sum(rank @ (part - part[0]) for rank, part in zip(ranks, stretches, strict=True))
    rate = float(sum(rank @ rank for rank in ranks) / rise)
    usual = min(_COMMON_RATES, key=lambda common: abs(common - rate))
    for candidate, tolerance in ((round(rate), 1e-5), (usual, 4e-3), (round(rate), 1e-3)):
        if abs(candidate / rate - 1) < tolerance:
            return float(candidate)
    return rate
