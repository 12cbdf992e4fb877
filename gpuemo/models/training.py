"""Train and run a Lightning module on arrays that may be on disk or on the device."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.callbacks import EarlyStopping
from torch import Tensor
from torch.utils.dlpack import from_dlpack

from gpuemo._typing import Array
from gpuemo.backend import cuda
from gpuemo.backend.threads import thread_count
from gpuemo.errors import GpuemoError


def as_tensor(array: Array) -> Tensor:
    return (from_dlpack(array) if cuda.on_device(array) else torch.tensor(array)).float()


@dataclass
class Batches:
    """The inputs and labels of `items`, read a batch at a time; shuffled anew if `rng` is given."""

    read: Callable[[Array], Array]
    labels: Array
    items: Array
    size: int
    rng: np.random.Generator | None = None

    def __len__(self) -> int:
        return -(-len(self.items) // self.size)

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        items = self.items if self.rng is None else self.rng.permutation(self.items)
        # Batches of nearly equal size: a last batch of one would upset batch normalisation.
        for batch in np.array_split(items, len(self)):
            yield as_tensor(self.read(batch)), torch.tensor(self.labels[batch])


class _StopAtBest(EarlyStopping):
    """Early stopping that keeps the best epoch's weights in memory."""

    best_weights: dict[str, Array] | None = None

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        best_so_far = float(self.best_score)
        super().on_validation_end(trainer, pl_module)
        if float(self.best_score) < best_so_far:
            self.best_weights = _weights(pl_module)


def train(
    build: Callable[[], LightningModule],
    training: Batches,
    validation: Batches | None,
    *,
    max_epochs: int,
    patience: int,
    mixed_precision: bool,
    seed: int,
    device: torch.device,
) -> tuple[dict[str, Array], int]:
    """The trained weights, and the number of epochs that ran."""
    on_gpu = device.type == "cuda"
    stopper = _StopAtBest("validation_loss", patience=patience)
    with (
        _quiet(),
        torch.random.fork_rng([device.index] if on_gpu else []),
        _repeatable(),
        _threads(),
    ):
        torch.manual_seed(seed)
        module = build()
        trainer = Trainer(
            accelerator=device.type,
            devices=[device.index] if on_gpu else 1,
            precision="16-mixed" if mixed_precision and on_gpu else "32-true",
            max_epochs=max_epochs,
            callbacks=[] if validation is None else [stopper],
            plugins=[LightningEnvironment()],  # or Lightning would take over a Slurm job's signals
            limit_val_batches=0 if validation is None else None,
            num_sanity_val_steps=0,
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
        )
        trainer.fit(module, training, validation)
    weights = stopper.best_weights or _weights(module)
    if not all(np.isfinite(values).all() for values in weights.values()):
        raise GpuemoError(
            "Training diverged. Lower the learning rate, or standardise the features."
        )
    return weights, trainer.current_epoch


def probabilities(
    build: Callable[[], LightningModule],
    weights: dict[str, Array],
    inputs: Iterator[Array],
    device: torch.device,
) -> Array:
    with torch.random.fork_rng([]):  # building draws initial weights
        module = build()
    module.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
    module.to(device).eval()
    with torch.inference_mode(), _threads():
        logits = [module(as_tensor(batch).to(device)).cpu() for batch in inputs]
    return torch.cat(logits).double().softmax(dim=1).numpy()


def _weights(module: LightningModule) -> dict[str, Array]:
    return {name: tensor.cpu().numpy().copy() for name, tensor in module.state_dict().items()}


@contextmanager
def _threads() -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(min(before, thread_count()))
    try:
        yield
    finally:
        torch.set_num_threads(before)


@contextmanager
def _repeatable() -> Iterator[None]:
    cudnn: Any = torch.backends.cudnn
    before, cudnn.deterministic = cudnn.deterministic, True
    # A weight penalty drives unused weights into the denormal range, where a CPU is far slower.
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)
        cudnn.deterministic = before


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Lightning's banner and advice, which it would repeat for each fold."""
    loggers = [logging.getLogger(f"lightning.{part}") for part in ("pytorch", "fabric")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="lightning")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
