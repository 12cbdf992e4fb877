"""What a method is: its preprocessing, and its three stages."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.declaring import setting, settings
from gpuemo.core.describing import title_of
from gpuemo.core.errors import GpuemoError, notify
from gpuemo.core.exhibits import Exhibit
from gpuemo.core.typing import Array, Json
from gpuemo.data import Preprocessing, Trial
from gpuemo.data.batch import Batch
from gpuemo.data.surrogates import SurrogateWindows
from gpuemo.data.windows import Windows, to_samples
from gpuemo.estimators.base import Estimator
from gpuemo.estimators.traits import is_stateless
from gpuemo.features import PerPerson, PersonScale, Standardize
from gpuemo.features.bands import USABLE_SPECTRUM
from gpuemo.features.windows import RawWindows, each_by_itself, names_out
from gpuemo.methods._context import Context
from gpuemo.methods._evidence import Evidence
from gpuemo.methods._offers import Offering
from gpuemo.models import Logistic

_CHANNELS_TO_AVERAGE = 8


@settings
class Method(Offering, ABC):
    """Settings, and how to build each stage from them.

    A stage is any scikit-learn estimator. A setting of None stands for a default that `adapt` fits
    to the data. An encoder setting of `auto` is estimated from each fold's training windows by
    `tune`.
    """

    name: ClassVar[str]
    default_window: ClassVar[float] = 4.0
    #: The method's own band-pass, in Hz.
    default_bandpass: ClassVar[tuple[float, float] | None] = None
    #: Whether it takes the average reference, where there are enough channels for one.
    averages_reference: ClassVar[bool] = False
    #: Whether each channel's features stand alone, so that a protocol can make them rows.
    has_channel_rows: ClassVar[bool] = False
    #: Whether the next stage reads the encoding a batch at a time, and so best from the device.
    reads_in_batches: ClassVar[bool] = False
    #: Whether the encoder gains from taking several trials at once.
    encodes_in_batches: ClassVar[bool] = True

    window: float | Literal["trial"] | None = setting(
        None,
        "The length of a window in seconds, or `trial` for one row a trial. By default it is the "
        "method's own, or the shortest trial if that is shorter.",
    )
    step: float | None = setting(
        None, "The seconds from one window to the next; by default windows do not overlap."
    )

    @abstractmethod
    def encoder(self, context: Context) -> Any:
        """The first stage, a transformer of `(windows, channels, times)`.

        It runs once, before the split, if it declares that it learns nothing: by `stateless = True`
        or by scikit-learn's tag `requires_fit`. Any other is fitted in each fold.
        """

    def personal(self, context: Context) -> Any:
        """With `normalize`, the step that is fitted on each person's encoding to centre it."""
        return PersonScale()

    def represent(self, context: Context) -> list[Any]:
        """The second stage: steps to fit, in order, on training rows.

        With a `PerPerson` among them, people are centred there, and `personal` is not used.
        """
        return [Standardize()]

    def default_classifier(self) -> Any:
        """The third stage, unless the run chooses another."""
        return Logistic()

    def classifier(self, chosen: Any, steps: Sequence[Any]) -> Any:
        """The third stage, around the chosen classifier, given the fitted second."""
        return chosen

    def first_step(self, context: Context) -> Any:
        """What `encode` applies: the encoder, unless that has to wait for the fold."""
        if self.defers_encoder(context):
            return RawWindows(**context.for_signals)
        return self.encoder(context)

    def later_steps(self, context: Context) -> list[Any]:
        """All that lies between `encode` and the classifier."""
        steps = list(self.represent(context))
        if not context.normalized:
            steps = [step for step in steps if not isinstance(step, PerPerson)]
        elif not any(isinstance(step, PerPerson) for step in steps):
            steps.insert(0, PerPerson(step=self.personal(context)))
        return [self.encoder(context), *steps] if self.defers_encoder(context) else steps

    def encoder_learns(self, context: Context) -> bool:
        encoder = self.encoder(context)
        return not is_stateless(encoder) or _estimated(encoder) != self.auto_settings(context)

    def defers_encoder(self, context: Context) -> bool:
        """An encoder that learns waits for the fold, unless the method has its own `encode`."""
        ways = ("encode", "encode_batch", "_encode")
        is_usual = all(getattr(type(self), way) is getattr(Method, way) for way in ways)
        return is_usual and self.encoder_learns(context)

    def for_prediction(self) -> "Method":
        """The method without what only training needs, which a saved model leaves out."""
        return self

    def member_specs(self) -> Sequence[Any]:
        """For a method that only averages the probabilities of others: those."""
        return ()

    def explain(self, evidence: Evidence, context: Context) -> Iterator[Exhibit]:
        yield evidence.leading_features()

    @property
    def needs_equal_lengths(self) -> bool:
        """Whether a row has a value for each sample of a whole trial."""
        return False

    def preprocessing(self, given: Preprocessing, sfreq: float, n_channels: int) -> Preprocessing:
        """The user's preprocessing for data at `sfreq`, with the method's own in what is unset."""
        if self.averages_reference and given.reference is None:
            if n_channels >= _CHANNELS_TO_AVERAGE:
                given = replace(given, reference="average")
            else:
                notify(
                    f"With under {_CHANNELS_TO_AVERAGE} channels, {title_of(self)} does not "
                    "re-reference."
                )
        if self.default_bandpass is None or given.bandpass is not None:
            return given
        low, high = self.default_bandpass
        if high >= (rate := given.sfreq or sfreq) / 2:
            high = USABLE_SPECTRUM * rate
            notify(
                f"At {rate:g} Hz, the default band-pass of {title_of(self)} ends at {high:g} Hz."
            )
        return replace(given, bandpass=[low, high])

    def adapt(self, context: Context) -> Self:
        if self.window is not None:
            return self if self.window == "trial" else replace(self, window=float(self.window))
        window = min(self.default_window, context.shortest / context.sfreq)
        if window < self.default_window:
            notify(
                f"The default window of {title_of(self)}, {self.default_window:g} s, was shortened "
                f"to the shortest trial, {window:g} s."
            )
        return replace(self, window=window)

    def auto_settings(self, context: Context) -> list[str]:
        own = {field.name for field in fields(self)}
        return [name for name in _estimated(self.encoder(context)) if name in own]

    def tune(self, windows: Array, context: Context) -> Json:
        """Values for the `auto_settings`, from a sample of training windows."""
        encoder = self.encoder(context).fit(windows)
        return {name: getattr(encoder, f"{name}_") for name in self.auto_settings(context)}

    def windows(self, sfreq: float) -> Windows:
        if self.window == "trial":
            if self.step is not None:
                raise GpuemoError("method.step does not apply to window=trial.")
            return Windows()
        assert self.window is not None, "adapt comes first"
        length = to_samples(self.window, sfreq, "method.window")
        return Windows(
            length, length if self.step is None else to_samples(self.step, sfreq, "method.step")
        )

    def encodes_on(self, context: Context) -> str:
        """The back end for preprocessing, so that no signal goes to a GPU only to come back."""
        is_idle = context.backend == "cuda" and not getattr(self.first_step(context), "uses_gpu", 0)
        return "cpu" if is_idle else context.backend

    def encode(self, trial: Trial, context: Context) -> Array:
        """A preprocessed trial as an array with a row for each window."""
        return self._encode(Batch.of([trial]), context)[0]

    def encode_batch(self, batch: Batch, context: Context) -> Sequence[Array] | Array:
        """`encode` of each trial in a batch, on the host."""
        if type(self).encode is Method.encode:
            return cuda.to_host(self._encode(batch, context).astype(np.float32, copy=False))
        on_host = batch.map(cuda.to_host)  # a subclass has its own way, one trial at a time
        trials = [on_host.trial(index) for index in range(len(batch.trials))]
        if batch.surrogate_seed is None:
            return [self.encode(trial, context) for trial in trials]
        by_trial = self._windows_of(on_host, context).cut(on_host.data).swapaxes(0, 1)
        return [
            np.concatenate([self.encode(replace(trial, data=one), context) for one in windows])
            for trial, windows in zip(trials, by_trial, strict=True)
        ]

    def _encode(self, batch: Batch, context: Context) -> Array:
        """`(trials, windows, ...)`, where the batch is."""
        windows = self._windows_of(batch, context).cut(batch.data).swapaxes(0, 1)
        encoded = each_by_itself(self.first_step(context), windows.reshape(-1, *windows.shape[2:]))
        return encoded.reshape(*windows.shape[:2], *encoded.shape[1:])

    def _windows_of(self, batch: Batch, context: Context) -> Windows:
        windows = replace(self.windows(context.sfreq), first=batch.lead)
        if batch.surrogate_seed is None:
            return windows
        return SurrogateWindows.of(windows, batch, context.backend)

    def encoding_settings(self, context: Context) -> Json:
        """All that `encode` depends on, so that changing a later stage does not encode again."""
        return {"encoder": self.first_step(context)} | asdict(self.windows(context.sfreq))

    def feature_names(self, encoder: Any, context: Context) -> Sequence[str]:
        """Of the encoding, after `personal` if that applies. Features without names get numbers."""
        return names_out(encoder)


def _estimated(encoder: Any) -> list[str]:
    settings = encoder.get_params(deep=False) if isinstance(encoder, Estimator) else {}
    return [k for k, v in settings.items() if isinstance(v, str) and v == "auto" and k != "backend"]
