"""Any method as one scikit-learn classifier of windows, for other libraries' evaluations."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from gpuemo.backend.threads import limit_threads
from gpuemo.core.declaring import setting
from gpuemo.core.errors import GpuemoError, warning_once
from gpuemo.core.typing import Array
from gpuemo.data import Corpus, Trial, from_arrays
from gpuemo.data.rows import complete_rows
from gpuemo.estimators.base import (
    Estimator,
    backend_setting,
    encode_labels,
    parameters,
    seed_setting,
)
from gpuemo.features.windows import RawWindows
from gpuemo.pipeline.recipe import Recipe
from gpuemo.pipeline.training import fit_model
from gpuemo.store.cache import Cache


@parameters
class MethodClassifier(ClassifierMixin, Estimator):
    """A whole method, from preprocessing to classifier, on `(epochs, channels, times)` or Epochs.

    Arrays are in µV, as MOABB gives them. An epoch is one window, unless the method has a shorter
    `window`; its probabilities are then the mean over its windows.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.model_selection import cross_val_score
    >>> y = np.arange(20) % 2
    >>> X = np.random.default_rng(0).normal(size=(20, 3, 256)) * (10 + 10 * y)[:, None, None]
    >>> cross_val_score(MethodClassifier(method="de", sfreq=128), X, y, cv=2).tolist()
    [1.0, 1.0]
    """

    row_axes = ("channels", "times")

    method: Any = setting(
        "covariance", "A name, a mapping with a `name` and settings, or a Method."
    )
    sfreq: float | None = setting(None, "The sampling rate in Hz. MNE Epochs bring their own.")
    channels: Sequence[str] | None = setting(
        None, "The channels' names, which some preprocessing needs. Of Epochs, these are picked."
    )
    classifier: Any = setting(None, "The last stage, as `gpuemo.evaluate` takes it.")
    preprocess: Mapping[str, Any] | None = setting(
        None, "The settings of `gpuemo.data.Preprocessing`, which treats each epoch by itself."
    )
    random_state: int = seed_setting()
    backend: str = backend_setting()

    def fit(self, X: Any, y: Any, rows: Any = None) -> Self:
        """Learn from epochs `X`, labels `y` of any kind and the row table, and return self."""
        self.gate_ = RawWindows(sfreq=self.sfreq, channels=self.channels).fit(X)
        signals, sfreq = self.gate_.transform(X), self.gate_.sfreq_
        if sfreq is None:
            raise GpuemoError("MethodClassifier needs sfreq, the sampling rate of its input.")
        self.classes_, codes = encode_labels(y, len(signals))
        self.n_features_in_ = signals.shape[1]
        labels = [f"{code:06d}" for code in codes]  # so that they sort as the classes do
        table = complete_rows(rows, len(signals)).drop(columns=["start", "stop"])
        dataset = from_arrays(signals, labels, sfreq, self.gate_.channels_, table)
        with limit_threads(None), warning_once():
            self.model_ = fit_model(Corpus(dataset), self._recipe(), Cache(None))
        return self

    def predict_proba(self, X: Any) -> Array:
        """The probabilities `(epochs, classes)`, with the classes in the order of `classes_`."""
        check_is_fitted(self)
        sfreq, channels = self.gate_.sfreq_ or 0, tuple(self.gate_.channels_ or ())
        trials = [Trial(signal, sfreq, channels) for signal in self.gate_.transform(X)]
        with limit_threads(None), warning_once():
            return self.model_._of_epochs(trials)

    def predict(self, X: Any) -> Array:
        """The most probable label of each epoch."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _recipe(self) -> Recipe:
        run: dict[str, Any] = {"seed": self.random_state, "backend": self.backend}
        recipe = Recipe.build(self.method, self.classifier, self.preprocess, **run)
        if recipe.preprocess.reject or recipe.preprocess.flat:
            raise GpuemoError("MethodClassifier answers for every epoch, so it cannot drop any.")
        if recipe.method.window is not None or recipe.method.step is not None:
            return recipe
        return replace(recipe, method=replace(recipe.method, window="trial"))
