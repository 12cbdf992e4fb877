"""The user's own torch module as a classifier."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from gpuemo.backend import cuda
from gpuemo.core.declaring import setting
from gpuemo.core.typing import Array
from gpuemo.estimators.base import parameters
from gpuemo.estimators.subset import Rows, row_batches
from gpuemo.models.neural import NetworkClassifier

if TYPE_CHECKING:
    import torch

    from gpuemo.models.training import Read


@parameters
class TorchModule(NetworkClassifier):
    """Any torch module that gives logits, trained with cross-entropy and Adam.

    A `LightningModule` with a `training_step` keeps that and its own optimiser. It gets batches of
    `(inputs, labels)`, and stops early by the cross-entropy of what its `forward` gives.

    Examples
    --------
    >>> import torch
    >>> X = np.repeat([[-1.0], [1.0]], 8, axis=0)
    >>> network = TorchModule(module=torch.nn.Linear, learning_rate=0.1, max_epochs=5)
    >>> network.fit(X, ["low"] * 8 + ["high"] * 8).predict([[-1.0]]).tolist()
    ['low']
    """

    name = "module"
    thread_safe: ClassVar[bool] = False

    patience: int | None = 8
    module: Any = setting(
        None,
        "A function or class that makes the module from a row's sizes and then the number of "
        "classes, or a module to train a copy of.",
    )
    scale_signals: bool = setting(
        True,
        "For rows of `(channels, times)`: remove each window's mean, and divide each channel by "
        "its deviation in training.",
    )

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        self.scale_ = _deviations(X) if self.scale_signals and X.ndim == 3 else None
        super()._fit(X, y, rows)

    def _build(self) -> Any:
        from gpuemo.models.own_networks import own_network

        sizes = (*self.row_shape_, len(self.classes_))
        return own_network(self.module, sizes, self.learning_rate, self.random_state)

    def _reader(self, X: Rows, device: "torch.device") -> "Read":
        from gpuemo.models.training import upload

        read = super()._reader(X, device)
        if self.scale_ is None:
            return read
        scale = upload(self.scale_[:, None], device).float()
        return lambda items: tuple((x - x.mean(-1, keepdim=True)) / scale for x in read(items))


def _deviations(X: Rows) -> Array:
    variances = [cuda.to_host(batch).var(axis=-1, dtype=np.float64) for batch in row_batches(X)]
    deviations = np.concatenate(variances).mean(axis=0) ** 0.5
    return np.where(deviations > 1e-6 * deviations.max(), deviations, 1.0)
