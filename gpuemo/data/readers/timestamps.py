"""The sampling rate and the gaps of a recording, from time stamps and sample counters.

A time stamp often tells when a packet arrived. The amplifier's clock runs evenly, and a sample can
be late but never early. So the least delay, the floor, follows that clock. A stall raises the
delay until the backlog has arrived; only a loss raises the floor for good.
"""

from bisect import bisect, insort
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from gpuemo.core.errors import GpuemoError, check_positive, notify
from gpuemo.core.typing import Array
from gpuemo.data.recording import MIN_SFREQ, Gap

_COMMON_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048)
_CLOCK_RESET = -0.25  # seconds; wireless headsets step back by less than this all the time
_LONGEST_BURST, _LONGEST_STALL = 2.5, 60.0  # seconds
_DRIFT = 2e-4  # what may be left of the difference between two clocks, once it has been estimated
_LEAST_BLOCK = 64
_LEAST_LOSS = 0.02  # seconds; among times of arrival, a shorter one cannot be told from a delay


class Clock(NamedTuple):
    rate: float  #: by the stamps; 0 if they do not rise
    gaps: list[Gap]
    #: How far off the rate may be, as a share of it.
    doubt: float


def read_clock(times: Array) -> Clock:
    resets = np.flatnonzero(np.diff(times) < _CLOCK_RESET) + 1
    steps = np.diff(times)
    steps[resets - 1] = np.median(np.maximum(steps, 0))
    times = np.append(0, np.cumsum(steps))
    if not times[-1] > 0:
        return Clock(0, [], 0)
    block = _block(times)
    stride = max(1, min(2 * block, len(times) // 4))
    period = float(np.quantile(times[stride:] - times[:-stride], 0.3)) / stride
    period = period if period > 0 else times[-1] / (len(times) - 1)
    gaps: list[Gap] = []
    for _ in range(3):
        period, noise = _floor_slope(times, period, block, [*resets, *(gap.sample for gap in gaps)])
        wobble = np.quantile(np.abs(steps - period), 0.99)
        # More than rounding to a millisecond explains.
        is_arrival = wobble > max(period / 3, 1.1e-3)
        least = max(period / 2, 8 * noise, _LEAST_LOSS * is_arrival)  # delays have a long tail
        gaps = _losses(times - period * np.arange(len(times)), period, block, noise, least)
    gaps = sorted([*gaps, *(Gap(int(sample), 0.0) for sample in resets)])
    return Clock(1 / period, gaps, 1e-2 if is_arrival else 4e-3)


def settle_rate(
    source: str,
    clock: Clock | None,
    given: float | None,
    stated: float | None,
    device_rates: Sequence[float] = (),
) -> float:
    """The user's rate before the file's own, and that before its time stamps."""
    stamped = _nominal_rate(clock, device_rates) if clock and clock.rate else None
    rate = check_positive("sfreq", given) if given is not None else stated or stamped
    if rate is None:
        lack = "its time stamps do not rise" if clock else "has no time stamps"
        raise GpuemoError(f"{source} states no sampling rate and {lack}. Give sfreq.")
    slowest = min(rate, stamped or rate) if not stated else rate
    if slowest < MIN_SFREQ and (given is None or slowest < rate / 8):
        raise GpuemoError(
            f"{source} has its rows at about {slowest:.2g} Hz, too slow to be used as EEG. Record "
            "the raw signal (in Mind Monitor, set the interval to Constant). If its times are not "
            "in seconds, give the sampling rate as sfreq."
        )
    if given and stated and abs(stated / given - 1) > 1e-3:
        notify(f"{source} states {stated:g} Hz, and was read at the {given:g} Hz given.")
    elif stamped and abs(stamped / rate - 1) > 0.05:
        notify(f"The time stamps of {source} give {stamped:.4g} Hz. It was read at {rate:g} Hz.")
    return rate


def _nominal_rate(clock: Clock, device_rates: Sequence[float]) -> float:
    """The amplifier's nominal rate: its device's, or a usual one within a clock's error."""
    candidates = [
        *((rate, 0.06) for rate in device_rates),
        (round(clock.rate), 1e-5),
        (min(_COMMON_RATES, key=lambda common: abs(common - clock.rate)), clock.doubt),
        (round(clock.rate), 1e-3),
    ]
    close = (rate for rate, tolerance in candidates if abs(rate / clock.rate - 1) < tolerance)
    return float(next(close, clock.rate))


def counter_gaps(counter: Array, sfreq: float, stamped: Sequence[Gap]) -> list[Gap] | None:
    """Where a packet counter skips; None if it is not one. Stamps add only whole turns of it."""
    firsts = np.append(0, np.flatnonzero(np.diff(counter)) + 1)
    if len(firsts) < max(3, len(counter) // 16):
        return None
    rows_each, numbers = float(np.median(np.diff(firsts))), counter[firsts]
    if rows_each == 2 and numbers.max() <= 200 and not np.any((numbers > 0) & (numbers <= 100)):
        numbers = np.where(
            numbers > 100, numbers - 100, numbers
        )  # a Ganglion counts 0, 101, ... 200
    steps = np.diff(numbers)
    usual = np.median(steps)
    if usual <= 0 or np.mean(steps == usual) < 0.7:
        return None
    wraps = bool((steps < 0).any())
    cycle = np.ptp(numbers) + usual if wraps else np.inf
    each = rows_each / usual / sfreq
    lost = {
        int(firsts[index + 1]): float(missed * each)
        for index in np.flatnonzero(steps != usual)
        if (missed := (steps[index] - usual) % cycle) > 0
    }
    turn = cycle * each if wraps else 1.0  # row numbers never wrap, and prove little
    for sample, seconds in stamped:
        if (more := seconds - lost.get(sample, 0)) > 0.9 * turn:
            lost[sample] = lost.get(sample, 0) + (round(more / turn) * turn if wraps else more)
    return [Gap(*gap) for gap in sorted(lost.items())]


def _block(times: Array) -> int:
    """A number of samples within which some are sure to arrive on time."""
    mean = times[-1] / (len(times) - 1)
    spacings = np.diff(np.flatnonzero(np.diff(times) > 2 * mean))
    spacings = spacings[spacings * mean <= _LONGEST_BURST]
    is_bursty = spacings.sum() > len(times) / 2
    burst = np.quantile(np.repeat(spacings, spacings), 0.9) if is_bursty else 0
    return max(2, min(int(max(_LEAST_BLOCK, 0.25 / mean, 1.1 * burst)), len(times) // 3))


def _floor_slope(
    times: Array, period: float, block: int, breaks: Sequence[int]
) -> tuple[float, float]:
    """The period along the floor's calm stretches, and how much the floor itself wobbles."""
    lateness = times - period * np.arange(len(times))
    blocks = lateness[: len(times) // block * block].reshape(-1, block)
    touches = blocks.argmin(axis=1) + block * np.arange(len(blocks))
    spans, rises = np.diff(touches), np.diff(times[touches])
    is_whole = np.diff(np.searchsorted(np.sort(breaks), touches, side="right")) == 0
    usable = is_whole & (spans > block / 4) & (rises > 0)
    if not usable.any():
        return period, 0.0
    # The closest third of the slopes is calm, even if a stall fills most of the recording.
    slopes = np.sort(rises[usable] / spans[usable])
    count = min(len(slopes), max(2, -(-len(slopes) // 3)))
    start = int(np.argmin(slopes[count - 1 :] - slopes[: len(slopes) - count + 1]))
    errors = np.abs(rises - np.median(slopes[start : start + count]) * spans)
    calm = is_whole & (errors <= max(period / 2, 8 * np.quantile(errors[usable], 0.33), 1.1e-3))
    if not rises[calm].sum() > 0:
        return period, 0.0
    period = float(rises[calm].sum() / spans[calm].sum())
    return period, float(np.sqrt(np.mean((rises - period * spans)[calm] ** 2)))


def _losses(lateness: Array, period: float, block: int, noise: float, least: float) -> list[Gap]:
    """Steps after which the floor stays higher. The largest are settled first."""
    size, horizon = len(lateness), max(2 * block, int(_LONGEST_STALL / period))
    horizon, steps = min(horizon, size), np.diff(lateness)
    lasting = scipy.ndimage.minimum_filter1d(
        lateness, horizon, mode="nearest", origin=-(horizon // 2)
    )
    soon = scipy.ndimage.minimum_filter1d(lateness, block, mode="nearest", origin=-(block // 2))
    lately = scipy.ndimage.minimum_filter1d(
        lateness, block, mode="nearest", origin=(block - 1) // 2
    )
    usual_delay = np.quantile(lateness - np.maximum(soon, lately), 0.99)
    backlog_from, drained = _open_backlog(lateness, block, period)
    candidates = np.flatnonzero((steps > least) & (soon[1:] - lately[:-1] > least)) + 1
    edges, gaps = [0, size], []
    for sample in candidates[np.argsort(-steps[candidates - 1], kind="stable")].tolist():
        previous, following = edges[bisect(edges, sample) - 1 :][:2]
        floor = lateness[max(sample - block, previous) : sample].min()
        near, far = soon[sample] - floor, lasting[sample] - floor
        ahead = min(horizon, size - sample)
        slack = _DRIFT * period * ahead + 3 * noise
        lost = near if near - far <= slack else far
        # Over less than a block, an ordinary delay could pass for a higher floor.
        needed = least + usual_delay * (following - sample < block)
        if sample >= backlog_from:
            needed = max(needed, 2 * drained)
        if min(lost, steps[sample - 1]) > needed:
            insort(edges, sample)
            # A noisy floor also leaves the period less sure, which adds up over the horizon.
            is_drift = near - far <= slack + noise * ahead / block / 8
            gaps.append(Gap(sample, float(near if is_drift else far)))
    return gaps


def _open_backlog(lateness: Array, block: int, period: float) -> tuple[int, float]:
    """Where a stall began that is still being caught up at the end, and how much of it has been."""
    floors = lateness[len(lateness) % block :].reshape(-1, block).min(axis=1)
    changes = np.diff(floors)[::-1] / (0.02 * block * period)
    n_falling = int(np.argmin(np.append(changes < -1, False)))
    if n_falling < 2:
        return len(lateness), 0.0
    n_rising = int(np.argmin(np.append(changes[n_falling + 1 :] > 1, False))) + 1
    return len(lateness) - (n_falling + n_rising + 1) * block, float(
        floors[-1 - n_falling] - floors[-1]
    )
