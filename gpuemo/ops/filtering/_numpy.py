import numpy as np
import scipy

from gpuemo.core.typing import Array


def filtered(series: Array, sections: Array, steady_states: Array, padding: int) -> Array:
    return np.stack(
        [scipy.signal.sosfiltfilt(own, series - series[:, :1], padlen=padding) for own in sections],
        axis=1,
    )
