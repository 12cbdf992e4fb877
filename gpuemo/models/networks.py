"""The Lightning modules."""

import math
from collections.abc import Sequence
from typing import Any

import torch
from lightning.pytorch import LightningModule
from torch import Tensor, nn

from gpuemo.models import fourier


class Network(LightningModule):
    """Cross-entropy and Adam, with a penalty of `l2` times the sum of the squared weights."""

    #: A layer's first weights are uniform within ±sqrt(this / its inputs). 1 is torch's default.
    starting_spread = 1.0

    def __init__(self, learning_rate: float, l2: float = 0.0) -> None:
        super().__init__()
        self.learning_rate, self.l2 = learning_rate, l2
        self._class_weights: Tensor | None = None
        self._sums: dict[str, Tensor] = {}

    def prepare(self, seed: int, class_weights: Tensor) -> None:
        """Draw from generators of its own, since folds in other threads share torch's."""
        start = torch.Generator().manual_seed(seed)
        dropping = torch.Generator(class_weights.device).manual_seed(seed + 1)
        self._class_weights = class_weights
        for layer in self.modules():
            if isinstance(layer, Dropout):
                layer.generator = dropping
            elif isinstance(layer, nn.LSTM | nn.Linear | nn.Conv1d | nn.Conv2d):
                is_lstm = isinstance(layer, nn.LSTM)
                n_inputs = layer.hidden_size if is_lstm else layer.weight[0].numel()  # type: ignore[index]
                for values in layer.parameters():
                    spread = self.starting_spread if values.ndim > 1 and not is_lstm else 1
                    bound = math.sqrt(spread / n_inputs)  # type: ignore[operator]
                    nn.init.uniform_(values, -bound, bound, generator=start)

    def training_step(self, batch: Sequence[Tensor]) -> Tensor:
        return self._loss(batch, "training")

    def validation_step(self, batch: Sequence[Tensor]) -> None:
        self._loss(batch, "validation")

    def take_losses(self) -> dict[str, float]:
        """The means since the last call. The sums stay on the device, so it need not wait."""
        sums, self._sums = self._sums, {}
        return {name: float(total / weight) for name, (total, weight) in sums.items()}

    def _loss(self, batch: Sequence[Tensor], name: str) -> Tensor:
        *inputs, labels = batch
        losses = nn.functional.cross_entropy(self(*inputs), labels, reduction="none")
        weights = (
            torch.ones_like(losses) if self._class_weights is None else self._class_weights[labels]
        )
        total = (losses * weights).sum()
        self._sums[name] = self._sums.get(name, 0) + torch.stack([total.detach(), weights.sum()])
        return total / len(labels)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        weights = [parameter for parameter in self.parameters() if parameter.ndim > 1]
        others = [parameter for parameter in self.parameters() if parameter.ndim == 1]
        # Adam's weight decay adds the penalty's gradient, 2·l2·w, without a pass through autograd.
        groups: list[dict[str, Any]] = [
            {"params": weights, "weight_decay": 2 * self.l2},
            {"params": others},
        ]
        return torch.optim.Adam(groups, lr=self.learning_rate, fused=True)


