"""What a method is: its preprocessing, and its three stages."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, asdict, dataclass, fields, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar

import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.declaring import declared, setting, settings, takes
from gpuemo.core.errors import GpuemoError, notify
from gpuemo.core.exhibits import Exhibit
from gpuemo.core.typing import Array, Json
from gpuemo.data import Preprocessing, Trial
from gpuemo.data.batch import Batch
from gpuemo.data.windows import Windows, to_samples
from gpuemo.estimators.base import Estimator, Transformer
from gpuemo.features import PersonScale, Standardize
from gpuemo.features.bands import USABLE_SPECTRUM
from gpuemo.features.base import SignalTransformer
from gpuemo.methods._evidence import Evidence
from gpuemo.models import Classifier, Logistic

Built = TypeVar("Built", bound=Estimator)

_CHANNELS_TO_AVERAGE = 8
#: The estimators' parameters that the run decides, by their names in `Context`.
_FROM_CONTEXT = {
    "sfreq": "sfreq",
    "channels": "channels",
    "backend": "backend",
    "random_state": "seed",
}


@dataclass(frozen=True)
class Context:
    """What a method is told about the preprocessed data, and about the run.

    Attributes
    ----------
    sfreq : float
        The sampling rate, in Hz.
    channels : tuple of str
        The channels' names.
    shortest : int
        The samples in the shortest trial.
    has_baseline : bool
        Whether every trial has a baseline.
    passband : list or None
        What filtering has left, in Hz.
    seed : int
        The run's seed.
    backend : str
        The run's back end.
    normalized : bool
        Whether each person passes through `Method.personal`.
    """

    sfreq: float
    channels: tuple[str, ...]
    shortest: int
    has_baseline: bool = False
    passband: Sequence[float] | None = None
    seed: int = 0
    backend: str = "auto"
    normalized: bool = False


class Offer(NamedTuple):
    """An estimator's settings that a method takes as its own, by the method's names for them."""

    estimator: type
    names: Mapping[str, str]


@takes(
    estimator="One of gpuemo's estimator classes.",
    names="The settings to take; by default all that the run does not decide.",
    renamed="Settings to take under another name, as `own_name='its_name'`.",
)
def offer(estimator: type, *names: str, **renamed: str) -> Offer:
    """Let a method take an estimator's settings as its own, with their defaults and meanings.

    Returns
    -------
    Offer
        For the `offers` of a `Method` subclass.

    Examples
    --------
    >>> from gpuemo.features import RQA
    >>> offer(RQA, "delay", states="dimension").names
    {'delay': 'delay', 'states': 'dimension'}
    """
    if not (names or renamed):
        names = tuple(name for name in declared(estimator) if name not in _FROM_CONTEXT)
    return Offer(estimator, dict(zip(names, names, strict=True)) | renamed)


@settings
class Method(ABC):
    """Settings, and how to build each stage from them.

    `class Alpha(Method, offers=[offer(BandEntropy)])` takes over that estimator's settings, with
    their defaults and meanings. A setting of None stands for a default that `adapt` fits to the
    data. An encoder setting of `auto` is estimated from each fold's training windows by `tune`.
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
    _offers: ClassVar[Sequence[Offer]] = ()

    window: float | Literal["trial"] | None = setting(
        None,
        "The length of a window in seconds, or `trial` for one row a trial. By default it is the "
        "method's own, or the shortest trial if that is shorter.",
    )
    step: float | None = setting(
        None, "The seconds from one window to the next; by default windows do not overlap."
    )

    def __init_subclass__(cls, offers: Sequence[Offer] = ()) -> None:
        """A class may annotate an offered setting in order to use it, and give another default."""
        cls._offers, annotations = (*cls._offers, *offers), {}
        for estimator, names in offers:
            for name, theirs in names.items():
                annotations[name], default, meaning = declared(estimator)[theirs]
                if not hasattr(own := vars(cls).get(name, MISSING), "metadata"):
                    setattr(cls, name, setting(default if own is MISSING else own, meaning))
        cls.__annotations__ = annotations | inspect.get_annotations(cls)

    @abstractmethod
    def encoder(self, context: Context) -> SignalTransformer:
        """The first stage, which learns nothing."""

    def personal(self, context: Context) -> Transformer:
        """With `normalize`, the step that is fitted on each person's encoding to centre it."""
        return PersonScale()

    def represent(self, context: Context) -> list[Transformer]:
        """The second stage: steps to fit, in order, on training rows."""
        return [Standardize()]

    def default_classifier(self) -> Classifier:
        return Logistic()

    def classifier(self, chosen: Classifier, steps: Sequence[Transformer]) -> Classifier:
        """The third stage, around the chosen classifier, given the fitted second."""
        return chosen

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
                    f"With under {_CHANNELS_TO_AVERAGE} channels, {self.name} does not "
                    "re-reference."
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

    def encodes_on(self, context: Context) -> str:
        """The back end for preprocessing, so that no signal goes to a GPU only to come back."""
        is_idle = context.backend == "cuda" and not self.encoder(context).uses_gpu
        return "cpu" if is_idle else context.backend

    def encode(self, trial: Trial, context: Context) -> Array:
        """A preprocessed trial as an array with a row for each window."""
        return self._encode(Batch.of([trial]), context)[0]

    def encode_batch(self, batch: Batch, context: Context) -> Sequence[Array] | Array:
        """`encode` of each trial in a batch, on the host."""
        if type(self).encode is Method.encode:
            return cuda.to_host(self._encode(batch, context).astype(np.float32, copy=False))
        on_host = batch.map(cuda.to_host)  # a subclass has its own way, one trial at a time
        return [self.encode(on_host.trial(index), context) for index in range(len(batch.trials))]

    def _encode(self, batch: Batch, context: Context) -> Array:
        """`(trials, windows, ...)`, where the batch is."""
        windows = self.windows(context.sfreq).cut(batch.data).swapaxes(0, 1)
        encoded = self.encoder(context).fit_transform(windows.reshape(-1, *windows.shape[2:]))
        return encoded.reshape(*windows.shape[:2], *encoded.shape[1:])

    def encoding_settings(self, context: Context) -> Json:
        """All that `encode` depends on, so that changing a later stage does not encode again."""
        encoder = self.encoder(context)
        cut = {"encoder": type(encoder).__name__} | asdict(self.windows(context.sfreq))
        return cut | encoder.get_params()

    def feature_names(self, encoder: Any, context: Context) -> Sequence[str]:
        """Of the encoding, after `personal` if that applies."""
        return encoder.get_feature_names_out()

    def _make(self, cls: type[Built], context: Context, **given: Any) -> Built:
        """An estimator with the run's parameters, and with those that this method offers of it.

        If it offers none, the method's settings of the same names are used.
        """
        same_names = {field.name: field.name for field in fields(self)}
        names = next((one.names for one in self._offers if one.estimator is cls), same_names)
        known = {theirs: getattr(self, own) for own, theirs in names.items()}
        known |= {theirs: getattr(context, own) for theirs, own in _FROM_CONTEXT.items()}
        return cls(**{name: known[name] for name in cls().get_params() if name in known} | given)
