"""Classic recurrence quantification, from histograms of line lengths."""

from typing import Any

import numpy as np

from gpuemo.backend import cuda
from gpuemo.backend.arrays import divide, without_offset
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_integer
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, real_array
from gpuemo.ops._docs import EACH_THRESHOLD, SHARED
from gpuemo.ops._embedding import Embedding
from gpuemo.ops.line_counts import _cuda, _numba, _numpy

RQA_MEASURES = ("RR", "DET", "L", "Lmax", "DIV", "ENTR", "LAM", "TT", "Vmax")


@takes(SHARED, threshold=EACH_THRESHOLD)
def rqa(
    x: Any,
    dimension: int = 1,
    delay: int = 1,
    *,
    threshold: Any,
    metric: str = "euclidean",
    min_diagonal: int = 2,
    min_vertical: int = 2,
    theiler: int = 1,
    backend: str = "auto",
) -> Array:
    """Recurrence quantification analysis, in memory that is linear in the series' length.

    The diagonal measures DET, L, Lmax, DIV and ENTR (in nats) leave out cells with `|i - j| <
    theiler`; RR, LAM, TT and Vmax use the whole plot. Lmax and Vmax are the longest lines of any
    length. A ratio with nothing to count is 0.

    Returns
    -------
    array
        Of shape `(..., 9)`: the `RQA_MEASURES`, which are RR, DET, L, Lmax, DIV, ENTR, LAM, TT and
        Vmax.

    Examples
    --------
    >>> rqa([0, 5, 0, 5], threshold=1)[:2].tolist()
    [0.5, 1.0]
    """
    call = Call("rqa", backend)
    x = real_array(x, "x")
    embedding = Embedding.checked(dimension, delay, metric)
    n_states = embedding.count_states(x)
    if threshold is None:
        raise GpuemoError("rqa needs a threshold; recurrence_threshold can choose one.")
    check_integer("min_diagonal", min_diagonal)
    check_integer("min_vertical", min_vertical)
    theiler = min(check_integer("theiler", theiler, least=0), n_states)
    count = call.choose(_numpy.lines, _numba.lines, _cuda.lines)
    describe = call.choose(_numpy.describe, _numba.describe, _numpy.describe)

    def measures(series: Array, limits: Array) -> Array:
        if call.backend != "cpu":  # which does it while padding
            series = without_offset(series, np.float32)
        diagonal, vertical = count(series, limits, embedding, max(theiler, 1), min_vertical)
        diagonal = 2 * diagonal
        if theiler == 0:
            diagonal[:, n_states] += 1
        totals, entropy = describe(diagonal, min(min_diagonal, n_states + 1))
        _, determinism, mean_diagonal, longest_diagonal = _summarise(totals)
        points, *vertical_measures = _summarise(vertical)
        columns = [
            points / n_states**2,
            determinism,
            mean_diagonal,
            longest_diagonal,
            divide(1, longest_diagonal),
            entropy,
            *vertical_measures,
        ]
        return cuda.namespace(series).stack(columns, axis=-1)

    limits = embedding.limits(threshold, x)
    work_bytes = (16 if call.backend == "cpu" else 64) * n_states
    return call.map(measures, x, limits, shape=(len(RQA_MEASURES),), work_bytes=work_bytes)


def _summarise(totals: Array) -> tuple[Array, Array, Array, Array]:
    """Points, the share of them in lines, the mean length of those lines, and the longest."""
    points, in_lines, n_lines, longest = totals.T
    return points, divide(in_lines, points), divide(in_lines, n_lines), longest
