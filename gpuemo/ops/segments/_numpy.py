from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuemo.core.typing import Array
from gpuemo.ops import complexity, spectral, templates


def features(segments: Array, sources: Array, sfreq: float, band: Sequence[float]) -> Array:
    on: dict[str, Any] = {"backend": "numpy"}
    columns = [
        complexity.hjorth_parameters(segments, **on),
        complexity.higuchi_fd(segments, **on),
        complexity.katz_fd(segments, **on),
        complexity.petrosian_fd(segments, **on),
        complexity.hurst_exponent(segments, **on),
        complexity.differential_entropy(segments, **on),
        spectral.log_band_power(segments, sfreq, band, **on),
        spectral.band_energy(segments, **on),
        templates.template_entropies(segments, **on),
        complexity.permutation_entropy(segments, **on),
        complexity.transfer_entropy(sources, segments, **on),
        spectral.spectral_entropy(segments, **on),
        spectral.instantaneous_frequency(segments, sfreq, **on),
    ]
    return np.column_stack(columns)
