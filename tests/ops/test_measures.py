"""The measures behind the 16 band features."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from gpuemo import GpuemoError, ops
from tests.signals import awkward_signals, peak, sine

SCALE_FREE = {
    "mobility and complexity": lambda x, **on: ops.hjorth_parameters(x, **on)[..., 1:],
    "higuchi": ops.higuchi_fd,
    "katz": ops.katz_fd,
    "petrosian": ops.petrosian_fd,
    "hurst": ops.hurst_exponent,
    "templates": ops.template_entropies,
    "permutation": ops.permutation_entropy,
    "transfer": lambda x, **on: ops.transfer_entropy(x[::-1], x, **on),
    "spectral": ops.spectral_entropy,
    "frequency": partial(ops.instantaneous_frequency, sfreq=128),
}
MEASURES = SCALE_FREE | {
    "differential": ops.differential_entropy,
    "power": partial(ops.log_band_power, sfreq=128, band=(1, 60)),
    "energy": ops.band_energy,
    "filter": partial(ops.band_filter, sfreq=128, bands=[(4, 7), (8, 13)]),
}


@pytest.mark.parametrize("length", [64, 201])
def test_matches_antropy(backend, rng, length):
    import antropy

    x = (
        signal.lfilter([1], [1, -0.9], rng.normal(size=(4, length)))
        + 2 * sine(6, seconds=2)[:length] / 20
    )
    peers = {
        "mobility and complexity": antropy.hjorth_params,
        "higuchi": antropy.higuchi_fd,
        "katz": antropy.katz_fd,
        "petrosian": antropy.petrosian_fd,
        "permutation": antropy.perm_entropy,
        "spectral": partial(antropy.spectral_entropy, sf=128),
        "templates": lambda one: (antropy.app_entropy(one), antropy.sample_entropy(one)),
    }
    for name, peer in peers.items():
        assert_allclose(
            MEASURES[name](x, backend=backend), [peer(one) for one in x], rtol=1e-7, err_msg=name
        )


@pytest.mark.parametrize(("order", "length"), [(1, 65), (3, 122), (5, 130), (2, 4)])
def test_template_back_ends_agree_at_word_edges(accelerated, order, length):
    found, expected = (
        ops.template_entropies(awkward_signals(length), order=order, backend=one)
        for one in (accelerated, "numpy")
    )
    assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("name", MEASURES)
def test_awkward_signals_are_finite_and_alike(accelerated, name):
    found, expected = (
        MEASURES[name](awkward_signals(64), backend=one) for one in (accelerated, "numpy")
    )
    assert np.isfinite(found).all()
    assert_allclose(found, expected, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("name", SCALE_FREE)
def test_units_and_offsets_do_not_matter(rng, name):
    x = 10 * rng.normal(size=(3, 64))
    for changed in (x * 1e-6, x + 60_000):
        assert_allclose(SCALE_FREE[name](changed), SCALE_FREE[name](x), rtol=1e-7)


def test_flat_series_have_the_documented_values():
    found = {
        name: measure(np.full((2, 64), 3.3))[0].tolist() for name, measure in SCALE_FREE.items()
    }
    assert found == dict.fromkeys(SCALE_FREE, 0) | {
        "mobility and complexity": [0, 0],
        "higuchi": 1,
        "katz": 1,
        "petrosian": 1,
        "hurst": 0.5,
        "templates": [0, 0],
    }


def test_sample_entropy_without_a_match_is_its_upper_bound(backend):
    assert ops.sample_entropy(np.arange(6), backend=backend) == pytest.approx(np.log(4 * 3 / 2))


def test_ties_are_ranked_by_time():
    assert ops.permutation_entropy([1, 1, 1, 2, 3, 3]) == 0


def test_gaussian_entropy(rng):
    x = rng.normal(0, 3, 100_000)
    assert ops.differential_entropy(x) == pytest.approx(
        np.log(3 * np.sqrt(2 * np.pi * np.e)), abs=0.01
    )
    assert ops.differential_entropy(2 * x) - ops.differential_entropy(x) == pytest.approx(
        np.log(2), abs=1e-12
    )


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.8])
def test_hurst_exponent_of_fractional_noise(rng, hurst):
    lags = np.abs(np.fft.fftfreq(2**16, 2.0**-16))
    covariance = ((lags + 1) ** (2 * hurst) + np.abs(lags - 1) ** (2 * hurst)) / 2 - lags ** (
        2 * hurst
    )
    noise = np.fft.ifft(
        np.sqrt(np.fft.fft(covariance).real) * np.fft.fft(rng.normal(size=(8, 2**16)))
    ).real
    assert ops.hurst_exponent(noise[:, : 2**15]).mean() == pytest.approx(hurst, abs=0.07)


def test_transfer_entropy_finds_the_driver(backend, rng):
    driver = rng.choice([-1, 1], 5000).cumsum()
    copy = np.roll(driver, 1)
    assert ops.transfer_entropy(driver, copy, backend=backend) == pytest.approx(1, abs=0.01)
    assert ops.transfer_entropy(copy, driver, backend=backend) == pytest.approx(0, abs=0.01)


def test_spectral_measures_of_a_sine(backend, rng):
    x = sine(10)
    assert ops.instantaneous_frequency(x + 500, 128, backend=backend) == pytest.approx(10)
    assert ops.band_energy(x, backend=backend) == pytest.approx(200 * len(x))
    noisy = x + rng.normal(size=len(x))
    frequencies, density = signal.periodogram(noisy, 128)
    expected = np.log(density[(frequencies >= 8) & (frequencies <= 13)].mean())
    assert ops.log_band_power(noisy, 128, (8, 13), backend=backend) == pytest.approx(expected)


def test_band_filter_separates_sines_without_a_delay(backend):
    alpha, beta = ops.band_filter(
        4000 + sine(10) + sine(22, amplitude=5), 128, [(8, 13), (14, 30)], backend=backend
    )
    assert_allclose(alpha[128:-128], sine(10)[128:-128], atol=0.2)
    assert peak(beta, 128) == pytest.approx((22, 5), rel=0.02)


@pytest.mark.parametrize("shape", [(1, 28), (8, 64), (19, 501)])
def test_band_filter_matches_scipy_up_to_the_edges(backend, rng, shape):
    x, bands = 50 + rng.normal(size=shape), [(0.5, 3), (14, 30)]
    expected = [
        signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=128, output="sos"), x)
        for band in bands
    ]
    found = ops.band_filter(x, 128, bands, backend=backend)
    assert_allclose(found, np.stack(expected, axis=1), atol=1e-9)


def test_band_filter_needs_a_band():
    with pytest.raises(GpuemoError, match="at least one band"):
        ops.band_filter(sine(), 128, [])


def test_baseline_subtraction():
    assert ops.subtract_baseline([[5, 5]], [[1, 2], [3, 4]]).tolist() == [[3, 2]]


def test_a_band_above_nyquist_is_refused():
    with pytest.raises(GpuemoError, match="< 64 Hz"):
        ops.band_filter(sine(), 128, [(30, 75)])
