"""For each frequency band, a matrix that says how the channels vary together."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from gpuemo import ops
from gpuemo.backend import cuda
from gpuemo.core.declaring import setting
from gpuemo.core.errors import check_positive
from gpuemo.core.typing import Array
from gpuemo.data.windows import Windows
from gpuemo.estimators.base import parameters
from gpuemo.estimators.subset import Rows
from gpuemo.features.bands import ENTROPY_BANDS, Banded, Bands
from gpuemo.ops import _docs
from gpuemo.ops._series import FLAT_POWER

COVARIANCE_BANDS: Bands = {"delta": (1, 4), **ENTROPY_BANDS}
RECURRENCE_BANDS: Bands = {"slow": (1, 8), "alpha": (8, 13), "fast": (13, 45)}
_STATES_A_SECOND = 32


@parameters
class BandMatrices(Banded):
    shrinkage: float = setting(
        0.02,
        "How far each matrix is drawn toward its mean diagonal, from above 0 to 1. That keeps it "
        "invertible after an average reference, or with a flat channel.",
    )

    def _fit(self, X: Rows) -> None:
        super()._fit(X)
        check_positive("shrinkage", self.shrinkage, 1)

    def of_windows(self, trials: Array, windows: Windows) -> Array:
        """Filter whole trials, then cut them: `(trials, windows, bands, channels, channels)`."""
        xp, size = cuda.namespace(trials), trials.shape[1]

        def of_group(bands: Sequence[Sequence[float]]) -> list[Array]:
            cut = windows.cut(self._filtered(trials, bands)).swapaxes(0, 1)
            return [self._matrices(cut[..., index, :], band) for index, band in enumerate(bands)]

        by_band = [one for bands in self._band_groups(trials) for one in of_group(bands)]
        matrices = xp.stack(by_band, axis=2)
        level = xp.maximum(matrices.diagonal(0, -2, -1).mean(axis=-1), FLAT_POWER)[..., None, None]
        return (1 - self.shrinkage) * matrices + self.shrinkage * level * xp.asarray(np.eye(size))

    def _features(self, X: Array) -> Array:
        return self.of_windows(X, Windows())[:, 0]

    def _matrices(self, windows: Array, band: Sequence[float]) -> Array:
        raise NotImplementedError

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """A name such as `alpha:F3-F4` for each entry of the matrices."""
        pairs = [f"{one}-{other}" for one in self.channels_ or () for other in self.channels_ or ()]
        return np.array([f"{band}:{pair}" for band in self.bands_ for pair in pairs], object)


@parameters
class BandCovariance(BandMatrices):
    """The channels' covariance in each band, `(epochs, bands, channels, channels)`, in µV².

    The default bands are 1–4, 4–8, 8–13, 13–30 and 30–45 Hz. Follow it with `TangentSpace`.

    References
    ----------
    Barachant et al. 2012, doi 10.1109/TBME.2011.2172210.

    Examples
    --------
    >>> signals = np.random.default_rng(0).normal(size=(6, 4, 512))
    >>> BandCovariance(sfreq=128).fit_transform(signals).shape
    (6, 5, 4, 4)
    """

    default_bands: ClassVar = COVARIANCE_BANDS

    def _matrices(self, windows: Array, band: Sequence[float]) -> Array:
        # A band has next to no mean, so taking that out afterwards loses no digits.
        means = windows.mean(axis=-1, keepdims=True)
        products = windows @ windows.swapaxes(-1, -2) / windows.shape[-1]
        return products - means * means.swapaxes(-1, -2)


@parameters
class JointRecurrence(BandMatrices):
    """How far channels recur at the same moments, `(epochs, bands, channels, channels)`.

    This is `gpuemo.ops.recurrence_covariance` in each band, by default 1–8, 8–13 and 13–45 Hz. It
    is gpuemo's own recipe, and no published method. Follow it with `TangentSpace`.

    Examples
    --------
    >>> signals = np.random.default_rng(0).normal(size=(6, 4, 512))
    >>> JointRecurrence(sfreq=128).fit_transform(signals).shape
    (6, 3, 4, 4)
    """

    default_bands: ClassVar = RECURRENCE_BANDS

    dimension: int = setting(3, _docs.SHARED["dimension"])
    delay: int | None = setting(
        None, f"{_docs.SHARED['delay']} By default a quarter of each band's shortest period."
    )
    stride: int | None = setting(None, f"{_docs.STRIDE} By default 32 are kept in a second.")
    theiler: int = setting(3, _docs.PAIR_THEILER)
    std_multiple: float | None = setting(
        None,
        "States recur within this many standard deviations of their channel. None uses the "
        "distances themselves.",
    )
    metric: str = setting("euclidean", _docs.SHARED["metric"])

    def _matrices(self, windows: Array, band: Sequence[float]) -> Array:
        sfreq, threshold = self._rate(), None
        if self.std_multiple is not None:
            threshold = check_positive("std_multiple", self.std_multiple) * windows.std(axis=-1)
        return ops.recurrence_covariance(
            windows,
            self.dimension,
            math.ceil(sfreq / (4 * band[1])) if self.delay is None else self.delay,
            stride=max(1, round(sfreq / _STATES_A_SECOND)) if self.stride is None else self.stride,
            theiler=self.theiler,
            threshold=threshold,
            metric=self.metric,
            backend=self.backend,
        )
