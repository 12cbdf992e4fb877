"""Signals with known properties."""

import numpy as np
from scipy.integrate import odeint


def awkward_signals(length):
    """Flat, clipped, square, quantised, periodic, spiked and alternating, then plain noise."""
    rng, t = np.random.default_rng(1), np.arange(length)
    noise = rng.normal(size=length)
    return np.array(
        [
            np.full(length, 7.3),
            np.clip(3 * np.sin(t / 5) + noise / 4, -1, 1),
            (t // 8 % 2) * 2.0,
            np.round(2 * noise),
            np.tile(np.sin(np.arange(16) * np.pi / 8), length)[:length],
            noise + 1e6 * (t == length // 2),
            t % 2 * 0.3,
            noise,
        ]
    )


def lorenz(length, start=1.0):
    def flow(state, _):
        x, y, z = state
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    return odeint(flow, [start, 1, 20], np.arange(length + 500) * 0.03)[500:].T


def rossler(length, start=1.0):
    def flow(state, _):
        x, y, z = state
        return -y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)

    return odeint(flow, [start, 1, 0], np.arange(length + 500) * 0.2)[500:].T


def sine(frequency=10, sfreq=128, seconds=4, amplitude=20):
    return amplitude * np.sin(2 * np.pi * frequency * np.arange(round(sfreq * seconds)) / sfreq)


def peak(signal, sfreq):
    """The frequency and amplitude of the strongest sine."""
    spectrum = 2 * np.abs(np.fft.rfft(signal - signal.mean())) / len(signal)
    return spectrum.argmax() * sfreq / len(signal), spectrum.max()
