"""Each operation as a skilled user of other libraries would write it."""

import math
from itertools import product

import numpy as np
from PIL import Image
from scipy.spatial.distance import cdist, pdist


def states(x, dimension, delay):
    return np.lib.stride_tricks.sliding_window_view(x, (dimension - 1) * delay + 1)[:, ::delay]


def cdist_plots(windows, dimension, delay):
    embedded = [np.ascontiguousarray(states(window, dimension, delay)) for window in windows]
    plots = np.empty((len(embedded), len(embedded[0]), len(embedded[0])))
    for points, plot in zip(embedded, plots, strict=True):
        cdist(points, points, out=plot)
    return plots


def pyts_plots(windows, dimension, delay):
    from pyts.image import RecurrencePlot

    return RecurrencePlot(dimension, delay).transform(windows)


def pyunicorn_plots(windows, dimension, delay):
    from pyunicorn.timeseries._ext.numerics import _euclidean_distance_matrix_rp

    points = np.ascontiguousarray(states(windows[0], dimension, delay))
    return _euclidean_distance_matrix_rp(*points.shape, points)[None]


def awrp(plots, x, n_windows, dimension, delay, size=150):
    """Pillow's box filter gives each cell wholly to one pixel, so it only approximates."""
    side = math.isqrt(n_windows // 2)
    full = plots(x[: len(x) // n_windows * n_windows].reshape(n_windows, -1), dimension, delay)
    count = full.shape[1]
    tiles = np.where(np.tri(count, dtype=bool), full[::2], full[1::2]).astype(np.float32)
    mosaic = tiles.reshape(side, side, count, count).swapaxes(1, 2).reshape(side * count, -1)
    return np.asarray(Image.fromarray(mosaic).resize((size, size), Image.Resampling.BOX))


def accrqa_measures(x, dimension, delay, threshold):
    import accrqa

    options = {
        "distance_type": accrqa.accrqaDistance("euclidean"),
        "comp_platform": accrqa.accrqaCompPlatform("cpu"),
        "tidy_data": False,
    }
    return [
        peer(x, delay, dimension, 2, threshold, **options).flat[0]
        for peer in (accrqa.DET, accrqa.LAM)
    ]


def pyrqa_measures(x, dimension, delay, threshold):
    """On whichever OpenCL device there is, such as PoCL's CPU."""
    from pyrqa.computation import RQAComputation
    from pyrqa.metric import EuclideanMetric
    from pyrqa.neighbourhood import FixedRadius
    from pyrqa.settings import Settings
    from pyrqa.time_series import TimeSeries

    series = TimeSeries(x, embedding_dimension=dimension, time_delay=delay)
    settings = Settings(
        series,
        neighbourhood=FixedRadius(threshold),
        similarity_measure=EuclideanMetric,
        theiler_corrector=0,
    )
    result = RQAComputation.create(settings).run()
    return [result.determinism, result.laminarity]


def recurrence_covariance(x, dimension, delay, stride, theiler):
    kept = [states(channel, dimension, delay)[::stride] for channel in x]
    i, j = np.triu_indices(len(kept[0]), 1)
    return np.cov(np.array([pdist(own) for own in kept])[:, j - i >= theiler], bias=True)


def mne_features_measures(segments, sfreq):
    """Eight of the 16 band features. Of these, it defines Katz's dimension as gpuemo does."""
    from mne_features import univariate as features

    return np.column_stack(
        [
            features.compute_higuchi_fd(segments),
            features.compute_katz_fd(segments),
            features.compute_variance(segments),
            features.compute_hjorth_mobility(segments),
            features.compute_hjorth_complexity(segments),
            features.compute_hurst_exp(segments),
            features.compute_app_entropy(segments),
            features.compute_spect_entropy(sfreq, segments, psd_method="fft"),
        ]
    )


def _fractal(n_states):
    sine, angles = np.sin(np.pi / n_states), 2 * np.pi * np.arange(1, n_states + 1) / n_states
    return 0.99 * sine / (1 + sine), np.column_stack([np.cos(angles), np.sin(angles)])


def hrqa(symbols, n_states, bins=20):
    from scipy.signal import lfilter

    alpha, corners = _fractal(n_states)
    points = lfilter([1], [1, -alpha], corners[symbols], axis=0)
    sets = [(0, points)]
    for level, keys in ((1, symbols), (2, symbols[1:] * n_states + symbols[:-1])):
        edges = np.cumsum(np.bincount(keys, minlength=n_states**level))[:-1]
        sets += product(
            [level], np.split(points[level - 1 :][np.argsort(keys, kind="stable")], edges)
        )
    table = np.zeros((len(sets), 7))
    for row, (level, members) in zip(table, sets, strict=True):
        row[0] = (len(members) / len(symbols)) ** 2
        if len(members) < 2:
            continue
        distances = pdist(members / alpha**level)
        mean, count = distances.mean(), len(distances)
        shares = (
            np.bincount((distances * (bins * (1 - 1e-9) / distances.max())).astype(np.intp)) / count
        )
        shares = shares[shares > 0]
        distances -= mean
        squares = distances * distances
        variance = squares.mean()
        row[[1, 2, 5, 6]] = mean, variance, -shares @ np.log(shares), 1 - shares @ shares
        if variance > (1e-6 * mean) ** 2:
            row[3:5] = (
                squares @ distances / count / variance**1.5,
                squares @ squares / count / variance**2,
            )
    table[0, 0] = table[1 : 1 + n_states, 0].sum()
    return table


def order_dimensions(words, orders):
    """An occupancy grid, pooled level by level, which is several times faster than np.unique."""
    alpha, corners = _fractal(orders.shape[1])
    weights, radius = alpha ** np.arange(words.shape[1])[::-1], 1 / (1 - alpha)
    counts = np.empty((len(orders), 8))
    for order, own in zip(orders, counts, strict=True):
        points = weights @ corners[order].take(words, axis=0)
        grid = np.zeros((256, 256), bool)
        grid[tuple(((points + radius) * (128 / radius)).astype(np.intp).T)] = True
        for level in range(7, -1, -1):
            own[level] = np.count_nonzero(grid)
            grid = grid[::2] | grid[1::2]
            grid = grid[:, ::2] | grid[:, 1::2]
    return np.polyfit(np.arange(8), np.log2(counts).T, 1)[0]


def antropy_measures(segments):
    """Those that AntroPy can batch are batched."""
    import antropy

    one_by_one = (
        antropy.app_entropy,
        antropy.sample_entropy,
        antropy.perm_entropy,
        antropy.higuchi_fd,
    )
    batched = (
        antropy.katz_fd(segments),
        antropy.petrosian_fd(segments),
        antropy.spectral_entropy(segments, 128),
    )
    looped = [[measure(segment) for measure in one_by_one] for segment in segments]
    return np.column_stack([looped, *batched, *antropy.hjorth_params(segments)])


def lle(clouds, counts):
    from sklearn.manifold import locally_linear_embedding

    return np.array(
        [
            locally_linear_embedding(cloud, n_neighbors=count, n_components=2, random_state=0)[0]
            for cloud, count in zip(clouds, counts, strict=True)
        ]
    )
