"""The shape of each channel's trajectory in phase space."""

from typing import Any, Literal

import numpy as np

from gpuemo import ops
from gpuemo.backend import cuda
from gpuemo.backend.devices import resolve
from gpuemo.core.declaring import setting
from gpuemo.core.journal import tally
from gpuemo.core.typing import Array
from gpuemo.estimators.base import parameters
from gpuemo.estimators.subset import Rows
from gpuemo.features.bands import BandEntropy
from gpuemo.features.base import SignalTransformer
from gpuemo.ops._docs import SHARED

_SERIES_TO_ESTIMATE_FROM = 16


@parameters
class TrajectoryShape(SignalTransformer):
    """Sixteen measures of the shape of each channel's trajectory, `(epochs, channels * 16)`.

    Each channel is delay-embedded, flattened by `gpuemo.ops.lle`, and measured by
    `gpuemo.ops.trajectory_shape`. All of that runs on the CPU's threads, with every back end.
    Settings given as `auto` are estimated from 16 series spread over the training data.

    References
    ----------
    Zhu et al. 2025, doi 10.3390/e27101084.

    Examples
    --------
    >>> import numpy as np
    >>> signals = np.random.default_rng(0).normal(size=(2, 4, 200))
    >>> TrajectoryShape().fit_transform(signals).shape
    (2, 64)
    """

    uses_gpu = False

    delay: int | Literal["auto"] = setting(1, f"{SHARED['delay']} Or `auto`.")
    dimension: int | Literal["auto"] = setting(3, f"{SHARED['dimension']} Or `auto`.")
    n_neighbors: int | Literal["auto"] = setting(4, f"{SHARED['n_neighbors']} Or `auto`.")
    grow_neighbors: bool = setting(True, SHARED["grow_neighbors"])
    entropy: bool = setting(False, "Add each channel's band entropies after its shape features.")

    @property
    def _on_host(self) -> str:
        return "numpy" if resolve(self.backend) == "numpy" else "cpu"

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
        entropy = BandEntropy(sfreq=self.sfreq_, channels=self.channels_, backend=self._on_host)
        self.entropy_ = entropy.fit(X) if self.entropy else None

    def trajectories(self, X: Array) -> Array:
        """Signals `(..., T)` as curves in the plane, `(..., N, 2)`."""
        curves, counts = ops.lle_with_neighbors(
            ops.delay_embed(X, self.dimension_, self.delay_),
            self.n_neighbors_,
            grow_neighbors=self.grow_neighbors,
            backend=self._on_host,
        )
        event = f"LLE needed more than {self.n_neighbors_} neighbours for a unique answer"
        tally(event, int((counts > self.n_neighbors_).sum()), counts.size)
        return curves

    def _features(self, X: Array) -> Array:
        parts = [ops.trajectory_shape(self.trajectories(X), backend=self._on_host)]
        if self.entropy_ is not None:
            parts.append(self.entropy_.transform(X).reshape(*X.shape[:2], -1))
        return cuda.namespace(X).concatenate(parts, axis=-1).reshape(len(X), -1)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """A name such as `F3:SACC` for each column."""
        bands = self.entropy_.bands_ if self.entropy_ is not None else ()
        return self._per_channel([*ops.SHAPE_FEATURES, *(f"DE({band})" for band in bands)])