class Dropout(nn.Dropout):
    """Dropout with a mask cut from whole random words.

    On the CPU torch draws one number for each value, which took over half of LeNet's training.
    """

    generator: torch.Generator | None = None

    def forward(self, input: Tensor) -> Tensor:
        if not self.training or self.p == 0:
            return input
        words = torch.empty(input.numel() // 4 + 1, dtype=torch.int64, device=input.device)
        words.random_(-(2**63), None, generator=self.generator)
        draws = words.view(torch.int16).as_strided(input.shape, input.stride())
        kept = draws >= round(self.p * 2**16) - 2**15
        return input * kept.to(input.dtype).div_(1 - self.p)


class LeNet5Module(Network):
    """Images `(batch, planes, height, width)` to logits, from one head or from their channel's."""

    def __init__(
        self,
        shape: Sequence[int],
        n_classes: int,
        dropout: Sequence[float],
        learning_rate: float,
        l2: float,
        n_heads: int = 1,
    ) -> None:
        super().__init__(learning_rate, l2)
        self.n_heads = n_heads
        planes, height, width = shape
        n_inputs = 16 * (((height - 4) // 2 - 4) // 2) * (((width - 4) // 2 - 4) // 2)
        slope = 0.3
        self.layers = nn.Sequential(
            *(nn.Conv2d(planes, 6, 5), nn.LeakyReLU(slope), Dropout(dropout[0]), nn.BatchNorm2d(6)),
            *(nn.AvgPool2d(2), Dropout(dropout[1]), nn.BatchNorm2d(6)),
            *(nn.Conv2d(6, 16, 5), nn.LeakyReLU(slope), Dropout(dropout[2]), nn.BatchNorm2d(16)),
            *(nn.AvgPool2d(2), nn.BatchNorm2d(16), nn.Flatten()),
            *(nn.Linear(n_inputs, 120), nn.LeakyReLU(slope), Dropout(dropout[3])),
            *(nn.Linear(120, 84), nn.LeakyReLU(slope), Dropout(dropout[4])),
            nn.Linear(84, n_heads * n_classes),
        )

    def forward(self, images: Tensor, channels: Tensor | None = None) -> Tensor:
        logits = self.layers(images)
        if self.n_heads == 1:
            return logits
        own = torch.arange(len(images), device=images.device), channels
        return logits.unflatten(1, (self.n_heads, -1))[own]


class CRNN4DModule(Network):
    """Features `(batch, segments, n_features)` to logits.

    Each segment's features fill 8×8 planes in order, at least four of them, padded with zeros.
    """

    SIDE = fourier.SIDE
    # With torch's 1 the signal fades to a constant through the ReLUs. With He's 6, Adam's first
    # steps swell it until the LSTM saturates. Either way the network would learn nothing.
    starting_spread = 2.0

    def __init__(
        self, n_features: int, n_classes: int, batch_norm: bool, learning_rate: float
    ) -> None:
        super().__init__(learning_rate)
        self.batch_norm = batch_norm
        self.n_planes = max(4, -(-n_features // self.SIDE**2))
        layers: list[nn.Module] = []
        for inputs, outputs, size in (
            (self.n_planes, 64, 5),
            (64, 128, 4),
            (128, 256, 4),
            (256, 64, 1),
        ):
            # "Same" padding, spelled out because an even kernel needs more on one side.
            layers += [
                nn.ZeroPad2d(((size - 1) // 2, size // 2) * 2),
                nn.Conv2d(inputs, outputs, size),
            ]
            layers += [nn.BatchNorm2d(outputs)] * batch_norm + [nn.ReLU()]
        self.frames = nn.Sequential(
            *layers, nn.MaxPool2d(2), nn.Flatten(), nn.Linear(1024, 512), nn.ReLU()
        )
        self.lstm = nn.LSTM(512, 128, batch_first=True)
        self.classes = nn.Linear(128, n_classes)

    def forward(self, features: Tensor) -> Tensor:
        padded = nn.functional.pad(features, (0, self.n_planes * self.SIDE**2 - features.shape[2]))
        frames = padded.reshape(-1, self.n_planes, self.SIDE, self.SIDE)
        if frames.is_cuda or self.batch_norm:
            codes = self.frames(frames.contiguous(memory_format=torch.channels_last))
        else:
            codes = self._frames_by_fourier(frames)
        return self.classes(self.lstm(codes.unflatten(0, features.shape[:2]))[0][:, -1])

    def _frames_by_fourier(self, frames: Tensor) -> Tensor:
        """What `self.frames` gives, faster on a CPU."""
        cells = frames.flatten(2).mT
        for layer in self.frames:
            if isinstance(layer, nn.Conv2d):
                cells = fourier.convolve(cells, layer).relu_()
        return self.frames[-4:](cells.mT.unflatten(2, frames.shape[2:]))


class CNNModule(Network):
    """A small convolution along a vector of features, `(batch, n_features)`, to logits."""

    def __init__(self, n_features: int, n_classes: int, learning_rate: float) -> None:
        super().__init__(learning_rate)
        self.layers = nn.Sequential(
            *(nn.Conv1d(1, 16, 3, padding=1), nn.ReLU(), nn.MaxPool1d(2, ceil_mode=True)),
            *(nn.Conv1d(16, 32, 3, padding=1), nn.ReLU(), nn.Flatten()),
            *(nn.Linear(32 * -(-n_features // 2), 64), nn.ReLU(), nn.Linear(64, n_classes)),
        )

    def forward(self, features: Tensor) -> Tensor:
        return self.layers(features.flatten(1)[:, None])
