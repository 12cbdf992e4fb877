import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gpuemo import GpuemoError
from gpuemo.data import Preprocessing, Trial
from gpuemo.data.channels import head_positions
from gpuemo.data.datasets.deap import CHANNELS
from tests.signals import sine

MIDDLE = np.s_[..., 500:-500]  # a narrow notch rings for over a second at each end


def run(data, sfreq=256, channels=("Cz",), baseline_data=None, **steps):
    return Preprocessing(**steps).apply(
        Trial(np.atleast_2d(data), sfreq, channels, baseline=baseline_data)
    )


def test_resampling_keeps_a_sine_on_a_large_offset_and_does_not_alias():
    found = Preprocessing(sfreq=128).apply(
        Trial([60_000 + sine(10, 500, 12) + sine(100, 500, 12)], 500, ("Cz",))
    )
    assert_allclose(found.data[0][MIDDLE], 60_000 + sine(10, 128, 12)[MIDDLE], atol=0.1)


@pytest.mark.parametrize(
    "steps", [{"bandpass": [4, 20]}, {"bandpass": [None, 25]}, {"notch": 50}, {"notch": [48, 52]}]
)
def test_filters_remove_mains_hum(steps):
    assert_allclose(
        run(sine(10, 256, 12) + sine(50, 256, 12), **steps).data[0][MIDDLE],
        sine(10, 256, 12)[MIDDLE],
        atol=0.2,
    )


def test_references():
    data = [[1, 2], [3, 8]]
    assert run(data, channels=("Cz", "Pz"), reference="average").data.tolist() == [[-1, -3], [1, 3]]
    assert run(data, channels=("Cz", "Pz"), reference=["CZ"]).data.tolist() == [[0, 0], [2, 6]]


def test_baselines_and_cropping():
    assert run([5, 6], baseline_data=[[1, 3]], baseline="subtract").data.tolist() == [[3, 4]]
    assert run([5, 6], baseline_data=[[1, 3]], baseline="prepend").data.tolist() == [[1, 3, 5, 6]]
    cropped = run(np.arange(1024), crop=[-1, None])
    assert (cropped.onset, cropped.data[0, 0]) == (3, 768)


@given(
    n=st.integers(400, 900),
    rate=st.sampled_from([None, 100, 160.0, 333.3]),
    baseline=st.sampled_from([None, "prepend"]),
    crop=st.sampled_from([None, [0.3, 1.1], [-1, None]]),
)
def test_the_planned_length_is_the_real_one(n, rate, baseline, crop):
    steps = Preprocessing(sfreq=rate, baseline=baseline, crop=crop)
    done = steps.apply(Trial(np.ones((1, n)), 250, ("Cz",), baseline=np.ones((1, 77))))
    assert (steps.output_length(n, 77, 250), steps.time_shift(n, 77, 250)) == (
        done.data.shape[1],
        pytest.approx(done.onset),
    )


@pytest.mark.parametrize("which", ["auto", ["C3"]])
def test_a_dead_channel_is_rebuilt_from_a_smooth_field(which):
    field = np.outer([1 + 5 * head_positions()[name][0] for name in CHANNELS], sine())
    broken = field * np.array([[name != "C3"] for name in CHANNELS])
    assert_allclose(run(broken, 128, CHANNELS, interpolate=which).data, field, atol=1)


def test_blinks_are_removed_and_the_rest_is_kept(rng):
    times = np.arange(30 * 128) / 128
    brain = 5 * rng.normal(size=(5, 4)) @ rng.laplace(size=(4, len(times)))
    blinks = np.outer([150, 140, 30, 5, 1], np.exp(-((times % 3 - 1.5) ** 2) / 0.01))
    cleaned = run(brain + blinks, 128, ("Fp1", "Fp2", "Cz", "Pz", "Oz"), remove_blinks=True).data
    assert (cleaned - brain).std(axis=1).max() < 0.05 * blinks[0].std()


def test_real_blinks_are_those_that_mnes_ica_removes(recordings):
    from gpuemo.data import read_recording
    from tests.mne_blinks import without_blinks

    counts = []
    for file in sorted((recordings / "eegmmidb").glob("**/*.edf"))[:4]:
        (trial,) = read_recording(file).cut(0, 60)
        expected, count = without_blinks(trial)
        found = Preprocessing(remove_blinks=True).apply(trial).data
        assert (
            np.linalg.norm(found - expected) <= 0.02 * np.linalg.norm(trial.data - expected) + 1e-6
        )
        counts.append(count)
    assert min(counts) == 0 < max(counts)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ({"baseline": "subtract"}, "has none"),
        ({"bandpass": [1, 200]}, "< 128 Hz"),
        ({"crop": [0, 9]}, "does not fit the 2 s"),
        ({"remove_blinks": True}, "needs one of Fp1"),
        ({"notch": [1, 2, 3]}, "two values"),
    ],
)
def test_errors(steps, message):
    with pytest.raises(GpuemoError, match=message):
        run(sine(), **steps)
