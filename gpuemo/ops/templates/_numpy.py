import numpy as np

from gpuemo.core.typing import Array


def matches(series: Array, radii: Array, order: int) -> Array:
    """Matches of each template, itself included, `(n, 2, T - order + 1)`.

    The first plane is for templates of `order` samples, the second for one sample more; its last
    entry is 0.
    """
    n_templates = series.shape[1] - order + 1
    counts = np.ones((len(series), 2, n_templates), np.int32)
    counts[:, 1, -1] = 0
    for lag in range(1, n_templates):
        close = np.abs(series[:, lag:] - series[:, :-lag]) <= radii[:, None]
        n_pairs = n_templates - lag
        short = np.all([close[:, k : k + n_pairs] for k in range(order)], axis=0)
        for plane, matched in enumerate((short, short[:, :-1] & close[:, order:])):
            counts[:, plane, : matched.shape[1]] += matched
            counts[:, plane, lag : lag + matched.shape[1]] += matched
    return counts
