"""The one gate through which signals enter a transformer."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from gpuemo.backend import cuda, memory
from gpuemo.backend.arrays import first_not_finite, past_the_gate, without_offset
from gpuemo.backend.devices import resolve
from gpuemo.core.declaring import setting
from gpuemo.core.errors import GpuemoError, check_positive
from gpuemo.core.typing import Array
from gpuemo.data.channels import standard_names
from gpuemo.data.readers import units
from gpuemo.data.readers.mne_objects import eeg_picks, in_volts, is_epochs, is_raw
from gpuemo.estimators.base import Transformer, backend_setting, parameters
from gpuemo.estimators.subset import Rows, Subset

DEFAULT_DELAY = 0.02  # seconds


def default_delay(sfreq: float) -> int:
    return max(1, round(DEFAULT_DELAY * sfreq))


@parameters
class SignalTransformer(Transformer):
    row_axes = ("channels", "times")
    uses_gpu: ClassVar[bool] = True
    stateless: ClassVar[bool] = True

    sfreq: float | None = setting(None, "The sampling rate in Hz. MNE Epochs bring their own.")
    channels: Sequence[str] | None = setting(
        None, "The channels' names, for the features' names. Of MNE Epochs, these are picked."
    )
    backend: str = backend_setting()

    def fit(self, X: Any, y: Any = None, rows: Any = None) -> Self:
        """Take `(epochs, channels, times)` in µV, or MNE Epochs, and return self."""
        self.sfreq_ = None if self.sfreq is None else check_positive("sfreq", self.sfreq)
        self.channels_ = None if self.channels is None else list(standard_names(self.channels))
        X = self._checked(X, fitting=True)
        self.channels_ = self.channels_ or [f"ch{index + 1}" for index in range(X.shape[1])]
        self._fit(X)
        return self

    def _fit(self, X: Rows) -> None:
        """Resolve settings, and learn whatever needs learning."""

    def _checked(self, X: Any, *, fitting: bool) -> Rows:
        if hasattr(self, "sfreq_") and is_epochs(X):
            X = self._from_epochs(X)
        elif hasattr(self, "sfreq_") and isinstance(X, list | tuple) and X and is_epochs(X[0]):
            X = np.concatenate([self._from_epochs(one) for one in X])  # as scikit-learn splits them
        elif is_raw(X) or (isinstance(X, list | tuple) and X and is_raw(X[0])):
            X = self._from_raws([X] if is_raw(X) else X)
        if not isinstance(X, Subset) and not cuda.on_device(X):
            X = np.asarray(X)
        if X.ndim == 3 and hasattr(self, "channels_"):
            self._check_signals(X, self.channels_)
            if isinstance(X, np.ndarray):
                units.question(X[:: 1 + len(X) // 8], f"The input of {type(self).__name__}")
            with past_the_gate():
                return super()._checked(X, fitting=fitting)
        return super()._checked(X, fitting=fitting)

    def _from_epochs(self, epochs: Any) -> Array:
        if self.sfreq_ not in (None, epochs.info["sfreq"]):
            raise GpuemoError(
                f"The epochs are at {epochs.info['sfreq']:g} Hz, not {self.sfreq_:g} Hz."
            )
        self.sfreq_ = float(epochs.info["sfreq"])
        if self.channels_ is None:
            self.channels_ = eeg_picks(epochs.info, "The epochs", None)[1]
        picks, _ = eeg_picks(epochs.info, "The epochs", self.channels_)
        return in_volts(epochs, picks, "the epochs") * 1e6

    def _from_raws(self, raws: Sequence[Any]) -> Array:
        """Each whole, as one epoch."""
        if len({raw.n_times for raw in raws}) > 1:
            raise GpuemoError("These Raws differ in length. Cut them into Epochs first.")
        return np.array([self._from_epochs(raw) for raw in raws])

    @staticmethod
    def _check_signals(X: Rows, channels: list[str] | None) -> None:
        expected = len(channels) if channels else min(X.shape[1], max(X.shape[2], 1))
        if X.shape[1] != expected:
            raise GpuemoError(
                f"Expected shape (epochs, {len(channels or ()) or 'channels'}, times); "
                f"got {X.shape}."
                + " Should the last two axes be transposed?"
                * (X.shape[2] == expected)
            )
        if not isinstance(X, Subset) and (where := first_not_finite(X)):
            epoch, channel, _ = where
            name = channels[channel] if channels else channel
            raise GpuemoError(f"Epoch {epoch} has NaN or infinity in channel {name}.")

    def _transform(self, X: Array) -> Array:
        with past_the_gate():
            if not self.uses_gpu or cuda.on_device(X) or resolve(self.backend) != "cuda":
                return self._features(X)
            parts = cuda.in_smaller_batches(self._by_way_of_device, X, "cuda")  # type: ignore[type-var]
            return np.concatenate(parts)

    def _by_way_of_device(self, X: Any) -> list[Array]:
        """One transfer each way, however many operations lie between."""
        return [cuda.to_host(self._features(memory.to_device(X)))]

    def _features(self, X: Array) -> Array:
        raise NotImplementedError

    def _rate(self) -> float:
        if self.sfreq_ is None:
            raise GpuemoError(f"{type(self).__name__} needs sfreq, the sampling rate of its input.")
        return self.sfreq_

    def _per_channel(self, names: Iterable[str]) -> Array:
        names = list(names)
        return np.array(
            [f"{channel}:{name}" for channel in self.channels_ or () for name in names], object
        )


@parameters
class CentredSignals(SignalTransformer):
    """The signals themselves in float32, with each channel's mean removed."""

    def _fit(self, X: Rows) -> None:
        self.n_times_ = X.shape[2]

    def _transform(self, X: Array) -> Array:
        return centred(X)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        return self._per_channel(f"sample[{time}]" for time in range(self.n_times_))


def centred(X: Array) -> Array:
    signals = without_offset(X, np.float32)
    return signals - signals.mean(axis=-1, keepdims=True)
