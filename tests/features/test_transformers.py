import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from gpuemo import GpuemoError, GpuemoWarning, ops
from gpuemo.features import (
    AWRP,
    MHRA,
    RQA,
    BandCovariance,
    BandEntropy,
    BandFeatures,
    JointRecurrence,
    SphericalSymbols,
    Standardize,
    TrajectoryShape,
    WordHistogram,
)
from gpuemo.models import Logistic
from tests.signals import awkward_signals, sine

CHANNELS = ["F3", "F4", "Cz"]
TRANSFORMERS = [
    AWRP(n_windows=8, size=6),
    AWRP(plot="thresholded", size=4),
    RQA(),
    BandEntropy(),
    BandCovariance(),
    JointRecurrence(),
    BandFeatures(bands={"alpha": (8, 13)}),
    TrajectoryShape(entropy=True),
    SphericalSymbols(),
    WordHistogram(n_symbols="auto"),
]
each_transformer = pytest.mark.parametrize(
    "transformer", TRANSFORMERS, ids=lambda one: type(one).__name__
)


@pytest.fixture
def X(rng):
    return 10 * rng.normal(size=(3, 3, 160))


def described(transformer, **settings):
    return clone(transformer).set_params(sfreq=128, channels=CHANNELS, **settings)


@pytest.mark.parametrize("transformer", [*TRANSFORMERS, MHRA()], ids=lambda one: type(one).__name__)
@pytest.mark.parametrize(
    "check",
    [
        "estimator_cloneable",
        "no_attributes_set_in_init",
        "parameters_default_constructible",
        "get_params_invariance",
        "set_params",
        "do_not_raise_errors_in_init_or_set_params",
        "mixin_order",
        "valid_tag_types",
        "transformers_unfitted",
    ],
)
def test_the_estimator_checks_that_need_no_2d_data(transformer, check):
    getattr(estimator_checks, f"check_{check}")(type(transformer).__name__, transformer)


@each_transformer
def test_epochs_equal_arrays_and_every_value_has_a_name(transformer, X):
    fitted = described(transformer).fit(X)
    features = fitted.transform(X)
    epochs = mne.EpochsArray(X * 1e-6, mne.create_info(CHANNELS, 128, "eeg"), verbose="error")
    assert_allclose(clone(transformer).fit_transform(epochs), features, rtol=1e-4, atol=1e-5)
    assert_allclose(pickle.loads(pickle.dumps(fitted)).transform(X[1:2]), features[1:2], rtol=1e-12)
    per_row = features[0, 0] if isinstance(fitted, BandFeatures) else features[0]
    assert len(set(fitted.get_feature_names_out())) == per_row.size


@each_transformer
def test_back_ends_agree(transformer, accelerated, X):
    found, expected = (
        described(transformer, backend=one).fit_transform(X[:1]) for one in (accelerated, "numpy")
    )
    assert type(found) is np.ndarray
    assert_allclose(found, expected, rtol=1e-4, atol=1e-5)


@each_transformer
def test_awkward_signals_are_finite(transformer):
    assert np.isfinite(
        clone(transformer).set_params(sfreq=128).fit_transform(awkward_signals(256)[None])
    ).all()


def test_images_are_scaled_unless_told_otherwise(X):
    X[0, 0] = 5
    images = AWRP(delay=2, n_windows=8).fit_transform(X)
    assert not images[0, 0].any()
    assert_array_equal([images[1].min(axis=(1, 2)), images[1].max(axis=(1, 2))], [[0] * 3, [1] * 3])
    assert_array_equal(
        AWRP(delay=2, n_windows=8, scale=False).fit_transform(X), ops.awrp(X, 8, 3, 2, size=64)
    )


def test_band_features_meet_their_names(rng):
    X = rng.normal(size=(1, 3, 1280)) * 0.01
    X[0, 2] += sine(10, seconds=10)
    transformer = described(BandFeatures()).fit(X)
    values = dict(
        zip(transformer.get_feature_names_out(), transformer.transform(X)[0, 10], strict=True)
    )
    assert len(values) == 3 * 4 * 16
    assert [
        values[f"Cz:alpha:{name}"] for name in ("activity", "energy", "instantaneous_frequency")
    ] == pytest.approx([200, 12800, 10], rel=0.01)
    source, target = ops.band_filter(X[0, :2], 128, [(14, 30)])[:, 0, 640:704]
    assert values["F4:beta:transfer_entropy"] == pytest.approx(ops.transfer_entropy(source, target))


def test_default_bands_adapt_and_given_ones_do_not(X):
    with pytest.warns(GpuemoWarning, match="cut off at 28.8 Hz"):
        assert list(BandEntropy(sfreq=64).fit(X).bands_) == ["theta", "alpha", "beta"]
    with pytest.raises(GpuemoError, match="< 32 Hz"):
        BandEntropy(sfreq=64, bands={"gamma": (30, 45)}).fit_transform(X)


def test_in_a_grid_search(rng):
    y = np.arange(24) % 2
    X = rng.normal(size=(24, 2, 256)) + y[:, None, None] * sine(10, seconds=2, amplitude=2)
    grid = {"bandentropy__bands": [{"beta": (25, 40)}, {"alpha": (8, 13)}]}
    search = GridSearchCV(
        make_pipeline(BandEntropy(sfreq=128), Standardize(), Logistic()), grid, cv=3
    ).fit(X, y)
    assert (search.best_index_, search.best_score_) == (1, 1)


def test_bad_input(X):
    with pytest.raises(GpuemoError, match="transposed"):
        described(RQA()).fit(X.swapaxes(1, 2))
    with pytest.raises(GpuemoError, match="needs sfreq"):
        RQA().fit(X)
    with pytest.raises(GpuemoError, match="one threshold rule"):
        RQA(delay=1, threshold=1, std_multiple=1).fit(X)
    X[2, 1, 5] = np.nan
    with pytest.raises(GpuemoError, match="Epoch 2 has NaN or infinity in channel F4"):
        described(RQA()).fit(X)


def test_standardising_is_scikit_learns_despite_offsets_and_constant_columns(rng, monkeypatch):
    from sklearn.preprocessing import StandardScaler

    from gpuemo.features import Standardize, scaling

    monkeypatch.setattr(scaling, "REUSED_BYTES", 500)  # several batches
    X = rng.normal(size=(101, 4)) * [1, 1e-9, 1, 0] + [0, 0, 1e8, 0.1]
    np.testing.assert_allclose(
        Standardize().fit_transform(X), StandardScaler().fit_transform(X), atol=1e-6
    )
