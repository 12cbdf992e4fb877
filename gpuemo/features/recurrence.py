"""Recurrence images and classic recurrence measures, for each channel."""

import math
from typing import Any, ClassVar

from gpuemo import ops
from gpuemo.backend import cuda
from gpuemo.core.declaring import setting
from gpuemo.core.errors import GpuemoError, check_choice
from gpuemo.core.typing import Array
from gpuemo.estimators.base import parameters
from gpuemo.estimators.subset import Rows
from gpuemo.features.base import SignalTransformer, default_delay
from gpuemo.ops._docs import SHARED

RULES = ("threshold", "share_of_max", "std_multiple", "recurrence_rate")


@parameters
class _Recurrence(SignalTransformer):
    default_rule: ClassVar[dict[str, float]]

    dimension: int = setting(3, SHARED["dimension"])
    delay: int | None = setting(None, f"{SHARED['delay']} By default 20 ms.")
    metric: str = setting("euclidean", SHARED["metric"])
    threshold: float | None = setting(
        None, f"{SHARED['threshold']} Give at most one of this and the three rules that follow."
    )
    share_of_max: float | None = setting(None, SHARED["share_of_max"])
    std_multiple: float | None = setting(None, SHARED["std_multiple"])
    recurrence_rate: float | None = setting(None, SHARED["recurrence_rate"])

    def _fit(self, X: Rows) -> None:
        self.delay_ = default_delay(self._rate()) if self.delay is None else self.delay
        if len(self._given_rules()) > 1:
            raise GpuemoError(f"Give one threshold rule; got {' and '.join(self._given_rules())}.")

    def _given_rules(self) -> dict[str, float]:
        return {rule: getattr(self, rule) for rule in RULES if getattr(self, rule) is not None}

    def _embedding(self) -> dict[str, Any]:
        return {
            "dimension": self.dimension,
            "delay": self.delay_,
            "metric": self.metric,
            "backend": self.backend,
        }

    def _threshold(self, X: Array) -> Any:
        rule: dict[str, Any] = self._given_rules() or self.default_rule
        return (
            rule["threshold"]
            if "threshold" in rule
            else ops.recurrence_threshold(X, **rule, **self._embedding())
        )


@parameters
class AWRP(_Recurrence):
    """An asymmetric windowing recurrence plot for each channel, `(epochs, channels, size, size)`.

    It is a mosaic of the recurrence plots of short pieces of the signal: see `gpuemo.ops.awrp`.

    References
    ----------
    Prabowo et al. 2024, doi 10.1109/ACCESS.2024.3409384.

    Examples
    --------
    >>> import numpy as np
    >>> signals = np.random.default_rng(0).normal(size=(6, 4, 512))
    >>> AWRP(sfreq=128, size=32).fit_transform(signals).shape
    (6, 4, 32, 32)
    """

    default_rule: ClassVar = {"share_of_max": 0.1}

    plot: str = setting(
        "awrp",
        "`awrp`, or a plain `unthresholded` or `thresholded` plot. The last has a threshold of 10 "
        "% of the largest distance, unless you give one.",
    )
    n_windows: int = setting(18, SHARED["n_windows"])
    size: int = setting(64, SHARED["size"])
    scale: bool = setting(
        True, "Stretch each image to [0, 1], which takes the amplitude out of it."
    )

    def _fit(self, X: Rows) -> None:
        super()._fit(X)
        check_choice("plot", self.plot, ("awrp", "thresholded", "unthresholded"))
        if self._given_rules() and self.plot != "thresholded":
            raise GpuemoError(
                f"{next(iter(self._given_rules()))} applies only to plot=thresholded."
            )

    def _features(self, X: Array) -> Array:
        if self.plot == "awrp":
            images = ops.awrp(X, self.n_windows, size=self.size, **self._embedding())
        else:
            threshold = self._threshold(X) if self.plot == "thresholded" else None
            images = ops.recurrence_plot(
                X, size=self.size, threshold=threshold, **self._embedding()
            )
        if not self.scale:
            return images
        low, high = images.min(axis=(2, 3), keepdims=True), images.max(axis=(2, 3), keepdims=True)
        # Area averaging leaves rounding ripple on an image that is really flat.
        images -= low
        images /= cuda.namespace(images).where(high - low > 1e-5 * high, high - low, math.inf)
        return images

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """A name such as `F3:pixel[0,1]` for each pixel."""
        return self._per_channel(
            f"pixel[{r},{c}]" for r in range(self.size) for c in range(self.size)
        )


@parameters
class RQA(_Recurrence):
    """Nine classic measures of each channel's recurrence plot, `(epochs, channels * 9)`.

    `gpuemo.ops.rqa` defines them. The default threshold is 0.5 standard deviations.

    Examples
    --------
    >>> import numpy as np
    >>> signals = np.random.default_rng(0).normal(size=(6, 4, 512))
    >>> RQA(sfreq=128).fit_transform(signals).shape
    (6, 36)
    """

    default_rule: ClassVar = {"std_multiple": 0.5}

    min_diagonal: int = setting(2, SHARED["min_diagonal"])
    min_vertical: int = setting(2, SHARED["min_vertical"])
    theiler: int = setting(1, SHARED["theiler"])

    def _features(self, X: Array) -> Array:
        lines: dict[str, Any] = {
            "min_diagonal": self.min_diagonal,
            "min_vertical": self.min_vertical,
            "theiler": self.theiler,
        }
        return ops.rqa(X, threshold=self._threshold(X), **lines, **self._embedding()).reshape(
            len(X), -1
        )

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """A name such as `F3:DET` for each column."""
        return self._per_channel(ops.RQA_MEASURES)
