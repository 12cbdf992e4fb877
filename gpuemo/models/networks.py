"""The Lightning modules."""

from collections.abc import Sequence
from typing import Any

import torch
from lightning.pytorch import LightningModule
from torch import Tensor, nn


class Network(LightningModule):
    """Cross-entropy and Adam, with a penalty of `l2` times the sum of the squared weights."""

    def __init__(self, learning_rate: float, l2: float = 0.0) -> None:
        super().__init__()
        self.learning_rate, self.l2 = learning_rate, l2

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        inputs, labels = batch
        return nn.functional.cross_entropy(self(inputs), labels)

    def validation_step(self, batch: tuple[Tensor, Tensor]) -> None:
        self.log("validation_loss", self.training_step(batch), batch_size=len(batch[1]))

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

    def forward(self, input: Tensor) -> Tensor:
        if not self.training or input.is_cuda or self.p == 0:
            return super().forward(input)
        words = torch.empty(input.numel() // 4 + 1, dtype=torch.int64).random_(-(2**63), None)
        draws = words.view(torch.int16).as_strided(input.shape, input.stride())
        kept = draws >= round(self.p * 2**16) - 2**15
        return input * kept.to(input.dtype).div_(1 - self.p)


class LeNet5Module(Network):
    """Images `(batch, planes, height, width)` to logits."""

    def __init__(
        self,
        shape: Sequence[int],
        n_classes: int,
        dropout: Sequence[float],
        learning_rate: float,
        l2: float,
    ) -> None:
        super().__init__(learning_rate, l2)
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
            nn.Linear(84, n_classes),
        )

    def forward(self, images: Tensor) -> Tensor:
        return self.layers(images)


class CRNN4DModule(Network):
    """Features `(batch, segments, n_features)` to logits.

    Each segment's features fill 8×8 planes in order, at least four of them, padded with zeros.
    """

    SIDE = 8

    def __init__(
        self, n_features: int, n_classes: int, batch_norm: bool, learning_rate: float
    ) -> None:
        super().__init__(learning_rate)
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
        codes = self.frames(frames.contiguous(memory_format=torch.channels_last))
        return self.classes(self.lstm(codes.unflatten(0, features.shape[:2]))[0][:, -1])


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
