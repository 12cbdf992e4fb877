from dataclasses import replace
from typing import Literal, Self

from gpuemo.core.declaring import setting, setting_of, settings
from gpuemo.features import RQA
from gpuemo.features.recurrence import RULES
from gpuemo.methods._base import Method
from gpuemo.methods._context import Context
from gpuemo.models import Classifier, Logistic
from gpuemo.ops._docs import SHARED

_DEFAULT_MULTIPLE = 1.0


@settings
class Rqa(Method):
    """Classic recurrence quantification analysis of each channel, with logistic regression."""

    name = "rqa"
    default_bandpass = (1, 45)
    averages_reference = True
    has_channel_rows = True

    dimension: int = setting_of(RQA, "dimension")
    delay: int | None = setting_of(RQA, "delay")
    metric: str = setting_of(RQA, "metric")
    threshold: float | None = setting_of(RQA, "threshold")
    share_of_max: float | None = setting_of(RQA, "share_of_max")
    std_multiple: float | Literal["default"] | None = setting(
        "default",
        f"{SHARED['std_multiple']} `default` is {_DEFAULT_MULTIPLE:g}, unless you give another "
        "rule. With no rule at all, it is 0.5.",
    )
    recurrence_rate: float | None = setting_of(RQA, "recurrence_rate")
    min_diagonal: int = setting_of(RQA, "min_diagonal")
    min_vertical: int = setting_of(RQA, "min_vertical")
    theiler: int = setting_of(RQA, "theiler")

    def adapt(self, context: Context) -> Self:
        return replace(super().adapt(context), std_multiple=self._multiple)

    def encoder(self, context: Context) -> RQA:
        return RQA(
            dimension=self.dimension,
            delay=self.delay,
            metric=self.metric,
            threshold=self.threshold,
            share_of_max=self.share_of_max,
            std_multiple=self._multiple,
            recurrence_rate=self.recurrence_rate,
            min_diagonal=self.min_diagonal,
            min_vertical=self.min_vertical,
            theiler=self.theiler,
            **context.for_signals,
        )

    def default_classifier(self) -> Classifier:
        return Logistic(C="auto")

    @property
    def _multiple(self) -> float | None:
        if self.std_multiple != "default":
            return self.std_multiple
        has_rule = any(getattr(self, rule) not in (None, "default") for rule in RULES)
        return None if has_rule else _DEFAULT_MULTIPLE
