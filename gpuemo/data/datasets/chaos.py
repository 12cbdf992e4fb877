"""Stretches of the Lorenz system that end where they began."""

import numpy as np

from gpuemo.core.typing import Array

#: In the system's own time: from one sample to the next, in so many steps of Runge and Kutta.
_INTERVAL, _STEPS = 0.06, 2
_SETTLING, _STARTS = 150, 400
#: Of its three coordinates, on the attractor.
_MEANS, _DEVIATIONS = np.array([0, 0, 23.55]), np.array([7.92, 9.01, 8.62])


def lorenz_pieces(rng: np.random.Generator, count: int, length: int) -> Array:
    """`(count, 3, length)`, standardised.

    A jump between a piece's ends would be spread over all of its surrogate as fast activity, which
    a spectrum could see. So each begins at the time from which it comes nearest to closing, and is
    then turned round at random, so that its ends are no calmer than a surrogate's.
    """
    state, path = rng.normal(_MEANS, 5, (count, 3)).T, []
    step = _INTERVAL / _STEPS
    for _ in range(_SETTLING + _STARTS + length):
        for _ in range(_STEPS):
            first = _flow(state)
            second = _flow(state + step / 2 * first)
            third = _flow(state + step / 2 * second)
            state = state + step / 6 * (first + 2 * (second + third) + _flow(state + step * third))
        path.append(state.T)
    paths = ((np.array(path[_SETTLING:]) - _MEANS) / _DEVIATIONS).transpose(1, 2, 0)
    starts = ((paths[..., length:] - paths[..., :_STARTS]) ** 2).sum(axis=1).argmin(axis=1)
    times = starts[:, None] + (np.arange(length) + rng.integers(length, size=(count, 1))) % length
    return np.take_along_axis(paths, times[:, None], axis=2)


def _flow(state: Array) -> Array:
    x, y, z = state
    return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])
