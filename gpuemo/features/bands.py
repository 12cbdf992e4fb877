"""Features of frequency bands."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from gpuemo import ops
from gpuemo.backend import cuda, memory
from gpuemo.core.declaring import setting
from gpuemo.core.errors import GpuemoError, notify
from gpuemo.core.typing import Array
from gpuemo.data.channels import mirror_positions
from gpuemo.data.windows import Windows, to_samples
from gpuemo.estimators.base import parameters
from gpuemo.estimators.subset import Rows
from gpuemo.features.base import SignalTransformer
from gpuemo.ops.segments import segment_features

Bands = Mapping[str, Sequence[float]]

ENTROPY_BANDS: Bands = {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
FEATURE_BANDS: Bands = {"delta": (0.5, 3), "theta": (4, 7), "alpha": (8, 13), "beta": (14, 30)}
BAND_FEATURES = (
    *("activity", "mobility", "complexity", "higuchi_fd", "katz_fd", "petrosian_fd", "hurst"),
    *("differential_entropy", "log_power", "energy", "approximate_entropy", "sample_entropy"),
    *("permutation_entropy", "transfer_entropy", "spectral_entropy", "instantaneous_frequency"),
)
#: The share of the sampling rate up to which a default filter may reach.
USABLE_SPECTRUM = 0.45


def fit_bands(bands: Bands, sfreq: float) -> dict[str, list[float]]:
    """Default bands, cut down to what this sampling rate can hold."""
    top = USABLE_SPECTRUM * sfreq
    fitted = {name: [low, min(high, top)] for name, (low, high) in bands.items() if low + 1 < top}
    if any(high > top for _, high in bands.values()):
        notify(f"At {sfreq:g} Hz, the default bands were cut off at {top:g} Hz.")
    return fitted


@parameters
class Banded(SignalTransformer):
    default_bands: ClassVar[Bands]

    bands: Bands | None = setting(
        None, "The frequency bands, as `{name: [low, high]}` in Hz; None for the default ones."
    )

    def _fit(self, X: Rows) -> None:
        bands = fit_bands(self.default_bands, self._rate()) if self.bands is None else self.bands
        if not bands:
            raise GpuemoError("Give at least one band, as {name: [low, high]}.")
        self.bands_ = dict(bands)

    def _filtered(self, X: Array, bands: Sequence[Sequence[float]]) -> Array:
        return ops.band_filter(X, self._rate(), bands, backend=self.backend)

    def _band_groups(self, X: Array) -> Iterator[Sequence[Sequence[float]]]:
        """A small batch's bands share their calls, each of which takes the GIL."""
        bands = list(self.bands_.values())
        # A GPU that runs out of memory gets a smaller batch, which must then need less.
        budget = 0 if cuda.on_device(X) else memory.REUSED_BYTES
        for part in memory.batches(len(bands), 8 * X.size, budget):
            yield bands[part]


@parameters
class BandEntropy(Banded):
    """Differential entropy for each channel and band, `(epochs, channels * bands)`.

    That is ½ ln(2πe · variance) of the filtered signal, and so a log band power. The default bands
    are 4–8, 8–13, 13–30 and 30–45 Hz.

    Examples
    --------
    >>> import numpy as np
    >>> signals = np.random.default_rng(0).normal(size=(6, 4, 512))
    >>> BandEntropy(sfreq=128).fit_transform(signals).shape
    (6, 16)
    """

    default_bands: ClassVar = ENTROPY_BANDS

    def _features(self, X: Array) -> Array:
        by_group = [
            ops.differential_entropy(self._filtered(X, bands), backend=self.backend)
            for bands in self._band_groups(X)
        ]
        return cuda.namespace(X).concatenate(by_group, axis=-1).reshape(len(X), -1)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """A name such as `F3:DE(alpha)` for each column."""
        return self._per_channel(f"DE({band})" for band in self.bands_)


@parameters
class BandFeatures(Banded):
    """The 16 `BAND_FEATURES` of each segment, `(epochs, segments, channels * bands * 16)`.

    Each epoch is filtered whole, then cut into segments of `segment` seconds; a shorter tail is
    unused. Transfer entropy comes from the mirror electrode, or else from the next channel. The
    default bands are 0.5–3, 4–7, 8–13 and 14–30 Hz.

    References
    ----------
    Wang et al. 2024, doi 10.1109/ACCESS.2024.3375393.

    Examples
    --------
    >>> import numpy as np
    >>> signals = np.random.default_rng(0).normal(size=(6, 4, 512))
    >>> BandFeatures(sfreq=128).fit_transform(signals).shape
    (6, 8, 256)
    """

    default_bands: ClassVar = FEATURE_BANDS

    segment: float = setting(0.5, "The length of a segment, in seconds.")

    def _features(self, X: Array) -> Array:
        return self.of_windows(X, Windows())[:, 0]

    def of_windows(self, X: Array, windows: Windows) -> Array:
        """Filter whole trials, then cut them: `(trials, windows, segments, features)`."""
        xp, length = cuda.namespace(X), to_samples(self.segment, self._rate(), "segment")
        n_channels, n_segments = X.shape[1], (windows.length or X.shape[2]) // length
        if not n_segments:
            raise GpuemoError(f"A segment needs {length} samples; got {X.shape[2]}.")
        n_epochs = len(X) * len(windows.spans(X.shape[2]))
        result = xp.empty(
            (n_epochs, n_segments, n_channels, len(self.bands_), len(BAND_FEATURES)), np.float32
        )
        mirrors = mirror_positions(self.channels_ or ())
        sources = [(i + 1) % n_channels if twin is None else twin for i, twin in enumerate(mirrors)]
        sources_there = xp.asarray(sources)
        for index, band in enumerate(self.bands_.values()):
            signals = windows.cut(self._filtered(X, [band])[..., 0, :]).swapaxes(0, 1)
            segments = signals[..., : n_segments * length].reshape(
                n_epochs, n_channels, n_segments, length
            )
            result[:, :, :, index] = segment_features(
                segments, segments.take(sources_there, 1), self._rate(), band, backend=self.backend
            ).swapaxes(1, 2)
        return result.reshape(len(X), n_epochs // len(X), n_segments, -1)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Names for the last axis."""
        return self._per_channel(f"{band}:{name}" for band in self.bands_ for name in BAND_FEATURES)
