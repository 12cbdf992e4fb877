"""Recurrence images and classic recurrence measures, for each channel."""

from typing import Any, ClassVar

from gpuemo import ops
from gpuemo._estimators import Rows, parameters
from gpuemo._typing import Array
from gpuemo.backend.arrays import divide
from gpuemo.errors import GpuemoError, check_choice
from gpuemo.features.base import SignalTransformer, default_delay

_RULES = ("threshold", "share_of_max", "std_multiple", "recurrence_rate")


@parameters
class _Recurrence(SignalTransformer):
    default_rule: ClassVar[dict[str, float]]

    dimension: int = 3
    #: In samples; None is 20 ms.
    delay: int | None = None
    metric: str = "euclidean"
    #: At most one of these four: an absolute threshold, or a rule of `ops.recurrence_threshold`.
    threshold: float | None = None
    share_of_max: float | None = None
    std_multiple: float | None = None
    recurrence_rate: float | None = None

    def _fit(self, X: Rows) -> None:
        self.delay_ = default_delay(self._rate()) if self.delay is None else self.delay
        if len(self._given_rules()) > 1:
            raise GpuemoError(f"Give one threshold rule; got {' and '.join(self._given_rules())}.")

    def _given_rules(self) -> dict[str, float]:
        return {rule: getattr(self, rule) for rule in _RULES if getattr(self, rule) is not None}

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
    """An image for each channel, `(epochs, channels, size, size)`.

    `plot` is `awrp`, or a plain `unthresholded` or `thresholded` plot; the default threshold is
    10 % of the largest distance. `scale` stretches each image to [0, 1], and makes a flat one 0.
    """

    default_rule: ClassVar = {"share_of_max": 0.1}

    plot: str = "awrp"
    n_windows: int = 18
    size: int = 64
    scale: bool = True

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
        return divide(images - low, (high - low) * (high - low > 1e-5 * high))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        return self._per_channel(
            f"pixel[{r},{c}]" for r in range(self.size) for c in range(self.size)
        )


@parameters
class RQA(_Recurrence):
    """`ops.RQA_MEASURES` for each channel. The default threshold is 0.5 standard deviations."""

    default_rule: ClassVar = {"std_multiple": 0.5}

    min_diagonal: int = 2
    min_vertical: int = 2
    theiler: int = 1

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
        return self._per_channel(ops.RQA_MEASURES)
