"""The shape of each channel's trajectory in phase space."""

from typing import Any, Literal

import numpy as np

from gpuemo import ops
from gpuemo._estimators import Rows, parameters
from gpuemo._journal import tally
from gpuemo._typing import Array
from gpuemo.backend import cuda
from gpuemo.features.bands import BandEntropy
from gpuemo.features.base import SignalTransformer

_SERIES_TO_ESTIMATE_FROM = 16


@parameters
class TrajectoryShape(SignalTransformer):
    """`ops.SHAPE_FEATURES` of each channel, delay-embedded and flattened by LLE.

    Settings given as `auto` are estimated from 16 series spread over the training data. With
    `entropy`, each channel's band entropies follow its shape features.
    """

    delay: int | Literal["auto"] = 1
    dimension: int | Literal["auto"] = 3
    n_neighbors: int | Literal["auto"] = 4
    grow_neighbors: bool = True
    entropy: bool = False

    def _fit(self, X: Rows) -> None:
        spread = np.linspace(0, 1, _SERIES_TO_ESTIMATE_FROM, endpoint=False)
        epochs, channels = (spread * len(X)).astype(int), (spread * X.shape[1]).astype(int)
        series = cuda.to_host(X[epochs])[np.arange(len(spread)), channels]
        self.delay_ = ops.estimate_delay(series) if self.delay == "auto" else self.delay
        self.dimension_ = (
            ops.estimate_dimension(series, self.delay_)
            if self.dimension == "auto"
            else self.dimension
        )
        self.n_neighbors_ = (
            ops.estimate_neighbors(ops.delay_embed(series, self.dimension_, self.delay_))
            if self.n_neighbors == "auto"
            else self.n_neighbors
        )
        entropy = BandEntropy(sfreq=self.sfreq_, channels=self.channels_, backend=self.backend)
        self.entropy_ = entropy.fit(X) if self.entropy else None

    def trajectories(self, X: Array) -> Array:
        """Signals `(..., T)` as curves in the plane, `(..., N, 2)`."""
        curves, counts = ops.lle_with_neighbors(
            ops.delay_embed(X, self.dimension_, self.delay_),
            self.n_neighbors_,
            grow_neighbors=self.grow_neighbors,
            backend=self.backend,
        )
        event = f"LLE needed more than {self.n_neighbors_} neighbours for a unique answer"
        tally(event, int((counts > self.n_neighbors_).sum()), counts.size)
        return curves

    def _features(self, X: Array) -> Array:
        parts = [ops.trajectory_shape(self.trajectories(X), backend=self.backend)]
        if self.entropy_ is not None:
            parts.append(self.entropy_.transform(X).reshape(*X.shape[:2], -1))
        return cuda.namespace(X).concatenate(parts, axis=-1).reshape(len(X), -1)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        bands = self.entropy_.bands_ if self.entropy_ is not None else ()
        return self._per_channel([*ops.SHAPE_FEATURES, *(f"DE({band})" for band in bands)])
