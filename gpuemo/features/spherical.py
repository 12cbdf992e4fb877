"""Symbols from spherical shells in the space of all channels."""

from itertools import product
from typing import Any, Literal

import numpy as np

from gpuemo import ops
from gpuemo._estimators import Rows, parameters
from gpuemo._typing import Array
from gpuemo.features.base import SignalTransformer, default_delay

_EPOCHS_TO_ESTIMATE_FROM = 16


@parameters
class _Spherical(SignalTransformer):
    #: `auto` takes the first size that gains under `epsilon` bits on the training data.
    n_symbols: int | Literal["auto"] = 8
    epsilon: float = 0.2
    partition: str = "max_entropy"

    def _fit(self, X: Rows) -> None:
        self.n_times_ = X.shape[2]
        if self.n_symbols != "auto":
            self.n_symbols_ = self.n_symbols
            return
        sample = X[:: -(-len(X) // _EPOCHS_TO_ESTIMATE_FROM)]
        self.n_symbols_ = ops.alphabet_size(
            sample, epsilon=self.epsilon, partition=self.partition, backend=self.backend
        )

    def _symbols(self, X: Array) -> Array:
        return ops.spherical_symbols(
            X, self.n_symbols_, partition=self.partition, backend=self.backend
        )


@parameters
class SphericalSymbols(_Spherical):
    """Each epoch's sequence of shells, `(epochs, times)`.

    `centre` subtracts the middle symbol. Without that, all sequences point nearly the same way,
    and a template averaged from more trials is more similar to every one of them.
    """

    centre: bool = True

    def _features(self, X: Array) -> Array:
        return self._symbols(X).astype(np.float32) - self.centre * (self.n_symbols_ + 1) / 2

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        return np.array([f"symbol[{time}]" for time in range(self.n_times_)], object)


@parameters
class WordHistogram(_Spherical):
    """The frequency of each word of shells, `(epochs, n_symbols ** word_length)`."""

    word_length: int = 3
    #: In samples; None is 20 ms.
    lag: int | None = None

    def _fit(self, X: Rows) -> None:
        super()._fit(X)
        self.lag_ = default_delay(self._rate()) if self.lag is None else self.lag

    def _features(self, X: Array) -> Array:
        return ops.word_histogram(
            self._symbols(X),
            self.n_symbols_,
            length=self.word_length,
            lag=self.lag_,
            backend=self.backend,
        )

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        words = product(map(str, range(1, self.n_symbols_ + 1)), repeat=self.word_length)
        return np.array([f"word[{'-'.join(word)}]" for word in words], object)
