"""Find blinks in one trial by FastICA.

The steps and the starting point are those of MNE's ICA, with which the tests compare this. MNE's
waits for all components to settle, and Gaussian ones never do. This waits only for those that could
be blinks, and works in float32 on blocks that stay in the cache.
"""

from collections.abc import Callable

import numpy as np

from gpuemo.core.errors import GpuemoError, listing
from gpuemo.core.typing import Array
from gpuemo.data.trial import Trial
from gpuemo.ops.filtering import filter_both_ways

FRONTAL = ("Fp1", "Fp2", "Fpz", "AF7", "AF8", "AF3", "AF4")
MOST_COMPONENTS = 20
#: A blink follows the frontal channels more closely than this, and is more skewed than that.
CORRELATION, SKEWNESS = 0.7, 1.0
#: A component is waited for if it has this share of each.
_SUSPECT = 0.5
_TOLERANCE, _MOST_STEPS = 1e-4, 500
#: In steps: how long suspects get to show themselves, and how often they are looked at after that.
_FIRST_LOOK, _BETWEEN_LOOKS = 40, 10
_BLOCK = 2048


def blink_remover(trial: Trial) -> Callable[[Array], Array]:
    """Remove the independent components that are spiky and follow the frontal channels."""
    frontal = [index for index, name in enumerate(trial.channels) if name in FRONTAL]
    if not frontal:
        raise GpuemoError(f"Blink removal needs one of {listing(FRONTAL)}; {trial.title} has none.")
    padding = min(trial.data.shape[1] - 1, round(3 * trial.sfreq))
    signals = filter_both_ways(trial.data, trial.sfreq, "highpass", [(1,)], padding, "cpu")[:, 0]
    signals -= (mean := signals.mean(axis=1, keepdims=True))
    powers, axes = np.linalg.eigh(signals @ signals.T / (signals.shape[1] - 1))
    if (rank := int(np.sum(powers > 1e-12 * powers[-1]))) < 2:
        raise GpuemoError(
            f"Blink removal needs two independent channels; {trial.title} has {rank}."
        )
    kept = slice(-1, -1 - min(rank, MOST_COMPONENTS), -1)
    axes, deviations = axes[:, kept], np.sqrt(powers[kept])
    white = (axes / deviations).T @ signals
    signs = np.sign(white[np.arange(len(white)), np.abs(white).argmax(axis=1)])
    axes, white = axes * signs, (white * signs[:, None]).astype(np.float32)
    front = (axes * deviations)[frontal].mean(axis=0)
    front /= signals[frontal].mean(axis=0).std() or 1
    blinks = _blinks(white, front)
    patterns, filters = (axes * deviations) @ blinks.T, blinks @ (axes / deviations).T
    return lambda data: data - patterns @ (filters @ (data - mean))


def _blinks(white: Array, front: Array) -> Array:
    """Their directions. One's product with `front` is its correlation with the frontal channels."""

    def looks_like_a_blink(directions: Array, share: float) -> Array:
        is_like = np.abs(directions @ front) > share * CORRELATION
        sources = directions[is_like].astype(np.float32) @ white
        is_like[is_like] = np.abs((sources**2 * sources).mean(axis=1)) > share * SKEWNESS
        return is_like

    blocks = np.array_split(white, -(-white.shape[1] // _BLOCK), axis=1)
    blocks = [np.ascontiguousarray(block) for block in blocks]
    directions = _orthogonal(np.random.RandomState(0).normal(size=(len(white), len(white))))
    earlier = directions
    for step in range(1, _MOST_STEPS + 1):
        last, directions = directions, _improved(directions, blocks)
        if _changes(directions, last).max() < _TOLERANCE:
            break
        if step % _BETWEEN_LOOKS == 0:
            is_moving, earlier = _changes(directions, earlier) >= _TOLERANCE, directions
            if (
                step >= _FIRST_LOOK
                and not looks_like_a_blink(directions[is_moving], _SUSPECT).any()
            ):
                break
    return directions[looks_like_a_blink(directions, 1)]


def _improved(directions: Array, blocks: list[Array]) -> Array:
    """One step of the fixed point for log cosh."""
    narrow, n_samples = directions.astype(np.float32), sum(block.shape[1] for block in blocks)
    products, squares = np.zeros_like(directions), np.zeros(len(directions))
    for block in blocks:
        bent = np.tanh(narrow @ block)
        products += bent @ block.T
        squares += np.vecdot(bent, bent)
    return _orthogonal(products - (n_samples - squares)[:, None] * directions)


def _orthogonal(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def _changes(directions: Array, before: Array) -> Array:
    return np.abs(np.abs(np.vecdot(directions, before)) - 1)
