import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.typing import Array
from gpuemo.ops.positive._fractions import Fractions

THREADS = (32, 8)
#: The sizes that have a kernel with room for them in shared memory.
_SHARED_SIZES = (32, 64)
_BLOCKS_WITH_SCRATCH = 1024


def summed(matrices: Array, fractions: Fractions) -> tuple[Array, Array]:
    cupy, (n_items, size, _) = cuda.cupy(), matrices.shape
    most = next((one for one in _SHARED_SIZES if size <= one), 0)
    blocks = n_items if most else min(n_items, _BLOCKS_WITH_SCRATCH)
    result, norms = cupy.empty(matrices.shape, np.float64), cupy.empty(n_items, np.float64)
    cuda.launch(
        "positive.cu",
        f"sum_of_inverses<{most}>",
        blocks,
        THREADS,
        matrices,
        np.int64(n_items),
        np.int32(size),
        *map(cupy.asarray, fractions),
        *map(np.int32, fractions.shifts.shape),
        cupy.empty(1 if most else blocks * size * (size + 1), np.float64),
        result,
        norms,
    )
    return result, norms
