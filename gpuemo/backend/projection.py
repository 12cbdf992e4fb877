"""Fit the small network that places new points in an embedding, with torch."""

from itertools import pairwise

import torch

from gpuemo.backend.torch_state import contained
from gpuemo.core.typing import Array

HIDDEN_UNITS = (128, 128)
_EPOCHS, _LEAST_STEPS, _BATCH, _PEAK_RATE = 60, 400, 256, 1e-2


def fit_projection(
    points: Array, targets: Array, seed: int, device: torch.device
) -> tuple[list[Array], list[Array]]:
    """Each layer's weights `(inputs, outputs)` and biases, with a ReLU between layers."""
    start, order = torch.Generator().manual_seed(seed), torch.Generator(device).manual_seed(seed)
    sizes = list(pairwise((points.shape[1], *HIDDEN_UNITS, targets.shape[1])))
    weights = [torch.randn(size, generator=start) * (2 / sum(size)) ** 0.5 for size in sizes]
    weights = [one.to(device).requires_grad_() for one in weights]
    biases = [torch.zeros(size, device=device, requires_grad=True) for _, size in sizes]
    inputs, wanted = (torch.tensor(one).float().to(device) for one in (points, targets))
    n_batches = -(-len(points) // _BATCH)
    n_epochs = max(_EPOCHS, -(-_LEAST_STEPS // n_batches))
    optimiser = torch.optim.Adam([*weights, *biases], fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _PEAK_RATE, n_epochs * n_batches)
    with contained(device, threads=1), torch.enable_grad():  # too small to gain from more threads
        for _ in range(n_epochs):
            shuffled = torch.randperm(len(points), generator=order, device=device)
            for batch in shuffled.tensor_split(n_batches):
                values = inputs[batch]
                for layer, (weight, bias) in enumerate(zip(weights, biases, strict=True)):
                    values = torch.addmm(bias, values.relu() if layer else values, weight)
                optimiser.zero_grad()
                torch.nn.functional.mse_loss(values, wanted[batch]).backward()
                optimiser.step()
                schedule.step()
    return [w.numpy(force=True) for w in weights], [b.numpy(force=True) for b in biases]
