import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.typing import Array
from gpuemo.ops.heterogeneous._sets import BIN_MARGIN, Sets

THREADS = 64


def pair_summaries(sets: Sets, bins: int) -> Array:
    xp = cuda.cupy()
    n_sets, n_members = len(sets.sizes), len(sets.x)
    squared_diameters = xp.zeros(n_sets, np.uint32)
    member_sums = xp.zeros((4, n_members))
    set_sums = xp.empty((n_sets, 4))
    histograms = xp.zeros((n_sets, bins), np.uint64)
    members = (sets.x, sets.y, sets.owners, np.int64(n_members), sets.starts, sets.sizes)

    def launch(name: str, n_threads: int, *arguments: object) -> None:
        blocks = cuda.blocks_for(n_threads, THREADS)
        cuda.launch("heterogeneous.cu", name, blocks, (THREADS,), *arguments)

    launch("set_diameters", n_members, *members, squared_diameters)
    diameters = xp.sqrt(squared_diameters.view(np.float32))
    binning = (diameters, sets.pivots, np.float32(bins * BIN_MARGIN))
    launch(f"member_moments<{bins}>", n_members, *members, *binning, member_sums, histograms)
    extents = (np.int64(n_members), sets.starts, sets.sizes, np.int64(n_sets))
    launch("set_moments", 4 * n_sets, member_sums, *extents, set_sums)
    parts = (diameters[:, None], set_sums, histograms)
    return xp.concatenate([part.astype(np.float64) for part in parts], axis=1)
