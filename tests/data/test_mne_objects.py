"""Python gets what files get."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import gpuemo
from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.data import Corpus, Trial, from_arrays, from_epochs, read_recording
from gpuemo.features import BandCovariance, TangentSpace
from gpuemo.models import Logistic
from tests.files import as_raw, trials_of

NAMES, LABELS = ["F3", "F4", "P3", "P4"], ["calm", "tense"] * 6
RHYTHMS = np.sin(2 * np.pi * np.array([10, 20] * 6)[:, None, None] * np.arange(512) / 128)
X = np.random.default_rng(0).normal(0, 8, (12, 4, 512)) + RHYTHMS * [[20], [-20], [9], [0]]
EVENTS, CODES = np.c_[np.arange(12) * 512, [0] * 12, [1, 2] * 6], {"calm": 1, "tense": 2}


def epochs(scale=1e-6, **settings):
    info = mne.create_info(NAMES, 128, "eeg")
    return mne.EpochsArray(X * scale, info, EVENTS, event_id=CODES, verbose="error", **settings)


@pytest.fixture(scope="module")
def model():
    return gpuemo.train("de", epochs())


def test_a_model_takes_epochs_and_lists(model):
    table = model.predict(epochs())
    assert (table.epoch.tolist(), table.predicted.tolist()) == (list(range(12)), LABELS)
    both = model.predict([epochs()[:2], as_raw(np.hstack(X[2:5]), NAMES, 128)])
    assert both.recording.tolist() == [0, 0, 1, 1, 1]
    assert_allclose(both.p_calm, table.p_calm[:5], atol=1e-6)
    centred = gpuemo.train("de", epochs(), normalize="subject")
    assert (
        centred.calibrate([epochs()[:4], epochs()[4:8]]).predict(epochs()).predicted.tolist()
        == LABELS
    )


def test_lists_and_mappings_name_people():
    def people(given):
        return Corpus(from_epochs(given)).table.groupby("subject").size().to_dict()

    marks = mne.Annotations([0, 4], 4, LABELS[:2])
    assert people([epochs()[:4], epochs()[4:]]) == {"1": 4, "2": 8}
    assert people({"anna": [epochs()[:4], epochs()[4:6]], "ben": epochs()[6:]}) == {
        "anna": 6,
        "ben": 6,
    }
    assert people([as_raw(np.hstack(part), NAMES, 128, marks) for part in (X[:2], X[2:])]) == {
        "1": 2,
        "2": 2,
    }


def test_scikit_learn_splits_epochs():
    pipeline = make_pipeline(BandCovariance(), TangentSpace(), Logistic())
    assert (
        cross_val_score(pipeline, epochs(), LABELS, cv=3, error_score="raise").tolist() == [1] * 3
    )


def test_what_precedes_the_event_is_the_baseline(tmp_path):
    epochs(tmin=-1).save(tmp_path / "a-epo.fif", fmt="double")
    with pytest.warns(GpuemoWarning, match="The 1 s of each epoch that precede its event"):
        found = [from_epochs(epochs(tmin=-1)).load("1")[3], trials_of(path=tmp_path)[3]]
    for trial in found:
        assert_allclose(trial.data, X[3, :, 128:])
        assert_allclose(trial.baseline, X[3, :, :128])


def test_an_eeglab_epoch_is_labelled_by_its_event_at_time_0(tmp_path):
    kinds = [["press", label] if index < 4 else [label] for index, label in enumerate(LABELS)]
    about = [(np.array(own, object), np.array([500.0, 0.0][-len(own) :], object)) for own in kinds]
    events = [(kind, 512 * i + 1, i + 1) for i, own in enumerate(kinds) for kind in own]
    content = {"data": X.transpose(1, 2, 0), "srate": 128.0, "nbchan": 4, "pnts": 512, "trials": 12}
    content |= {"xmin": 0.0, "xmax": 511 / 128}
    content["chanlocs"] = np.array([(name,) for name in NAMES], [("labels", object)])
    content["epoch"] = np.array(about, [("eventtype", object), ("eventlatency", object)])
    content["event"] = np.array(events, [(name, object) for name in ("type", "latency", "epoch")])
    savemat(path := tmp_path / "a.set", content)
    assert [one.description for one in read_recording(path).annotations] == LABELS


def test_a_wrong_unit_gets_the_note_that_a_file_gets(model):
    pipeline = make_pipeline(BandCovariance(), TangentSpace(), Logistic()).fit(epochs(), LABELS)
    for call in (
        lambda: pipeline.predict(epochs().get_data()),
        lambda: model.predict(Trial(X[0] * 1e-6, 128, NAMES)),
        lambda: from_arrays(X * 1e-6, LABELS, 128),
        lambda: from_epochs(epochs(scale=1)),
    ):
        with pytest.warns(GpuemoWarning, match="Its unit may be wrong"):
            call()
    for dataset in (
        from_arrays(X * 1e-6, LABELS, 128, unit="V"),
        from_epochs(epochs(1), unit="uV"),
    ):
        assert_allclose(dataset.load("1")[0].data, X[0])


def test_a_pending_projection_is_applied_to_a_copy(model, tmp_path):
    raw = as_raw(np.hstack(X), NAMES, 128).set_eeg_reference(projection=True, verbose="error")
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    expected = np.hstack(X) - np.hstack(X).mean(axis=0)
    assert_allclose(read_recording(tmp_path / "a_raw.fif").data, expected, atol=1e-4)
    assert_allclose(
        model.predict(raw).p_calm, model.predict(Trial(expected, 128, NAMES)).p_calm, 1e-4
    )
    assert not raw.proj


def test_bad_channels_and_spans():
    raw = as_raw(np.hstack(X), NAMES, 128, mne.Annotations([5], 1, "BAD_blink"))
    raw.info["bads"] = ["P4"]
    kept = mne.Epochs(raw, EVENTS, CODES, 0, 511 / 128, None, reject_by_annotation=False)
    with pytest.warns(GpuemoWarning, match="marked bad: P4"):
        trials = from_epochs(kept).load("1")
    assert [(t.onset, t.data.shape[1]) for t in trials if t.trial == "1"] == [(0, 128), (2, 256)]


def test_metadata_and_labels_of_any_type():
    about = {
        "Subject": pd.Categorical([7, 8] * 6),
        "session": [None, b"x"] * 6,
        "glad": [True] * 12,
    }
    trial = from_epochs(epochs(metadata=pd.DataFrame(about)), labels="glad").load("8")[0]
    assert (trial.session, trial.label) == ("x", "True")
    with pytest.raises(GpuemoError, match="Row 1 has no subject"):
        from_epochs(epochs(), {"subject": [1, np.nan] * 6})
    with pytest.raises(GpuemoError, match="Signal 1 has no label"):
        from_arrays(X, [1, np.nan] * 6, 128)
