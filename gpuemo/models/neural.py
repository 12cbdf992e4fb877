"""The networks as scikit-learn classifiers. torch is imported only when one is fitted or used."""

import math
import time
import uuid
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
import pandas as pd

from gpuemo.backend import cuda, learners, memory
from gpuemo.backend.devices import resolve
from gpuemo.core.declaring import setting
from gpuemo.core.errors import (
    GpuemoError,
    check_choice,
    check_integer,
    check_positive,
    first_line,
    notify,
)
from gpuemo.core.typing import Array, Json
from gpuemo.data.rows import inner_splits
from gpuemo.estimators.base import parameters
from gpuemo.estimators.subset import Rows, Subset
from gpuemo.models.base import Classifier

if TYPE_CHECKING:
    import torch

    from gpuemo.models.networks import Network
    from gpuemo.models.training import Read

_SMALLEST_IMAGE = 16
#: Lightning's own, by the setting that chooses them.
_LOGGERS = {"tensorboard": "TensorBoardLogger", "csv": "CSVLogger"}


@parameters
class NetworkClassifier(Classifier):
    uses_gpu = True
    mixed_precision: ClassVar[bool] = False

    learning_rate: float = setting(1e-3, "Adam's step size.")
    batch_size: int = setting(32, "The inputs in one step of training.")
    max_epochs: int = setting(50, "The most epochs to train for.")
    epoch_steps: int = setting(
        10, "The fewest steps in an epoch. A smaller training set is gone through several times."
    )
    class_weight: Literal["balanced"] | None = setting(
        "balanced", "`balanced` gives each class the same weight in the loss, however rare it is."
    )
    patience: int | None = setting(
        None,
        "Stop after this many epochs without a lower validation loss, and keep the best epoch's "
        "weights. None trains on all rows, for all epochs.",
    )
    validation_folds: int = setting(
        5,
        "With a `patience`, one in this many training people is held out for validation, or one in "
        "this many trials of a single person. A protocol that splits windows holds out windows.",
    )
    logger: str | None = setting(
        None, "A Lightning logger for each epoch's losses: `tensorboard` or `csv`."
    )
    log_dir: str = setting("runs/logs", "The logger's folder. Each fit gets a folder inside it.")

    def training_curves(self) -> list[Json]:
        return [self.losses_]

    def items_per_row(self, shape: Sequence[int]) -> int:
        """How many inputs a row of this shape holds; its probabilities are their mean."""
        return shape[0] if self._by_channel else 1

    @property
    def _by_channel(self) -> bool:
        return False

    def _build(self) -> "Network":
        raise NotImplementedError

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        import torch

        from gpuemo.models import training

        check_positive("learning_rate", self.learning_rate)
        check_choice("class_weight", self.class_weight, ("balanced", None))
        for name in ("batch_size", "max_epochs", "epoch_steps"):
            check_integer(name, getattr(self, name))
        self.row_shape_, device = list(X.shape[1:]), learners.torch_device(self.name, self.backend)
        items = np.arange(len(X) * self.items_per_row(self.row_shape_)).reshape(len(X), -1)
        read = self._reader(X, device)
        labels = training.upload(np.repeat(y, items.shape[1]), device)

        def batches(own: Array, *shuffling: Any) -> training.Batches:
            numbers = training.upload(items[own].ravel(), device)
            return training.Batches(read, labels, numbers, self.batch_size, *shuffling)

        train, self.validation_rows_ = self._hold_out(y, rows)
        counts = np.bincount(y[train]) if self.class_weight else np.ones(len(self.classes_))
        self.weights_, self.losses_ = training.train(
            self._build,
            batches(
                train, torch.Generator(device).manual_seed(self.random_state), self.epoch_steps
            ),
            batches(self.validation_rows_) if len(self.validation_rows_) else None,
            class_weights=counts.mean() / counts,
            max_epochs=self.max_epochs,
            patience=self.patience or 1,
            mixed_precision=self.mixed_precision,
            logger=self._logger(),
            seed=self.random_state,
            device=device,
        )
        self.n_epochs_ = max(map(len, self.losses_.values()), default=self.max_epochs)

    def _reader(self, X: Rows, device: "torch.device") -> "Read":
        from gpuemo.models.training import reader

        return reader(self._placed(X), self._by_channel, device)

    def _placed(self, X: Rows) -> Rows:
        """On the device if they fit there, so that no epoch waits for the host."""
        is_there = cuda.on_device(X.array if isinstance(X, Subset) else X)
        if resolve(self.backend) != "cuda":
            return cuda.to_host(X) if is_there else X
        return X if is_there else memory.to_device_if_it_fits(X)

    def _hold_out(self, y: Array, rows: pd.DataFrame) -> tuple[Array, Array]:
        if self.patience is None:
            return np.arange(len(y)), np.arange(0)
        check_integer("patience", self.patience)
        n_folds = check_integer("validation_folds", self.validation_folds, 2)
        if "validation_order" in rows:
            is_held = rows.validation_order.to_numpy() > 1 - 1 / n_folds
            if is_held.any() and set(y[~is_held]) == set(y):
                return np.flatnonzero(~is_held), np.flatnonzero(is_held)
        elif splits := inner_splits(rows, y, n_folds, self.random_state):
            return max(splits, key=lambda split: len(set(y[split[1]])))
        notify(
            "There are too few training trials to hold any out, so training does not stop early."
        )
        return np.arange(len(y)), np.arange(0)

    def _logger(self) -> Any:
        from lightning.pytorch import loggers

        if self.logger is None:
            return None
        check_choice("logger", self.logger, _LOGGERS)
        version = f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{uuid.uuid4().hex[:4]}"
        try:
            return getattr(loggers, _LOGGERS[self.logger])(self.log_dir, self.name, version)
        except ModuleNotFoundError as error:
            raise GpuemoError(
                f"logger={self.logger} needs pip install {self.logger} ({first_line(error)})."
            ) from None

    def _probabilities(self, X: Rows) -> Array:
        from gpuemo.models import training

        if list(X.shape[1:]) != self.row_shape_:
            raise GpuemoError(
                f"The network was fitted on rows of shape {self.row_shape_}; got {X.shape[1:]}."
            )
        device = learners.torch_device(self.name, self.backend)
        read = self._reader(X, device)
        n_items = len(X) * self.items_per_row(self.row_shape_)
        by_item = training.probabilities(
            self._build, self.weights_, read, n_items, self.batch_size, device
        )
        return by_item.reshape(len(X), -1, len(self.classes_)).mean(axis=1)


