"""The networks as scikit-learn classifiers. torch is imported only when one is fitted or used."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from gpuemo._estimators import Rows, parameters
from gpuemo._lazy import LazyRows
from gpuemo._typing import Array
from gpuemo.backend import learners
from gpuemo.data.rows import inner_splits
from gpuemo.errors import GpuemoError, check_integer, check_positive, notify
from gpuemo.models.base import Classifier

if TYPE_CHECKING:
    from gpuemo.models.networks import Network

_SMALLEST_IMAGE = 16


@parameters
class NetworkClassifier(Classifier):
    """With a `patience`, one of `validation_folds` folds of the training people (or of the trials,
    for a single person) is held out, and the weights of the epoch that did best on it are kept.
    """

    mixed_precision: ClassVar[bool] = False

    learning_rate: float = 1e-3
    batch_size: int = 32
    max_epochs: int = 50
    patience: int | None = None
    validation_folds: int = 5

    def _build(self) -> "Network":
        raise NotImplementedError

    def _items_per_row(self, X: Rows) -> int:
        """How many of the network's inputs a row holds; its probabilities are their mean."""
        return 1

    def _read(self, X: Rows, items: Array) -> Array:
        return X[items]

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        from gpuemo.models import training

        check_positive("learning_rate", self.learning_rate)
        check_integer("batch_size", self.batch_size)
        self.row_shape_, per_row = list(X.shape[1:]), self._items_per_row(X)
        items, labels = np.arange(len(X) * per_row).reshape(len(X), -1), np.repeat(y, per_row)

        def batches(own: Array, rng: np.random.Generator | None) -> training.Batches:
            return training.Batches(
                lambda some: self._read(X, some), labels, items[own].ravel(), self.batch_size, rng
            )

        train, self.validation_rows_ = self._hold_out(y, rows)
        self.weights_, self.n_epochs_ = training.train(
            self._build,
            batches(train, np.random.default_rng(self.random_state)),
            batches(self.validation_rows_, None) if len(self.validation_rows_) else None,
            max_epochs=check_integer("max_epochs", self.max_epochs),
            patience=self.patience or 1,
            mixed_precision=self.mixed_precision,
            seed=self.random_state,
            device=learners.torch_device(self.name, self.backend),
        )

    def _hold_out(self, y: Array, rows: pd.DataFrame) -> tuple[Array, Array]:
        if self.patience is not None:
            check_integer("patience", self.patience)
            n_folds = check_integer("validation_folds", self.validation_folds, 2)
            if splits := inner_splits(rows, y, n_folds, self.random_state):
                return max(splits, key=lambda split: len(set(y[split[1]])))
            notify(
                "There are too few training trials to hold any out, "
                "so training does not stop early."
            )
        return np.arange(len(y)), np.arange(0)

    def _probabilities(self, X: Rows) -> Array:
        from gpuemo.models import training

        if list(X.shape[1:]) != self.row_shape_:
            raise GpuemoError(
                f"The network was fitted on rows of shape {self.row_shape_}; got {X.shape[1:]}."
            )
        items = np.arange(len(X) * self._items_per_row(X))
        inputs = (
            self._read(X, some) for some in np.array_split(items, -(-len(items) // self.batch_size))
        )
        device = learners.torch_device(self.name, self.backend)
        by_item = training.probabilities(self._build, self.weights_, inputs, device)
        return by_item.reshape(len(X), -1, len(self.classes_)).mean(axis=1)


@parameters
class LeNet5(NetworkClassifier):
    """LeNet-5 for images `(rows, channels, height, width)`.

    It trains on each channel's image by itself and averages over channels, or with
    `stack_channels` takes the channels as the planes of one image.
    """

    name = "lenet"
    row_axes = ("channels", "height", "width")

    max_epochs: int = 6
    dropout: Sequence[float] = (0.2, 0.2, 0.2, 0.2, 0.2)
    l2: float = 0.01
    stack_channels: bool = False

    def _build(self) -> "Network":
        from gpuemo.models.networks import LeNet5Module

        n_channels, *sides = self.row_shape_
        if min(sides) < _SMALLEST_IMAGE:
            raise GpuemoError(
                f"LeNet-5 needs images of at least {_SMALLEST_IMAGE} pixels a side; got {sides}."
            )
        if len(self.dropout) != 5 or not all(0 <= rate < 0.999 for rate in self.dropout):
            raise GpuemoError(f"dropout must be five rates from 0 to under 1; got {self.dropout}.")
        shape = (n_channels if self.stack_channels else 1, *sides)
        return LeNet5Module(shape, len(self.classes_), self.dropout, self.learning_rate, self.l2)

    def _items_per_row(self, X: Rows) -> int:
        return 1 if self.stack_channels else X.shape[1]

    def _read(self, X: Rows, items: Array) -> Array:
        if self.stack_channels:
            return X[items]
        rows, channels = np.divmod(items, X.shape[1])
        return (X.pick(rows, channels) if isinstance(X, LazyRows) else X[rows, channels])[:, None]


@parameters
class CRNN4D(NetworkClassifier):
    """The 4DCRNN, for `(rows, segments, features)`. On a GPU it trains in mixed precision."""

    name = "crnn4d"
    row_axes = ("segments", "features")
    mixed_precision = True

    max_epochs: int = 15
    patience: int | None = 4
    batch_norm: bool = False

    def _build(self) -> "Network":
        from gpuemo.models.networks import CRNN4DModule

        return CRNN4DModule(
            self.row_shape_[1], len(self.classes_), self.batch_norm, self.learning_rate
        )


@parameters
class CNN(NetworkClassifier):
    """A small one-dimensional convolutional network for any features."""

    name = "cnn"

    def _build(self) -> "Network":
        from gpuemo.models.networks import CNNModule

        return CNNModule(math.prod(self.row_shape_), len(self.classes_), self.learning_rate)
