from dataclasses import replace
from typing import Literal, Self

from gpuemo.core.declaring import setting, settings
from gpuemo.features import RQA
from gpuemo.features.recurrence import RULES
from gpuemo.methods._base import Context, Method, offer
from gpuemo.models import Classifier, Logistic
from gpuemo.ops._docs import SHARED

_DEFAULT_MULTIPLE = 1.0


@settings
class Rqa(Method, offers=[offer(RQA)]):
    """Classic recurrence quantification analysis of each channel, with logistic regression."""

    name = "rqa"
    default_bandpass = (1, 45)
    averages_reference = True
    has_channel_rows = True

    std_multiple: float | Literal["default"] | None = setting(
        "default",
        f"{SHARED['std_multiple']} `default` is {_DEFAULT_MULTIPLE:g}, unless you give another "
        "rule. With no rule at all, it is 0.5.",
    )

    def adapt(self, context: Context) -> Self:
        return replace(super().adapt(context), std_multiple=self._multiple)

    def encoder(self, context: Context) -> RQA:
        return self._make(RQA, context, std_multiple=self._multiple)

    def default_classifier(self) -> Classifier:
        return Logistic(C="auto")

    @property
    def _multiple(self) -> float | None:
        if self.std_multiple != "default":
            return self.std_multiple
        has_rule = any(getattr(self, rule) not in (None, "default") for rule in RULES)
        return None if has_rule else _DEFAULT_MULTIPLE
