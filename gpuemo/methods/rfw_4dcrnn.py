"""Random forest weights with a 4DCRNN (doi 10.1109/ACCESS.2024.3375393)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from sklearn.manifold import TSNE

from gpuemo import ops
from gpuemo._estimators import Transformer
from gpuemo._typing import Array, Json
from gpuemo.data import Trial
from gpuemo.data.windows import Windows, to_samples
from gpuemo.errors import GpuemoError, listing, notify
from gpuemo.exhibits import Curves, Exhibit, Scatter
from gpuemo.features import BandFeatures, Standardize
from gpuemo.features.bands import FEATURE_BANDS, Bands, fit_bands
from gpuemo.methods._base import Context, Method
from gpuemo.methods._evidence import Evidence
from gpuemo.models import CRNN4D, Classifier
from gpuemo.selection import RFW

_SCATTER_ROWS = 200


@dataclass(frozen=True, kw_only=True)
class Rfw4dcrnn(Method):
    name = "rfw_4dcrnn"
    default_window = 3.0

    segment: float = 0.5
    bands: Bands | None = None
    #: By default, wherever every trial has a baseline.
    subtract_baseline: bool | None = None
    #: False gives the network all features, in their own order.
    rfw: bool = True
    n_features: int = 256
    n_weights: int = 5
    inner_folds: int = 3
    n_estimators: int = 30
    max_segments: int = 4000
    correlation: str = "eta"
    person_test: str = "anova"
    negative_scores: str = "divide"

    def adapt(self, context: Context) -> Self:
        method = super().adapt(context)
        if self.window is None:
            length = to_samples(self.segment, context.sfreq, "method.segment")
            n_segments = min(round(self.default_window / self.segment), context.shortest // length)
            method = replace(method, window=max(n_segments, 1) * self.segment)
        bands = fit_bands(FEATURE_BANDS, context.sfreq) if self.bands is None else self.bands
        if context.passband:
            low, high = context.passband
            if empty := [
                name for name, band in bands.items() if max(band) <= low or min(band) >= high
            ]:
                notify(
                    f"The data was filtered to {low:g}-{high:g} Hz, "
                    f"which leaves little in {listing(empty)}."
                )
        subtract = (
            context.has_baseline if self.subtract_baseline is None else self.subtract_baseline
        )
        return replace(method, bands=bands, subtract_baseline=subtract)

    def windows(self, sfreq: float) -> Windows:
        """Whole numbers of segments."""
        if not isinstance(self.window, float | int):
            raise GpuemoError("rfw_4dcrnn needs method.window in seconds.")
        length = to_samples(self.segment, sfreq, "method.segment")
        counts = np.divide([self.window, self.step or self.window], self.segment)
        if counts.min() < 1 or not np.allclose(counts, counts.round()):
            raise GpuemoError(
                f"method.window and method.step must be multiples of {self.segment:g} s."
            )
        return Windows(*(length * round(count) for count in counts))

    def encoder(self, context: Context) -> BandFeatures:
        return self._make(BandFeatures, context)

    def encode(self, trial: Trial, context: Context) -> Array:
        """Whole trials are filtered, because a window is too short for the lowest band."""
        encoder = self.encoder(context)
        segments = encoder.fit_transform(trial.data[None])[0]
        if self.subtract_baseline:
            if trial.baseline is None:
                raise GpuemoError(
                    f"method.subtract_baseline is on, but {trial.title} has no baseline."
                )
            segments = ops.subtract_baseline(segments, encoder.transform(trial.baseline[None])[0])
        spans = self.windows(context.sfreq).spans(trial.data.shape[1])
        length = to_samples(self.segment, context.sfreq, "method.segment")
        return np.array([segments[first:last] for first, last in spans // length])

    def encoding_settings(self, context: Context) -> Json:
        return super().encoding_settings(context) | {"subtract_baseline": self.subtract_baseline}

    def represent(self, context: Context) -> list[Transformer]:
        return [self._make(RFW, context), Standardize()] if self.rfw else [Standardize()]

    def default_classifier(self) -> Classifier:
        return CRNN4D()

    def explain(self, evidence: Evidence, context: Context) -> Iterator[Exhibit]:
        shown = np.concatenate(list(evidence.by_class(most=_SCATTER_ROWS).values()))
        views = {"all features": evidence.encoded} | (
            {"after RFW": evidence.represented} if self.rfw else {}
        )
        panels = {}
        for view, features in views.items():
            scores = Standardize().fit_transform(features[shown].mean(axis=1))
            tsne = TSNE(
                perplexity=min(30, len(shown) / 3),
                init="random",
                max_iter=500,
                random_state=context.seed,
            )
            points = tsne.fit_transform(scores)
            for column, word in (("subject", "person"), ("label", "class")):
                panels[f"{view}, by {word}"] = points, evidence.rows[column].to_numpy()[shown]
        yield Scatter(
            "t-SNE of the training rows",
            "Good features group by class and not by person. Selection saw these very rows, so "
            "this is no evidence of accuracy.",
            panels,
        )
        if self.rfw:
            rfw = evidence.steps[0]
            yield Curves(
                "Accuracy against W",
                f"A forest on held-out training people or trials. W = {rfw.weight_:g} was chosen.",
                rfw.weights_,
                {"accuracy": rfw.accuracies_},
                "W",
                "accuracy",
            )
