import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from gpuemo import GpuemoError, features
from gpuemo.backend import memory
from gpuemo.features import BandCovariance, JointRecurrence, Standardize, TangentSpace
from gpuemo.models import Fusion, Logistic
from gpuemo.store.estimators import load_estimators, save_estimators


def matrices(rng, count, size, spread=1.0):
    factors = rng.normal(size=(count, size, 2 * size)) * rng.lognormal(0, spread, (count, size, 1))
    return factors @ factors.swapaxes(1, 2)


def test_covariances_are_pyriemanns(backend, rng):
    from pyriemann.estimation import Covariances, Shrinkage

    X = rng.normal(size=(3, 4, 200))
    filtered = signal.sosfiltfilt(signal.butter(4, (8, 13), "bandpass", fs=128, output="sos"), X)
    expected = Shrinkage(0.02).fit_transform(Covariances("scm").fit_transform(filtered))
    found = BandCovariance(sfreq=128, bands={"alpha": (8, 13)}, backend=backend).fit_transform(X)
    assert_allclose(found[:, 0], expected, atol=1e-10)


@pytest.mark.parametrize("spread", [0.2, 2.0])
def test_the_tangent_space_is_pyriemanns(rng, spread):
    from pyriemann.geometry.mean import mean_riemann
    from pyriemann.geometry.tangentspace import tangent_space

    known, new = matrices(rng, 30, 6, spread), matrices(rng, 4, 6, spread)
    expected = tangent_space(new, mean_riemann(known, maxiter=500))
    assert_allclose(TangentSpace().fit(known).transform(new), expected, atol=1e-3)


def test_centring_removes_any_mixing_of_the_channels_up_to_a_rotation(rng):
    """Affine invariance: the distances between a person's matrices stay as they were."""
    own, mixing = matrices(rng, 20, 4), rng.normal(size=(4, 4))
    plain, mixed = (TangentSpace().fit_transform(one) for one in (own, mixing @ own @ mixing.T))
    assert_allclose(mixed @ mixed.T, plain @ plain.T, atol=1e-2)
    assert_allclose(mixed.mean(axis=0), 0, atol=1e-3)


def test_a_singular_matrix_is_refused():
    with pytest.raises(GpuemoError, match="positive definite"):
        TangentSpace().fit(np.zeros((3, 2, 2)))


@pytest.mark.parametrize("n_channels", [4, 128])
def test_a_fusion_copes_with_a_flat_channel_and_the_average_reference(rng, tmp_path, n_channels):
    y = np.arange(12) % 2
    X = rng.normal(size=(12, n_channels, 256))
    X[y == 1, : n_channels // 2] += 3 * rng.normal(size=(6, 1, 256))
    X[:, :-1] -= X[:, :-1].mean(axis=1, keepdims=True)
    X[:, -1] = 4000
    members = [
        make_pipeline(
            encoder(sfreq=128, bands={"fast": (13, 45)}), TangentSpace(), Standardize(), Logistic()
        )
        for encoder in (BandCovariance, JointRecurrence)
    ]
    fusion = clone(Fusion(estimators=members)).fit(X[:8], y[:8])
    alone = [member.fit(X[:8], y[:8]).predict_proba(X[8:]) for member in members]
    assert_allclose(fusion.predict_proba(X[8:]), np.mean(alone, axis=0))
    assert fusion.score(X[8:], y[8:]) == 1
    save_estimators(fusion, tmp_path)
    assert_allclose(load_estimators(tmp_path).predict_proba(X[8:]), np.mean(alone, axis=0))


@pytest.mark.parametrize("name", ["BandEntropy", "BandCovariance", "JointRecurrence"])
@pytest.mark.parametrize("n_together", [0, 2, 9])
def test_bands_filtered_together_give_what_each_gives_alone(name, n_together, monkeypatch):
    signals = np.random.default_rng(0).normal(size=(3, 4, 256))
    bands = {"theta": (4, 8), "alpha": (8, 13), "gamma": (30, 45)}
    monkeypatch.setattr(memory, "REUSED_BYTES", n_together * signals.nbytes)

    def by_name(chosen):
        encoder = getattr(features, name)(sfreq=128, bands=chosen).fit(signals)
        columns = encoder.transform(signals).reshape(len(signals), -1).T
        return dict(zip(encoder.get_feature_names_out(), columns, strict=True))

    together = by_name(bands)
    for band, edges in bands.items():
        for column, alone in by_name({band: edges}).items():
            assert_allclose(together[column], alone, rtol=1e-10, err_msg=column)
