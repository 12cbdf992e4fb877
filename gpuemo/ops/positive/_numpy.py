import numpy as np

from gpuemo.core.typing import Array
from gpuemo.ops.positive._fractions import N_LEVELS, Function


def of_matrices(matrices: Array, function: Function) -> Array:
    """NaN for a matrix that is not positive definite, as far as float64 can tell."""
    values, vectors = np.linalg.eigh(matrices)
    values[values[:, 0] <= values[:, -1] * 2.0 ** (1 - N_LEVELS)] = np.nan
    changed = np.log(values) if function == "log" else values**-0.5
    return (vectors * changed[:, None, :]) @ vectors.swapaxes(1, 2)
