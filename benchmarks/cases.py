"""What is timed: gpuemo's call, the peers' calls, and how to tell that they agree."""

import os
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import pearsonr
from sklearn.manifold import trustworthiness

from benchmarks import peers
from gpuemo import ops
from gpuemo.data import DATASETS, Preprocessing, read_recording
from gpuemo.features.bands import BAND_FEATURES
from gpuemo.ops.segments import segment_features


class Case(NamedTuple):
    title: str
    #: Takes a back end.
    ours: Callable[[str], Any]
    peers: dict[str, Callable[[], Any]]
    #: Takes our result and a peer's.
    agree: Callable[[Any, Any], bool]
    #: How many items a call handles; times are given per item.
    n_items: int = 1


def eeg(n_channels, n_samples, sfreq=128):
    dataset = DATASETS["synthetic"](
        n_channels=n_channels, duration=n_samples / sfreq, sfreq=sfreq, clips_per_class=1
    )
    return Preprocessing(bandpass=[1, 0.375 * sfreq]).apply(dataset.load("01")[0]).data


def real_eeg(n_channels, n_samples):
    """From the first recording of SAM 40, below `GPUEMO_TEST_DATA`."""
    path = min(Path(os.environ["GPUEMO_TEST_DATA"], "sam40").rglob("*.edf"))
    (trial,) = read_recording(path).cut(None, None, None)
    # Filtered, as the method does it. The file's own grid of values would tie many neighbours.
    return Preprocessing(bandpass=[1, 57]).apply(trial).data[:n_channels, :n_samples]


def close(tolerance):
    return partial(np.allclose, rtol=tolerance, atol=tolerance)


def awrp(n_samples, dimension, delay, n_series):
    x, settings = eeg(n_series, n_samples), (72, dimension, delay)
    return Case(
        f"AWRP, {n_samples:,} samples",
        lambda backend: ops.awrp(x, *settings, backend=backend),
        {
            f"{name} + Pillow": lambda plots=plots: [peers.awrp(plots, one, *settings) for one in x]
            for name, plots in (("cdist", peers.cdist_plots), ("pyts", peers.pyts_plots))
        },
        lambda ours, theirs: np.abs(ours - theirs).mean() < 0.05 * ours.mean(),
        n_series,
    )


def recurrence_matrix():
    x = eeg(1, 4000)
    plots = {
        "cdist": peers.cdist_plots,
        "pyts": peers.pyts_plots,
        "pyunicorn": peers.pyunicorn_plots,
    }
    return Case(
        "recurrence matrix, 4,000 samples",
        lambda backend: ops.recurrence_matrix(x, 3, 3, backend=backend),
        {name: partial(peer, x, 3, 3) for name, peer in plots.items()},
        close(1e-4),
    )


def rqa():
    (x,) = eeg(1, 8064)
    threshold, columns = (
        float(x.std() / 2),
        [ops.RQA_MEASURES.index(name) for name in ("DET", "LAM")],
    )
    rivals = {"AccRQA": peers.accrqa_measures}
    if find_spec("pyrqa"):
        rivals["PyRQA"] = peers.pyrqa_measures
    return Case(
        "RQA, 8,064 samples",
        lambda backend: ops.rqa(x, 3, 3, threshold=threshold, theiler=0, backend=backend)[columns],
        {name: partial(peer, x, 3, 3, threshold) for name, peer in rivals.items()},
        close(1e-4),
    )


def hrqa():
    symbols = np.random.default_rng(0).integers(45, size=(8, 4000))
    return Case(
        "HRQA, 4,000 symbols, K=45",
        lambda backend: ops.hrqa(symbols, 45, backend=backend),
        {"pdist + NumPy": lambda: [peers.hrqa(one, 45) for one in symbols]},
        lambda ours, theirs: np.isclose(ours, theirs, rtol=1e-3, atol=1e-3).mean() > 0.999,
        len(symbols),
    )


def cell_orders():
    rng = np.random.default_rng(0)
    words, orders = (
        np.unique(rng.integers(45, size=(4000, 3)), axis=0),
        rng.random((2000, 45)).argsort(),
    )
    return Case(
        "scoring a cell order, 3,900 words",
        lambda backend: ops.order_dimensions(words, orders, backend=backend),
        {"NumPy": partial(peers.order_dimensions, words, orders)},
        close(1e-3),
        len(orders),
    )


