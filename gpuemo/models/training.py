"""Train and run a Lightning module on arrays that may be on disk or on the device."""

import logging
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.pytorch import Callback, LightningModule, Trainer
from torch import Tensor
from torch.utils.dlpack import from_dlpack

from gpuemo.backend import cuda
from gpuemo.backend.threads import shared, stop_if_abandoned
from gpuemo.backend.torch_state import contained
from gpuemo.core.errors import GpuemoError
from gpuemo.core.progress import counting
from gpuemo.core.typing import Array
from gpuemo.estimators.subset import Rows, Subset
from gpuemo.models.networks import Network
from gpuemo.models.own_networks import OwnLosses
from gpuemo.models.signals import HostSignals

#: From the numbers of some items to the network's inputs for them.
Read = Callable[[Tensor], tuple[Tensor, ...]]


def reader(X: Rows, by_channel: bool, device: torch.device) -> Read:
    """An item is a row, or with `by_channel` one channel of a row, given with that channel.

    Rows that are on the device are read there.
    """
    array, rows = (X.array, X.rows) if isinstance(X, Subset) else (X, np.arange(len(X)))
    on_device, n_channels = cuda.on_device(array), X.shape[1]
    table, places = (from_dlpack(array), upload(rows, device)) if on_device else (None, None)

    def pick(numbers: Tensor, *others: Tensor) -> Tensor:
        if table is None or places is None:
            return upload(X[tuple(one.cpu().numpy() for one in (numbers, *others))], device).float()
        return table[(places[numbers], *others)].float()

    def read(items: Tensor) -> tuple[Tensor, ...]:
        if not by_channel:
            return (pick(items),)
        return pick(items // n_channels, items % n_channels)[:, None], items % n_channels

    return read


def upload(array: Array, device: torch.device) -> Tensor:
    """The one way in which training copies from the host."""
    return torch.tensor(array, device=device)


@dataclass
class Batches:
    """Inputs and labels, a batch at a time. With a `generator`, each pass is shuffled anew."""

    read: Read
    labels: Tensor
    items: Tensor
    size: int
    generator: torch.Generator | None = None
    least: int = 1  #: as many passes are made as give this many batches

    @property
    def _per_pass(self) -> int:
        return -(-len(self.items) // self.size)

    def __len__(self) -> int:
        return self._per_pass * -(-self.least // self._per_pass)

    def __iter__(self) -> Iterator[tuple[Tensor, ...]]:
        items = self.items
        for _ in range(len(self) // self._per_pass):
            if self.generator is not None:
                items = items[
                    torch.randperm(len(items), generator=self.generator, device=items.device)
                ]
            # Batches of nearly equal size: a last batch of one would upset batch normalisation.
            for batch in items.tensor_split(self._per_pass):
                stop_if_abandoned()
                yield *self.read(batch), self.labels[batch]


class Trained(NamedTuple):
    weights: dict[str, Array]
    #: The mean `training` and `validation` loss of each epoch.
    losses: dict[str, list[float]]


class _Watcher(Callback):
    """Keeps each epoch's losses, and with validation the best epoch's weights."""

    def __init__(
        self, source: Network | OwnLosses, patience: int, advance: Callable[[int], None]
    ) -> None:
        self.source, self.patience, self.advance = source, patience, advance
        self.losses: dict[str, list[float]] = {}
        self.best_weights: dict[str, Tensor] | None = None

    def on_train_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        latest = self.source.take_losses()  # Lightning has validated by now
        for name, loss in latest.items():
            self.losses.setdefault(name, []).append(loss)
        for logger in trainer.loggers:
            logger.log_metrics(
                {f"{k}_loss": v for k, v in latest.items()}, trainer.current_epoch + 1
            )
        self.advance(1)
        trainer.should_stop = not all(map(math.isfinite, latest.values()))
        if (history := self.losses.get("validation")) and not trainer.should_stop:
            since_best = len(history) - 1 - int(np.argmin(history))
            if since_best == 0:
                self.best_weights = {k: v.clone() for k, v in pl_module.state_dict().items()}
            trainer.should_stop = since_best >= self.patience


def train(
    build: Callable[[], LightningModule],
    training: Batches,
    validation: Batches | None,
    *,
    class_weights: Array,
    max_epochs: int,
    patience: int,
    mixed_precision: bool,
    logger: Any,
    seed: int,
    device: torch.device,
) -> Trained:
    on_gpu = device.type == "cuda"
    with (
        _quiet(),
        contained(device),
        counting(max_epochs, "epochs") as advance,
        HostSignals() as signals,
    ):
        module, weighting = build(), upload(class_weights, device).float()
        if isinstance(module, Network):
            module.prepare(seed, weighting)
        source = module if isinstance(module, Network) else OwnLosses(module, validation, weighting)
        watcher = _Watcher(source, patience, advance)
        if type(module).validation_step is LightningModule.validation_step:
            validation = None
        trainer = Trainer(
            accelerator=device.type,
            devices=[device.index] if on_gpu else 1,
            precision="16-mixed" if mixed_precision and on_gpu else "32-true",
            max_epochs=max_epochs,
            callbacks=[one for one in (source, watcher, signals) if isinstance(one, Callback)],
            plugins=[LightningEnvironment()],  # or Lightning would requeue a Slurm job by itself
            limit_val_batches=0 if validation is None else None,
            num_sanity_val_steps=0,
            logger=logger or False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
        )
        trainer.fit(module, training, validation)
    state = watcher.best_weights or module.state_dict()
    weights = {name: tensor.cpu().numpy().copy() for name, tensor in state.items()}
    if not all(np.isfinite(values).all() for values in weights.values()):
        raise GpuemoError(
            "Training diverged. Lower the learning rate, or standardise the features."
        )
    return Trained(weights, watcher.losses)


def probabilities(
    build: Callable[[], LightningModule],
    weights: dict[str, Array],
    read: Read,
    n_items: int,
    batch_size: int,
    device: torch.device,
) -> Array:
    with contained(device):
        module = build()
        module.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
        module.to(device).eval()
        with torch.inference_mode():
            batches = torch.arange(n_items, device=device).split(batch_size)
            logits = torch.cat([module(*read(batch)) for batch in batches])
            return logits.cpu().double().softmax(dim=1).numpy()


@shared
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
