"""Windows as they are, or through the user's own function or transformer."""

import inspect
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.declaring import setting
from gpuemo.core.describing import title_of
from gpuemo.core.errors import GpuemoError, explained
from gpuemo.core.typing import Array
from gpuemo.estimators import driving
from gpuemo.estimators.base import parameters
from gpuemo.estimators.traits import is_built_in
from gpuemo.features.base import SignalTransformer

_WINDOWS_TO_CHECK = 2


@parameters
class RawWindows(SignalTransformer):
    """The signals themselves, in µV."""

    uses_gpu = False

    def _features(self, X: Array) -> Array:
        return X


@parameters
class WindowFunction(SignalTransformer):
    """A function of `(windows, channels, times)`, which may also take `sfreq` and `channels`."""

    uses_gpu = False

    function: Any = setting(None, "From windows in µV to a row of features for each.")

    def _features(self, X: Array) -> Array:
        title = title_of(self.function)
        with explained(f"gpuemo called {title} before the split, with shape {X.shape}."):
            values = self.function(np.array(cuda.to_host(X), np.float64), **self._asked_for())
        return driving.as_features(values, len(X), title)

    def _asked_for(self) -> dict[str, Any]:
        try:
            named = inspect.signature(self.function).parameters
        except ValueError:  # it is written in C
            return {}
        bound = getattr(self.function, "keywords", {})
        offered = {"sfreq": self.sfreq_, "channels": self.channels_}
        return {k: v for k, v in offered.items() if k in named and k not in bound}


def each_by_itself(encoder: Any, windows: Array) -> Array:
    """The features of windows, by an encoder that declares that it learns nothing.

    A stranger is held to that: the batch holds training and test windows, which must not mix.
    """
    if is_built_in(encoder):
        return encoder.fit_transform(windows)
    fitted = driving.fresh(encoder).fit(np.zeros((1, *windows.shape[1:])))
    features = driving.transform(fitted, windows)
    if len(windows) > _WINDOWS_TO_CHECK:
        first = windows[:_WINDOWS_TO_CHECK]
        alone, again = (cuda.to_host(driving.transform(fitted, first)) for _ in range(2))
        together = cuda.to_host(features[:_WINDOWS_TO_CHECK])
        if _agree(alone, again) and not _agree(alone, together):
            raise GpuemoError(
                f"What {title_of(getattr(encoder, 'function', encoder))} returns for a window "
                "depends on the other windows that it is given, so test rows would reach training. "
                "Work along the last axes only, or make it a transformer that learns in fit."
            )
    return features


def names_out(encoder: Any) -> Sequence[str]:
    """The names of a fitted encoder's features; none if it has not named them."""
    try:
        return encoder.get_feature_names_out()
    except (AttributeError, ValueError):
        return ()


def numbered(shape: Sequence[int], channels: Sequence[str]) -> list[str]:
    """Names for a row of features of this shape, by channel if that is its first axis."""
    size = math.prod(shape)
    if shape[0] != len(channels):
        return [f"x{index}" for index in range(size)]
    return [f"{channel}:x{index}" for channel in channels for index in range(size // shape[0])]


def _agree(one: Array, other: Array) -> bool:
    scale = np.abs(one).max()
    return one.shape == other.shape and np.allclose(one, other, rtol=1e-3, atol=1e-5 * scale)