def projection():
    from gpuemo.backend import cuda, learners
    from gpuemo.features import StateEmbedding

    points = np.random.default_rng(0).permutation(eeg(62, 24_000, 200).T.astype(np.float32))
    known, new = points[:4000], points[4000:]
    embedding = StateEmbedding(backend="cpu").fit(known)
    library = learners.make_umap(False, 0, n_components=4, n_neighbors=5).fit(known)

    def project(backend):
        return cuda.to_host(
            embedding.transform(cuda.cupy().asarray(new) if backend == "cuda" else new)
        )

    def as_trustworthy(*placed):
        ours, theirs = (trustworthiness(new[:3000], one[:3000]) for one in placed)
        print(f"  trustworthiness {ours:.3f}, umap-learn {theirs:.3f}")
        return ours > theirs - 0.02

    return Case(
        "projecting a point, 62 channels",
        project,
        {"umap-learn": partial(library.transform, new)},
        as_trustworthy,
        len(new),
    )


def entropies():
    segments = ops.band_filter(eeg(16, 7680), 128, [(8, 13), (14, 30)], backend="cpu").reshape(
        -1, 64
    )

    def measures(backend):
        alone = (
            ops.template_entropies,
            ops.permutation_entropy,
            ops.higuchi_fd,
            ops.katz_fd,
            ops.petrosian_fd,
            ops.spectral_entropy,
            ops.hjorth_parameters,
        )
        return np.delete(
            np.column_stack([measure(segments, backend=backend) for measure in alone]), -3, axis=1
        )

    def agree(ours, theirs):  # where nothing matches, AntroPy's sample entropy is infinite
        return np.allclose(ours[np.isfinite(theirs)], theirs[np.isfinite(theirs)])

    return Case(
        "entropies and dimensions, 64 samples",
        measures,
        {"AntroPy": partial(peers.antropy_measures, segments)},
        agree,
        len(segments),
    )


def band_features():
    band = (14, 30)
    segments = ops.band_filter(eeg(4, 7680), 128, [band], backend="cpu").reshape(-1, 64)
    katz = BAND_FEATURES.index("katz_fd")
    return Case(
        "16 band features, 64 samples",
        lambda backend: segment_features(segments, segments[::-1], 128, band, backend=backend),
        {"mne-features, for 8": partial(peers.mne_features_measures, segments, 128)},
        lambda ours, theirs: close(1e-6)(ours[:, katz], theirs[:, 1]),
        len(segments),
    )


def recurrence_covariance():
    windows = eeg(32, 16 * 512).reshape(32, 16, 512).swapaxes(0, 1).copy()
    return Case(
        "recurrence covariance, 32 channels",
        lambda backend: ops.recurrence_covariance(
            windows, 3, 3, stride=4, theiler=3, backend=backend
        ),
        {"pdist + cov": lambda: [peers.recurrence_covariance(x, 3, 3, 4, 3) for x in windows]},
        close(1e-3),
        len(windows),
    )


def lle(signals=lambda: eeg(8, 1800, 200), n_neighbors=4, title="LLE, 1,798 points"):
    clouds = ops.delay_embed(signals(), 3, 1)
    # The peer is told how many neighbours it needs.
    counts = ops.lle_with_neighbors(clouds, n_neighbors)[1].tolist()

    def agree(ours, theirs):  # by correlation: a tiny eigenvalue mixes the constant into the peer's
        return np.allclose(np.abs(pearsonr(ours, theirs, axis=1).statistic), 1, atol=1e-3)

    return Case(
        title,
        lambda backend: ops.lle(clouds, n_neighbors, backend=backend),
        {"scikit-learn": partial(peers.lle, clouds, counts)},
        agree,
        len(clouds),
    )


CASES = {
    "awrp": partial(awrp, 8064, 3, 21, 32),
    "awrp_long": partial(awrp, 47_001, 4, 150, 16),
    "matrix": recurrence_matrix,
    "rqa": rqa,
    "hrqa": hrqa,
    "orders": cell_orders,
    "projection": projection,
    "entropies": entropies,
    "bands": band_features,
    "joint": recurrence_covariance,
    "lle": lle,
}
if "GPUEMO_TEST_DATA" in os.environ:
    CASES["lle_real"] = partial(lle, partial(real_eeg, 8, 1800), 8, "LLE, 8 neighbours, real EEG")
