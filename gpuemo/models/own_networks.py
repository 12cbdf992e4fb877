"""Make the user's torch module into one that the training loop can drive."""

import copy
from collections.abc import Sequence
from typing import Any

import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from torch import Tensor, nn

from gpuemo.core.describing import title_of
from gpuemo.core.errors import GpuemoError
from gpuemo.models.networks import Network


class Wrapped(Network):
    """A plain module, with our loss and optimiser, and with the first weights that it drew."""

    def __init__(self, module: nn.Module, learning_rate: float) -> None:
        super().__init__(learning_rate)
        self.module = module

    def prepare(self, seed: int, class_weights: Tensor) -> None:
        self._class_weights = class_weights

    def forward(self, inputs: Tensor) -> Tensor:
        return self.module(inputs)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), lr=self.learning_rate)


class OwnLosses(Callback):
    """The losses of a module that has its own steps: as it returns them, and on held-out rows."""

    def __init__(self, module: LightningModule, validation: Any, class_weights: Tensor) -> None:
        self._module, self._validation, self._class_weights = module, validation, class_weights
        self._training: list[Tensor] = []

    def on_train_batch_end(self, trainer: Trainer, pl_module: Any, outputs: Any, *_: Any) -> None:
        if outputs and "loss" in outputs:
            self._training.append(outputs["loss"].detach())

    def take_losses(self) -> dict[str, float]:
        found = {"training": float(torch.stack(self._training).mean())} if self._training else {}
        self._training = []
        if self._validation is None:
            return found
        modes = {layer: layer.training for layer in self._module.modules()}
        self._module.eval()
        with torch.no_grad():
            pairs = [(self._module(inputs), labels) for inputs, labels in self._validation]
        for layer, mode in modes.items():
            layer.training = mode
        logits, labels = map(torch.cat, zip(*pairs, strict=True))
        loss = nn.functional.cross_entropy(logits.float(), labels, self._class_weights)
        return found | {"validation": float(loss)}


def own_network(
    given: Any, sizes: Sequence[int], learning_rate: float, seed: int
) -> LightningModule:
    """`sizes` are those of a row, and then the number of classes."""
    torch.default_generator.manual_seed(seed)
    if torch.cuda.is_initialized():
        torch.cuda.manual_seed(seed)
    # A copy even of what a function makes, as it may hand the same layers to every fold.
    module = copy.deepcopy(given if isinstance(given, nn.Module) else given(*sizes))
    if not isinstance(module, nn.Module):
        raise GpuemoError(f"{title_of(given)} must make a torch module; got {title_of(module)}.")
    _check_logits(module.cpu(), sizes, title_of(given))
    has_steps = isinstance(module, LightningModule) and (
        type(module).training_step is not LightningModule.training_step
    )
    return module if has_steps else Wrapped(module, learning_rate)  # type: ignore[return-value]


def _check_logits(module: nn.Module, sizes: Sequence[int], title: str) -> None:
    """This first pass also gives lazy layers their weights."""
    inputs, modes = torch.randn(2, *sizes[:-1]), {one: one.training for one in module.modules()}
    with torch.no_grad():
        logits = module.eval()(inputs)
    for layer, mode in modes.items():
        layer.training = mode
    if (shape := tuple(getattr(logits, "shape", ()))) != (2, sizes[-1]):
        raise GpuemoError(
            f"{title} must turn a batch of shape {tuple(inputs.shape)} into logits of shape "
            f"{(2, sizes[-1])}; got {shape or type(logits).__name__}."
        )
