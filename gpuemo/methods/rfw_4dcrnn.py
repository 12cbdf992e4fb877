from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, Self

import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.declaring import setting, setting_of, settings
from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.exhibits import Curves, Exhibit, Scatter
from gpuemo.core.typing import Array, Json
from gpuemo.data.batch import Batch
from gpuemo.data.windows import Windows, to_samples
from gpuemo.estimators.base import Transformer
from gpuemo.features import BandFeatures, Standardize
from gpuemo.features.bands import FEATURE_BANDS, Bands, fit_bands
from gpuemo.methods._base import Method
from gpuemo.methods._context import Context
from gpuemo.methods._evidence import Evidence
from gpuemo.models import CRNN4D, Classifier
from gpuemo.selection import RFW

_SCATTER_ROWS = 200


@settings
class Rfw4dcrnn(Method):
    """Random forest weights with a 4DCRNN (doi 10.1109/ACCESS.2024.3375393)."""

    name = "rfw_4dcrnn"
    default_window = 3.0
    averages_reference = True

    bands: Bands | None = setting_of(BandFeatures, "bands")
    segment: float = setting_of(BandFeatures, "segment")
    n_features: int = setting_of(RFW, "n_features")
    n_weights: int = setting_of(RFW, "n_weights")
    search: Literal["exhaustive", "coarse_to_fine"] = setting_of(RFW, "search")
    inner_folds: int = setting_of(RFW, "inner_folds")
    n_estimators: int = setting_of(RFW, "n_estimators")
    max_segments: int = setting_of(RFW, "max_segments")
    correlation: str = setting_of(RFW, "correlation")
    person_test: str = setting_of(RFW, "person_test")
    negative_scores: str = setting_of(RFW, "negative_scores")
    subtract_baseline: bool | None = setting(
        None, "Subtract the baseline's mean features; by default wherever every trial has one."
    )
    rfw: bool = setting(True, "False gives the network all features, in their own order.")

    def adapt(self, context: Context) -> Self:
        method = super().adapt(context)
        if self.window in (None, "trial"):
            n_segments = context.shortest // to_samples(
                self.segment, context.sfreq, "method.segment"
            )
            if self.window is None:
                n_segments = min(round(self.default_window / self.segment), n_segments)
            else:
                notify(f"A row of rfw_4dcrnn is the {n_segments} segments of the shortest trial.")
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
        return BandFeatures(bands=self.bands, segment=self.segment, **context.for_signals)

    def _encode(self, batch: Batch, context: Context) -> Array:
        """Whole trials are filtered, because a window is too short for the lowest band."""
        encoder, windows = self.encoder(context).fit(batch.data), self._windows_of(batch, context)
        if batch.surrogate_seed is None:  # then windows that overlap can share their segments
            firsts, lasts = windows.spans(batch.data.shape[-1]).T
            length = to_samples(self.segment, context.sfreq, "method.segment")
            members = firsts[:, None] // length + np.arange((lasts[0] - firsts[0]) // length)
            segments = encoder.transform(batch.data)
            features = segments.take(cuda.namespace(segments).asarray(members), axis=1)
        else:
            features = encoder.of_windows(batch.data, windows)
        if self.subtract_baseline:
            if batch.baseline is None:
                raise GpuemoError(
                    f"method.subtract_baseline is on, but {batch.trials[0].title} has no baseline."
                )
            features -= encoder.transform(batch.baseline).mean(axis=1)[:, None, None]
        return features

    def encoding_settings(self, context: Context) -> Json:
        return super().encoding_settings(context) | {"subtract_baseline": self.subtract_baseline}

    def represent(self, context: Context) -> list[Transformer]:
        if not self.rfw:
            return [Standardize()]
        selector = RFW(
            n_features=self.n_features,
            n_weights=self.n_weights,
            search=self.search,
            inner_folds=self.inner_folds,
            n_estimators=self.n_estimators,
            max_segments=self.max_segments,
            correlation=self.correlation,
            person_test=self.person_test,
            negative_scores=self.negative_scores,
            random_state=context.seed,
            backend=context.backend,
        )
        return [selector, Standardize()]

    def default_classifier(self) -> Classifier:
        return CRNN4D(learning_rate=3e-4)

    def explain(self, evidence: Evidence, context: Context) -> Iterator[Exhibit]:
        from sklearn.manifold import TSNE

        shown = np.concatenate(list(evidence.by_class(most=_SCATTER_ROWS).values()))
        views = {"all features": evidence.encoded} | (
            {"after RFW": evidence.represented} if self.rfw else {}
        )
        panels = {}
        for view, features in views.items():
            scores = Standardize().fit_transform(features[shown].mean(axis=1))
            tsne = TSNE(
                perplexity=min(30, len(shown) / 3),
                max_iter=500,
                random_state=context.seed,
            )
            points = tsne.fit_transform(scores)
            for column, word in (("subject", "person"), ("label", "class")):
                panels[f"{view}, by {word}"] = points, evidence.rows[column].to_numpy()[shown]
        yield Scatter(
            "t-SNE of the windows",
            "Good features group by class and not by person. Selection saw most of these, so "
            "this is no evidence of accuracy.",
            panels,
        )
        if self.rfw:
            rfw = evidence.steps[0]
            tried = ~np.isnan(rfw.accuracies_)
            yield Curves(
                "Accuracy against W",
                f"A forest on held-out training people or trials. W = {rfw.weight_:g} was chosen.",
                rfw.weights_[tried],
                {"accuracy": rfw.accuracies_[tried]},
                "W",
                "accuracy",
            )
