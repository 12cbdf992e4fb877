import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from scipy import stats
from sklearn.base import clone

from gpuemo.core.declaring import setting, setting_of, settings
from gpuemo.core.errors import notify
from gpuemo.core.exhibits import Bars, Exhibit, Images
from gpuemo.core.typing import Array, Json
from gpuemo.data.windows import Windows
from gpuemo.estimators.base import Transformer
from gpuemo.features import AWRP
from gpuemo.features.base import default_delay
from gpuemo.features.recurrence import RULES
from gpuemo.methods._base import Method
from gpuemo.methods._context import Context
from gpuemo.methods._evidence import Evidence
from gpuemo.models import Classifier, LeNet5
from gpuemo.ops._docs import SHARED

_MOST_TILES = 6
#: The default window, in seconds, for settings that need more samples than the usual one has.
_LONG_WINDOW = 15.0
_LEAST_STATES = 16
#: The paper's figure compares these, in a sample of its images.
_COMPARED_TILES, _WINDOWS_COMPARED, _CHANNELS_COMPARED = (2, 3, 4, 5, 6), 8, 4


@settings
class Awrp(Method):
    """Asymmetric windowing recurrence plots with LeNet-5 (doi 10.1109/ACCESS.2024.3409384)."""

    name = "awrp"
    default_bandpass = (4, 45)
    averages_reference = True
    has_channel_rows = True
    reads_in_batches = True

    dimension: int = setting_of(AWRP, "dimension")
    delay: int | None = setting_of(AWRP, "delay")
    metric: str = setting_of(AWRP, "metric")
    threshold: float | None = setting_of(AWRP, "threshold")
    share_of_max: float | None = setting_of(AWRP, "share_of_max")
    std_multiple: float | None = setting_of(AWRP, "std_multiple")
    recurrence_rate: float | None = setting_of(AWRP, "recurrence_rate")
    plot: str = setting_of(AWRP, "plot")
    n_windows: int | None = setting(
        2, f"{SHARED['n_windows']} None takes as many as fit, up to {2 * _MOST_TILES**2}."
    )
    size: int = setting_of(AWRP, "size", 16)
    scale: bool = setting_of(AWRP, "scale", False)

    def adapt(self, context: Context) -> Self:
        method = super().adapt(context)
        if self.window is None and self._needs_more_than(method.windows(context.sfreq), context):
            method = replace(self, window=min(_LONG_WINDOW, context.shortest / context.sfreq))
            notify(f"For these settings, the default window of awrp is {method.window:g} s.")
        if self.n_windows is not None:
            return method
        length = method.windows(context.sfreq).length or context.shortest
        tiles = min(max(self._most_tiles(length, context, _LEAST_STATES), 1), _MOST_TILES)
        if tiles < _MOST_TILES and self.plot == "awrp":
            notify(f"For windows of {length} samples, n_windows is {2 * tiles**2}.")
        return replace(method, n_windows=2 * tiles**2)

    def _needs_more_than(self, windows: Windows, context: Context) -> bool:
        length = windows.length or context.shortest
        fitting = 2 * self._most_tiles(length, context, _LEAST_STATES) ** 2
        wanted = (self.n_windows or 2 * _MOST_TILES**2) if self.plot == "awrp" else 1
        return fitting < wanted and length < context.shortest

    def encoder(self, context: Context) -> AWRP:
        return AWRP(
            dimension=self.dimension,
            delay=self.delay,
            metric=self.metric,
            threshold=self.threshold,
            share_of_max=self.share_of_max,
            std_multiple=self.std_multiple,
            recurrence_rate=self.recurrence_rate,
            plot=self.plot,
            n_windows=self.n_windows or 2 * _MOST_TILES**2,
            size=self.size,
            scale=self.scale,
            **context.for_signals,
        )

    def represent(self, context: Context) -> list[Transformer]:
        return []

    def default_classifier(self) -> Classifier:
        return LeNet5(stack_channels=True, max_epochs=15)

    def explain(self, evidence: Evidence, context: Context) -> Iterator[Exhibit]:
        firsts = {label: evidence.signal(own[0]) for label, own in evidence.by_class().items()}
        yield Images(
            "Recurrence images",
            f"The first window of each class, at channel {context.channels[0]}.",
            {label: self._images(signal[:1], context)[0] for label, signal in firsts.items()},
        )
        rows = np.unique(np.linspace(0, len(evidence.rows) - 1, _WINDOWS_COMPARED).astype(int))
        signals = [own[:: -(-len(own) // _CHANNELS_COMPARED)] for own in map(evidence.signal, rows)]
        most = self._most_tiles(min(signal.shape[1] for signal in signals), context, 2)
        counts = {2 * tiles**2 for tiles in _COMPARED_TILES if tiles <= most}
        plain = dict.fromkeys(RULES)
        encodings: dict[str, Json] = {
            "thresholded": {"plot": "thresholded"},
            "unthresholded": plain | {"plot": "unthresholded"},
        }
        encodings |= {
            f"AWRP, n = {count}": plain | {"plot": "awrp", "n_windows": count}
            for count in sorted(counts | ({self.n_windows or 2} if self.plot == "awrp" else set()))
        }
        entropies = [
            [_entropy(image) for own in signals for image in self._images(own, context, **changes)]
            for changes in encodings.values()
        ]
        yield Bars(
            "Image entropy",
            "Shannon entropy over 256 grey levels, for the same windows in each encoding: mean and "
            "deviation. A richer image need not be a more telling one.",
            list(encodings),
            {"entropy": np.mean(entropies, axis=1)},
            "bits",
            {"entropy": np.std(entropies, axis=1)},
        )

    def _images(self, signal: Array, context: Context, **changes: object) -> Array:
        encoder = clone(self.encoder(context)).set_params(channels=None, **changes)
        return encoder.fit_transform(signal[None])[0]

    def _most_tiles(self, length: int, context: Context, n_states: int) -> int:
        least = (self.dimension - 1) * (self.delay or default_delay(context.sfreq)) + n_states
        return math.isqrt(length // (2 * max(least, 1)))


def _entropy(image: Array) -> float:
    return float(stats.entropy(np.histogram(image.astype(np.float64), 256)[0], base=2))
