"""Each built-in method as a scikit-learn classifier."""

import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_predict

import gpuemo
from gpuemo import GpuemoError, MethodClassifier
from gpuemo.data import DATASETS, from_arrays
from tests.quick import each_method, recipe

DATA = DATASETS["synthetic"](n_subjects=2, n_channels=2, clips_per_class=4, duration=4)
TRIALS = [trial for subject in DATA.chosen_subjects() for trial in DATA.load(subject)]
X, Y, PEOPLE = (np.array([getattr(t, k) for t in TRIALS]) for k in ("data", "label", "subject"))


@each_method
def test_it_answers_as_a_run_does(name):
    model = MethodClassifier(sfreq=128, **recipe(name))
    found = cross_val_predict(model, X, Y, groups=PEOPLE, cv=GroupKFold(2), method="predict_proba")
    dataset = from_arrays(X, Y, 128, rows={"subject": PEOPLE})
    run = gpuemo.evaluate(dataset=dataset, protocol=GroupKFold(2), baselines=[], **recipe(name))
    by_trial = run.predictions.astype({"trial": int}).groupby("trial").p_calm.mean()
    assert_allclose(found[:, 0], by_trial, atol=1e-4)


def test_epochs_labels_of_any_kind_searches_and_pickles():
    epochs = mne.EpochsArray(X * 1e-6, mne.create_info(["F3", "F4"], 128, "eeg"), verbose=False)
    y = np.where(Y == "calm", 10, 2)
    search = GridSearchCV(MethodClassifier(sfreq=128), {"method": ["de", "covariance"]}, cv=2)
    best = pickle.loads(pickle.dumps(search.fit(X, y).best_estimator_))
    of_epochs = MethodClassifier(method=best.method).fit(epochs, y)
    assert_allclose(of_epochs.predict_proba(epochs), best.predict_proba(X), atol=1e-4)
    assert best.score(X, y) > 0.8
    with pytest.raises(GpuemoError, match="needs sfreq"):
        MethodClassifier().fit(X, y)


@pytest.mark.slow
def test_moabb_evaluates_every_method(tmp_path, monkeypatch):
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    from moabb.datasets.fake import FakeDataset
    from moabb.evaluations import CrossSubjectEvaluation
    from moabb.paradigms import LeftRightImagery

    from tests.quick import METHODS

    sizes = {"n_subjects": 2, "n_sessions": 1, "n_runs": 1, "n_events": 16}
    dataset = FakeDataset(["left_hand", "right_hand"], **sizes, paradigm="imagery", seed=0)
    paradigm = LeftRightImagery()
    evaluation = CrossSubjectEvaluation(
        paradigm, [dataset], overwrite=True, hdf5_path=str(tmp_path)
    )
    models = {name: MethodClassifier(sfreq=128, **recipe(name)) for name in METHODS}
    results = evaluation.process(models)
    assert results.groupby("pipeline").size().to_dict() == dict.fromkeys(METHODS, 2)
    epochs, labels, about = paradigm.get_data(dataset)
    first = (about.subject == 1).to_numpy()
    chances = models["de"].fit(epochs[~first], labels[~first]).predict_proba(epochs[first])[:, 1]
    is_right = labels[first] == "right_hand"
    area = np.mean(chances[is_right][:, None] > chances[~is_right])
    assert results.query("pipeline == 'de' and subject == '1'").score.item() == pytest.approx(area)
