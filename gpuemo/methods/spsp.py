from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import notify
from gpuemo.core.exhibits import Curves, Exhibit
from gpuemo.estimators.base import Transformer
from gpuemo.features import SphericalSymbols, WordHistogram
from gpuemo.methods._base import Context, Method, offer
from gpuemo.methods._evidence import Evidence
from gpuemo.models import Classifier, Logistic, Template


@settings
class Spsp(Method, offers=[offer(SphericalSymbols), offer(WordHistogram)]):
    """Spherical partitions of phase space, as symbols (doi 10.3389/fnhum.2022.936393)."""

    name = "spsp"
    default_bandpass = (4, 45)

    centre: bool
    variant: Literal["templates", "words"] = setting(
        "templates",
        "`templates` compares whole trials sample by sample, as the paper does. `words` counts "
        "short runs of symbols in each window, and suits trials that are not locked to a clip.",
    )

    @property
    def needs_equal_lengths(self) -> bool:
        return self.variant == "templates"

    def adapt(self, context: Context) -> Self:
        if self.variant == "words":
            return super().adapt(context)
        notify(
            "Templates compare trials sample by sample, so they need trials locked to the same "
            "clip, and they recognise the clip: with one clip a class, that cannot be told from "
            "the emotion. Expect chance on other recordings, and use method.variant=words there."
        )
        return replace(self, window=self.window or "trial")

    def encoder(self, context: Context) -> SphericalSymbols | WordHistogram:
        if self.variant == "words":
            return self._make(WordHistogram, context)
        return self._make(SphericalSymbols, context)

    def represent(self, context: Context) -> list[Transformer]:
        return super().represent(context) if self.variant == "words" else []

    def default_classifier(self) -> Classifier:
        return Logistic(C="auto") if self.variant == "words" else Template()

    def explain(self, evidence: Evidence, context: Context) -> Iterator[Exhibit]:
        if self.variant == "words":
            yield evidence.leading_features()
            return
        width = max(1, round(context.sfreq / 4))
        yield Curves(
            "Symbol templates",
            "Each class's mean sequence of shells, smoothed over a quarter of a second.",
            np.arange(evidence.encoded.shape[1]) / context.sfreq,
            {
                label: uniform_filter1d(evidence.encoded[own].mean(axis=0), width)
                for label, own in evidence.by_class().items()
            },
            "seconds",
            "shell, from the middle one" if self.centre else "shell",
        )
