import numpy as np
from scipy.signal import sosfiltfilt

from gpuemo.core.typing import Array


def filtered(series: Array, sections: Array, steady_states: Array, padding: int) -> Array:
    return np.stack(
        [sosfiltfilt(own, series - series[:, :1], padlen=padding) for own in sections], axis=1
    )
