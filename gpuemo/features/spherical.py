"""Symbols from spherical shells in the space of all channels."""

from itertools import product
from typing import Any, Literal

import numpy as np

from gpuemo import ops
from gpuemo.core.declaring import setting
from gpuemo.core.typing import Array
from gpuemo.estimators.base import parameters
from gpuemo.estimators.subset import Rows
from gpuemo.features.base import SignalTransformer, default_delay
from gpuemo.ops._docs import SHARED

_EPOCHS_TO_ESTIMATE_FROM = 16


@parameters
class _Spherical(SignalTransformer):
    n_symbols: int | Literal["auto"] = setting(
        8, f"{SHARED['n_symbols']} `auto` chooses it on the training data, by `epsilon`."
    )
    epsilon: float = setting(0.2, SHARED["epsilon"])
    partition: str = setting("max_entropy", SHARED["partition"])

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

    A sample is a point with a coordinate for each channel, and its shell says how far that lies
    from the epoch's mean point.

    References
    ----------
    Tavakkoli and Nasrabadi 2022, doi 10.3389/fnhum.2022.936393.

    Examples
    --------
    >>> import numpy as np
    >>> signals = np.random.default_rng(0).normal(size=(6, 4, 512))
    >>> SphericalSymbols().fit_transform(signals).shape
    (6, 512)
    """

    centre: bool = setting(
        True,
        "Subtract the middle symbol. Without that, all sequences point nearly the same way, and "
        "the class with the most trials wins.",
    )

    def _features(self, X: Array) -> Array:
        return self._symbols(X).astype(np.float32) - self.centre * (self.n_symbols_ + 1) / 2

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """A name such as `symbol[7]` for each sample."""
        return np.array([f"symbol[{time}]" for time in range(self.n_times_)], object)


@parameters
class WordHistogram(_Spherical):
    """The frequency of each word of shells, `(epochs, n_symbols ** word_length)`.

    References
    ----------
    Tavakkoli and Nasrabadi 2022, doi 10.3389/fnhum.2022.936393.

    Examples
    --------
    >>> import numpy as np
    >>> signals = np.random.default_rng(0).normal(size=(6, 4, 512))
    >>> WordHistogram(sfreq=128, n_symbols=4).fit_transform(signals).shape
    (6, 64)
    """

    word_length: int = setting(3, "The symbols in a word.")
    lag: int | None = setting(None, "The samples between a word's symbols; by default 20 ms.")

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
        """A name such as `word[1-1-2]` for each column."""
        words = product(map(str, range(1, self.n_symbols_ + 1)), repeat=self.word_length)
        return np.array([f"word[{'-'.join(word)}]" for word in words], object)
