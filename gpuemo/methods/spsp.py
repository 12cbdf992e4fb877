from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from gpuemo.core.declaring import setting, setting_of, settings
from gpuemo.core.errors import notify
from gpuemo.core.exhibits import Curves, Exhibit
from gpuemo.estimators.base import Transformer
from gpuemo.features import SphericalSymbols, WordHistogram
from gpuemo.methods._base import Method
from gpuemo.methods._context import Context
from gpuemo.methods._evidence import Evidence
from gpuemo.models import Classifier, Logistic, Template


@settings
class Spsp(Method):
    """Spherical partitions of phase space, as symbols (doi 10.3389/fnhum.2022.936393)."""

    name = "spsp"
    default_bandpass = (4, 45)

    n_symbols: int | Literal["auto"] = setting_of(SphericalSymbols, "n_symbols")
    epsilon: float = setting_of(SphericalSymbols, "epsilon")
    partition: str = setting_of(SphericalSymbols, "partition")
    centre: bool = setting_of(SphericalSymbols, "centre")
    word_length: int = setting_of(WordHistogram, "word_length")
    lag: int | None = setting_of(WordHistogram, "lag")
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
            return WordHistogram(
                n_symbols=self.n_symbols,
                epsilon=self.epsilon,
                partition=self.partition,
                word_length=self.word_length,
                lag=self.lag,
                **context.for_signals,
            )
        return SphericalSymbols(
            n_symbols=self.n_symbols,
            epsilon=self.epsilon,
            partition=self.partition,
            centre=self.centre,
            **context.for_signals,
        )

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
