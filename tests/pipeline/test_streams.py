"""A model on a signal that is still arriving."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import resample_poly

import gpuemo
from gpuemo import GpuemoError
from gpuemo.data import DATASETS
from tests.own_models import log_variance, riemann
from tests.quick import METHODS, TINY, recipe

NAMES = ["F3", "F4"]
PERSON = DATASETS["synthetic"](n_channels=2, duration=12).load("03")
SIGNAL = PERSON[0].data


@pytest.fixture(scope="module")
def model():
    return gpuemo.train(dataset=TINY, normalize="subject", **recipe("covariance")).calibrate(PERSON)


def pushed(stream, signal, cuts=()):
    return pd.concat(map(stream.push, np.split(signal, sorted(cuts), axis=1)), ignore_index=True)


@pytest.mark.parametrize("name", [*METHODS, "function", "pipeline"])
def test_it_answers_much_as_predict_does(name):
    own = {"function": log_variance, "pipeline": riemann()}
    chosen = {"method": own[name]} if name in own else recipe(name)
    if name == "spsp":
        chosen["method"] |= {"variant": "words"}
    trained = gpuemo.train(dataset=TINY, **chosen)
    offline = trained.predict(PERSON[0])
    live = trained.stream(128, NAMES, step=offline.start[1]).push(SIGNAL)
    assert list(live) == [*offline, "state"]
    assert_allclose(live[["start", "stop"]], offline[["start", "stop"]])
    is_the_same = name in ("de", *own)  # these filter nothing but the window itself
    assert np.abs(live.p_calm - offline.p_calm).mean() < (1e-5 if is_the_same else 0.2)


@settings(max_examples=15)
@given(
    cuts=st.lists(st.integers(0, 1536), max_size=12),
    end=st.integers(0, 1536),
    lost=st.integers(0, 3000),
    sfreq=st.sampled_from([128, 133.3]),
)
def test_it_is_causal_and_chunks_change_nothing(model, cuts, end, lost, sfreq):
    signal = SIGNAL.copy()
    signal[0, lost : lost + 5] = np.nan
    whole = model.stream(sfreq, NAMES, 0.7).push(signal)
    assert_frame_equal(
        pushed(model.stream(sfreq, NAMES, 0.7), signal, cuts), whole, check_exact=True
    )
    signal[:, end:] *= -3
    is_past = whole.stop <= end / sfreq
    changed = model.stream(sfreq, NAMES, 0.7).push(signal)
    assert_frame_equal(changed[is_past], whole[is_past], check_exact=True)


def test_channels_are_matched_by_name_and_resampled(model):
    fast = resample_poly(SIGNAL, 125, 32, axis=1) * 1e-6
    other = model.stream(500, ["EEG F4-Ref", "Oz", "f3"], unit="V").push(
        [fast[1], 0 * fast[0], fast[0]]
    )
    assert_allclose(other.p_calm, model.stream().push(SIGNAL).p_calm, atol=0.03)
    with pytest.raises(GpuemoError, match="lacks channel F4"):
        model.stream(128, ["F3"])
    with pytest.raises(GpuemoError, match="Transpose it"):
        model.stream().push(SIGNAL.T)


@pytest.mark.parametrize(
    ("fault", "state"), [(np.nan, "nan"), (0, "flat: F4"), (None, "gap"), (1e3, "out of range")]
)
def test_a_fault_gets_no_class_and_the_stream_recovers(model, fault, state):
    stream, signal = model.stream(), SIGNAL.copy()
    if fault is None:
        table = pd.concat([stream.push(signal[:, :512]), stream.push(signal[:, 640:], lost=1)])
    else:
        signal[1, 512:640] *= fault
        table = stream.push(signal)
    assert table.state.tolist() == ["ok"] * 3 + [state] * 2 + ["ok"] * 6
    assert table.predicted.isna().tolist() == (table.state != "ok").tolist()
    assert_allclose(table.p_calm[-3:], model.stream().push(SIGNAL).p_calm[-3:])


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ({"method": "spsp"}, "labels whole trials"),
        ({"method": "de", "normalize": "subject"}, "call calibrate first"),
        ({"method": "de", "preprocess": {"interpolate": "auto"}}, "judges a whole recording"),
    ],
)
def test_what_needs_the_whole_recording_is_refused(chosen, message):
    with pytest.raises(GpuemoError, match=message):
        gpuemo.train(dataset=TINY, **chosen).stream()


def test_memory_stays_flat_over_an_hour(model):
    stream, sizes = model.stream(step=30), []
    tracemalloc.start()
    for _ in range(300):
        stream.push(SIGNAL)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[30] < 0.05 * 270 * SIGNAL.nbytes


def test_it_is_as_accurate_as_predict_on_new_people(recordings):
    study = DATASETS["manifest"](path=recordings / "sam40" / "manifest.csv")
    people, hits = study.chosen_subjects(), []
    trained = gpuemo.train(
        "covariance", replace(study, subjects=people[::2]), normalize="calibration"
    )
    for trials in map(study.load, people[1::2]):
        own = trained.calibrate([trial for trial in trials if trial.session == "1"])
        for trial in (trial for trial in trials if trial.session != "1"):
            tables = own.predict(trial), own.stream(step=4).push(trial.data)
            hits.append([np.mean(table.predicted == trial.label) for table in tables])
    offline, live = np.mean(hits, axis=0)
    assert offline > 0.7
    assert live == pytest.approx(offline, abs=0.02)
