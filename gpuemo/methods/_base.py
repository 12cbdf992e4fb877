"""What a method is: its preprocessing, and its three stages."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, ClassVar, Literal, Self, TypeVar

from gpuemo._estimators import Estimator, Transformer
from gpuemo._typing import Array, Json
from gpuemo.data import Preprocessing, Trial
from gpuemo.data.windows import Windows, to_samples
from gpuemo.errors import GpuemoError, notify
from gpuemo.exhibits import Exhibit
from gpuemo.features import Standardize
from gpuemo.features.bands import USABLE_SPECTRUM
from gpuemo.features.base import SignalTransformer
from gpuemo.methods._evidence import Evidence
from gpuemo.models import Classifier, Logistic

Built = TypeVar("Built", bound=Estimator)

_CHANNELS_TO_AVERAGE = 8


@dataclass(frozen=True)
class Context:
    """What a method is told about the preprocessed data, and about the run."""

    sfreq: float
    channels: tuple[str, ...]
    shortest: int  #: samples in the shortest trial
    has_baseline: bool = False
    passband: Sequence[float] | None = None
    seed: int = 0
    backend: str = "auto"


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """Settings, and how to build each stage from them.

    A setting of None stands for a default that `adapt` fits to the data. An encoder setting of
    `auto` is estimated from each fold's training windows by `tune`.
    """

    name: ClassVar[str]
    default_window: ClassVar[float] = 4.0
    #: The method's own band-pass, in Hz.
    default_bandpass: ClassVar[tuple[float, float] | None] = None
    #: Whether it takes the average reference, where there are enough channels for one.
    averages_reference: ClassVar[bool] = False
    #: Whether each channel's features stand alone, so that a protocol can make them rows.
    has_channel_rows: ClassVar[bool] = False

    #: Seconds, or `trial` for one row a trial.
    window: float | Literal["trial"] | None = None
    #: Seconds from one window to the next; by default windows do not overlap.
    step: float | None = None

    @abstractmethod
    def encoder(self, context: Context) -> SignalTransformer:
        """The first stage, which learns nothing."""

    def represent(self, context: Context) -> list[Transformer]:
        """The second stage: steps to fit, in order, on training rows."""
        return [Standardize()]

    def default_classifier(self) -> Classifier:
        return Logistic()

    def classifier(self, chosen: Classifier, steps: Sequence[Transformer]) -> Classifier:
        """The third stage, around the chosen classifier, given the fitted second."""
        return chosen

    def explain(self, evidence: Evidence, context: Context) -> Iterator[Exhibit]:
        yield evidence.leading_features()

    def preprocessing(self, given: Preprocessing, sfreq: float, n_channels: int) -> Preprocessing:
        """The user's preprocessing for data at `sfreq`, with the method's own in what is unset."""
        if self.averages_reference and given.reference is None:
            if n_channels >= _CHANNELS_TO_AVERAGE:
                given = replace(given, reference="average")
            else:
                notify(
                    f"With under {_CHANNELS_TO_AVERAGE} channels, "
                    f"{self.name} does not re-reference."
                )
        if self.default_bandpass is None or given.bandpass is not None:
            return given
        low, high = self.default_bandpass
        if high >= (rate := given.sfreq or sfreq) / 2:
            high = USABLE_SPECTRUM * rate
            notify(f"At {rate:g} Hz, the default band-pass of {self.name} ends at {high:g} Hz.")
        return replace(given, bandpass=[low, high])

    def adapt(self, context: Context) -> Self:
        if self.window is not None:
            return self if self.window == "trial" else replace(self, window=float(self.window))
        window = min(self.default_window, context.shortest / context.sfreq)
        if window < self.default_window:
            notify(
                f"The default window of {self.name}, {self.default_window:g} s, was shortened to "
                f"the shortest trial, {window:g} s."
            )
        return replace(self, window=window)

    def auto_settings(self, context: Context) -> list[str]:
        return [
            k
            for k, v in self.encoder(context).get_params().items()
            if v == "auto" and k != "backend"
        ]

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

    def encode(self, trial: Trial, context: Context) -> Array:
        """A preprocessed trial as an array with a row for each window."""
        return self.encoder(context).fit_transform(self.windows(context.sfreq).cut(trial.data))

    def encoding_settings(self, context: Context) -> Json:
        """All that `encode` depends on, so that changing a later stage does not encode again."""
        encoder = self.encoder(context)
        cut = {"encoder": type(encoder).__name__} | asdict(self.windows(context.sfreq))
        return cut | encoder.get_params()

    def _make(self, cls: type[Built], context: Context, **settings: Any) -> Built:
        """An estimator with each parameter that the context or this method has a value for."""
        known = {field.name: getattr(self, field.name) for field in fields(self)}
        known |= {"sfreq": context.sfreq, "channels": context.channels, "backend": context.backend}
        known |= {"random_state": context.seed}
        return cls(**{name: known[name] for name in cls().get_params() if name in known} | settings)