@parameters
class LeNet5(NetworkClassifier):
    """LeNet-5, a small convolutional network, for images `(rows, channels, height, width)`.

    It trains on each channel's image by itself, and a row's probabilities are the mean over its
    channels.

    References
    ----------
    Prabowo et al. 2024, doi 10.1109/ACCESS.2024.3409384.

    Examples
    --------
    >>> images = np.random.default_rng(0).random((8, 2, 16, 16))
    >>> LeNet5(max_epochs=1).fit(images, [0, 1] * 4).predict_proba(images).shape
    (8, 2)
    """

    name = "lenet"
    row_axes = ("channels", "height", "width")

    max_epochs: int = 6
    dropout: Sequence[float] = setting(
        (0.2, 0.2, 0.2, 0.2, 0.2),
        "The shares that the five dropout layers drop, from the input on.",
    )
    l2: float = setting(0.01, "The penalty on the sum of the squared weights.")
    stack_channels: bool = setting(False, "Take a row's channels as the planes of one image.")
    channel_heads: bool = setting(
        False,
        "Give each channel a last layer of its own, so that a pattern can mean one thing at the "
        "forehead and another at the back of the head.",
    )

    @property
    def _by_channel(self) -> bool:
        return not self.stack_channels

    def _build(self) -> "Network":
        from gpuemo.models.networks import LeNet5Module

        n_channels, *sides = self.row_shape_
        if min(sides) < _SMALLEST_IMAGE:
            raise GpuemoError(
                f"LeNet-5 needs images of at least {_SMALLEST_IMAGE} pixels a side; got {sides}."
            )
        if self.stack_channels and self.channel_heads:
            raise GpuemoError(
                "channel_heads takes one channel at a time: set stack_channels=false."
            )
        if len(self.dropout) != 5 or not all(0 <= rate < 0.999 for rate in self.dropout):
            raise GpuemoError(f"dropout must be five rates from 0 to under 1; got {self.dropout}.")
        return LeNet5Module(
            (n_channels if self.stack_channels else 1, *sides),
            len(self.classes_),
            self.dropout,
            self.learning_rate,
            self.l2,
            n_heads=n_channels if self.channel_heads else 1,
        )


@parameters
class CRNN4D(NetworkClassifier):
    """The 4DCRNN, for `(rows, segments, features)`: convolutions in each segment, then an LSTM.

    On a GPU it trains in mixed precision.

    References
    ----------
    Wang et al. 2024, doi 10.1109/ACCESS.2024.3375393.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(4, 2, 256))
    >>> CRNN4D(max_epochs=1, epoch_steps=1, patience=None).fit(X, [0, 1] * 2).n_epochs_
    1
    """

    name = "crnn4d"
    row_axes = ("segments", "features")
    mixed_precision = True

    max_epochs: int = 15
    epoch_steps: int = 24
    patience: int | None = 4
    batch_norm: bool = setting(False, "Normalise each convolution's output over the batch.")

    def _build(self) -> "Network":
        from gpuemo.models.networks import CRNN4DModule

        return CRNN4DModule(
            self.row_shape_[1], len(self.classes_), self.batch_norm, self.learning_rate
        )


@parameters
class CNN(NetworkClassifier):
    """A small one-dimensional convolutional network, for any features.

    Examples
    --------
    >>> X = np.repeat([[-1.0] * 4, [1.0] * 4], 8, axis=0)
    >>> CNN(max_epochs=5).fit(X, ["low"] * 8 + ["high"] * 8).predict(X[:1]).tolist()
    ['low']
    """

    name = "cnn"

    def _build(self) -> "Network":
        from gpuemo.models.networks import CNNModule

        return CNNModule(math.prod(self.row_shape_), len(self.classes_), self.learning_rate)
