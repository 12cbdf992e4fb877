"""Time stamps that tell when a packet arrived. The amplifier's own clock is known here."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuemo.data.readers import timestamps
from gpuemo.data.recording import Gap


def arrivals(seed, lossy):
    rng = np.random.default_rng(seed)
    rate, packet = rng.choice([128, 200, 250, 256, 500]), rng.choice([1, 4, 12, 60])
    drift, jitter = rng.uniform(-3e-4, 3e-4), rng.choice([0, 1e-3, 1e-2])
    n_packets, is_lost = 60 * rate // packet, []
    packets = np.arange(n_packets)
    for second in (9, 31, 50)[: rng.integers(1, 4) * lossy]:
        first, count = (
            second * rate // packet,
            max(1, round(rng.choice([0.15, rng.uniform(0.15, 4)]) * rate / packet)),
        )
        is_lost.append(Gap(int(np.searchsorted(packets, first)) * packet, count * packet / rate))
        packets = packets[(packets < first) | (packets >= first + count)]
    sent = (packets + 1) * packet / rate * (1 + drift)
    arrived = sent + rng.exponential(jitter + 1e-9, len(sent))
    if stall := rng.choice([0, 0.5, 3]):  # then the backlog comes at twice the pace
        arrived = np.where(sent > 20, np.maximum(arrived, 20 + stall + (sent - 20) / 2), arrived)
    return 1.7e9 + np.repeat(np.maximum.accumulate(arrived), packet).round(3), rate, is_lost


@pytest.mark.parametrize("seed", range(150))
def test_bursts_stalls_drift_and_jitter_are_no_gaps(seed):
    times, rate, _ = arrivals(seed, lossy=False)
    clock = timestamps.read_clock(times)
    assert (timestamps.settle_rate("", clock, None, None), clock.gaps) == (rate, [])


@pytest.mark.parametrize("seed", range(150))
def test_true_losses_are_found_among_them(seed):
    times, rate, lost = arrivals(seed, lossy=True)
    clock = timestamps.read_clock(times)
    assert timestamps.settle_rate("", clock, None, None) == rate
    assert [gap.sample for gap in clock.gaps] == [gap.sample for gap in lost]
    assert [gap.seconds for gap in clock.gaps] == pytest.approx(
        [gap.seconds for gap in lost], abs=0.05
    )


def test_a_sawtooth_is_no_faster_rate():
    samples = np.arange(4096)
    clock = timestamps.read_clock(samples // 96 * 96 / 256 + samples % 96 / 265)
    assert (clock.rate, clock.gaps) == (pytest.approx(256, abs=0.1), [])


def test_a_backlog_that_is_still_draining_at_the_end_is_no_gap():
    paces = np.repeat([1, 2.1, 0.1], [108, 86, 62])
    clock = timestamps.read_clock(np.repeat(np.cumsum(paces) * 12 / 256, 12))
    assert (clock.rate, clock.gaps) == (pytest.approx(256, abs=0.1), [])


def test_many_long_gaps_leave_the_rate_alone(rng):
    samples = np.arange(9000)
    times = samples / 256 + samples // 900 * 7.3 + np.repeat(rng.exponential(0.004, 750), 12)
    clock = timestamps.read_clock(times)
    assert (timestamps.settle_rate("", clock, None, None), len(clock.gaps)) == (256, 9)


@given(first=st.integers(20, 900), count=st.integers(1, 700))
def test_a_counter_gives_the_loss_and_the_stamps_its_whole_turns(first, count):
    kept = np.delete(np.arange(2000), np.s_[first : first + count])
    gaps = timestamps.counter_gaps(kept % 256.0, 250, timestamps.read_clock(kept / 250).gaps)
    assert gaps == [(first, pytest.approx(count / 250))]


@pytest.mark.parametrize("offset", [0, 100])
def test_a_ganglion_numbers_two_rows_alike(offset):
    turn = [0, *np.repeat(np.arange(1, 101) + offset, 2)]
    counter = np.delete(np.tile(turn, 4).astype(float), np.s_[501:507])
    assert timestamps.counter_gaps(counter, 200, []) == [(501, pytest.approx(0.03))]
