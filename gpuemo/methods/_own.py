"""A researcher's own function, estimator or network as a method."""

import inspect
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Self

from gpuemo.core.declaring import declared, setting, settings, takes
from gpuemo.core.describing import title_of
from gpuemo.core.errors import GpuemoError
from gpuemo.core.exhibits import Exhibit
from gpuemo.core.settings import build
from gpuemo.estimators.traits import check_classifier, classifies, is_estimator, is_stateless
from gpuemo.features import Alignment
from gpuemo.features.windows import RawWindows, WindowFunction
from gpuemo.methods._base import Method
from gpuemo.methods._context import Context
from gpuemo.methods._evidence import Evidence
from gpuemo.models import TorchModule

Window = float | Literal["trial"] | None

_WINDOWS = {name: own.meaning for name, own in declared(Method).items()}
_WINDOWS["window"] = "The length of a window in seconds, by default 4, or `trial` for whole trials."


@settings
class OwnFeatures(Method):
    """The user's features, standardised, with logistic regression."""

    model: Any = setting(None, "A function of windows, or a transformer of them.")

    @property
    def name(self) -> str:  # type: ignore[override]
        return title_of(self.model)

    def encoder(self, context: Context) -> Any:
        if is_estimator(self.model):
            return self.model
        return WindowFunction(function=self.model, **context.for_signals)

    def for_prediction(self) -> Method:
        if not is_estimator(self.model) or is_stateless(self.model):
            return self
        return OwnClassifier(window=self.window, step=self.step)  # it is among the fitted steps


@settings
class OwnClassifier(Method):
    """The user's classifier, on the windows themselves."""

    model: Any = setting(None, "A classifier of `(windows, channels, times)`.")

    @property
    def name(self) -> str:  # type: ignore[override]
        return title_of(self.model.module if isinstance(self.model, TorchModule) else self.model)

    def encoder(self, context: Context) -> RawWindows:
        return RawWindows(**context.for_signals)

    def personal(self, context: Context) -> Alignment:
        return Alignment()

    def represent(self, context: Context) -> list[Any]:
        return []

    def default_classifier(self) -> Any:
        return self.model

    @property
    def needs_equal_lengths(self) -> bool:
        return self.window == "trial"

    def for_prediction(self) -> Self:
        return replace(self, model=None)

    def explain(self, evidence: Evidence, context: Context) -> Iterator[Exhibit]:
        return iter(())


@takes(
    _WINDOWS,
    function="From `(windows, channels, times)` in µV to an array with a row for each window. "
    "Parameters named `sfreq` and `channels` are filled in. It must treat each window by itself.",
)
def from_function(function: Any, *, window: Window = None, step: float | None = None) -> Method:
    """Make a method of a function that computes features.

    Returns
    -------
    Method
        Those features, standardised, with logistic regression unless the run has a `classifier`.

    Examples
    --------
    >>> import gpuemo, numpy as np
    >>> log_variance = from_function(lambda x: np.log(x.var(-1)), window=2)
    >>> gpuemo.extract(log_variance, "synthetic", cache=False).columns[8]
    'F3:x0'
    """
    if not callable(function):
        raise GpuemoError(f"from_function takes a function; got {function!r}.")
    return build(OwnFeatures, {"model": function, "window": window, "step": step}, "method")


@takes(
    _WINDOWS,
    estimator="A scikit-learn classifier of `(windows, channels, times)` in µV, such as a pipeline "
    "of pyRiemann's. A transformer makes features for the run's classifier instead.",
)
def from_estimator(estimator: Any, *, window: Window = None, step: float | None = None) -> Method:
    """Make a method of a scikit-learn estimator, of which each fold fits a copy.

    Returns
    -------
    Method
        `evaluate` and `train` make it by themselves, so this is needed only to choose the windows.

    Examples
    --------
    >>> from sklearn.svm import LinearSVC
    >>> from_estimator(LinearSVC(), window=1).name
    'LinearSVC'
    """
    values = {"model": estimator, "window": window, "step": step}
    if is_estimator(estimator) and hasattr(estimator, "transform") and not classifies(estimator):
        return build(OwnFeatures, values, "method")
    check_classifier(estimator)
    return build(OwnClassifier, values, "method")


@takes(
    _WINDOWS,
    module="A function or class that makes a torch module from `(n_channels, n_times, n_classes)`, "
    "or a module, of which each fold trains a copy. It turns `(batch, channels, times)` to logits.",
    training="Settings of `gpuemo.models.TorchModule`, such as `max_epochs` and `learning_rate`.",
)
def from_module(
    module: Any, *, window: Window = None, step: float | None = None, **training: Any
) -> Method:
    """Make a method of a torch module, which trains as gpuemo's own networks do.

    Returns
    -------
    Method
        The network on the windows themselves, with early stopping.

    Examples
    --------
    >>> def linear(n_channels, n_times, n_classes):
    ...     from torch import nn
    ...     return nn.Sequential(nn.Flatten(), nn.Linear(n_channels * n_times, n_classes))
    >>> from_module(linear, max_epochs=5).name
    'linear'
    """
    if not callable(module):
        raise GpuemoError(f"from_module takes a module, or what makes one; got {module!r}.")
    network = build(TorchModule, {"module": module} | training, "from_module")
    return from_estimator(network, window=window, step=step)


def as_method(model: Any) -> Method:
    """Whichever of the three that an object is."""
    if isinstance(model, Method):
        return model
    if is_estimator(model):
        return from_estimator(model)
    if makes_a_network(model):
        return from_module(model)
    if inspect.isclass(model):
        raise GpuemoError(f"Give an instance, {model.__name__}(), and not the class.")
    if callable(model):
        return from_function(model)
    raise GpuemoError(
        "A method is a name, a mapping, a Method, a scikit-learn estimator, a function of windows "
        f"or a torch module; got {type(model).__name__}."
    )


def makes_a_network(model: Any) -> bool:
    code = model.func if isinstance(model, partial) else model
    cls = code if inspect.isclass(code) else type(code)
    if (torch := sys.modules.get("torch")) and issubclass(cls, torch.nn.Module):
        return True
    try:
        return inspect.isfunction(code) and len(required_parameters(model)) == 3
    except ValueError:  # its arguments do not fit, as it will say when it is called
        return False


def required_parameters(function: Any) -> list[str]:
    """Those for which the run has nothing but windows or sizes to give."""
    return [
        name
        for name, one in inspect.signature(function).parameters.items()
        if one.default is one.empty
        and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
        and name not in ("sfreq", "channels")
    ]
