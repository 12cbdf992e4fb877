"""A researcher's own objects in a run, checked against fitting them by hand."""

import copy
import pickle
import traceback
from functools import partial

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.estimation import Covariances
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.decomposition import PCA
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    GroupShuffleSplit,
    KFold,
    LeaveOneGroupOut,
    cross_val_predict,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC
from skorch import NeuralNetClassifier

import gpuemo
from gpuemo import GpuemoError
from gpuemo.data import DATASETS
from gpuemo.estimators.driving import fresh
from gpuemo.evaluation import Splitter
from gpuemo.features import Alignment, BandEntropy
from gpuemo.methods import from_estimator, from_function, from_module
from gpuemo.models import Logistic
from tests.own_models import Alpha, Centroids, Lit, Net, RelativePower, log_variance, riemann

DATA = DATASETS["synthetic"](n_subjects=3, n_channels=3, clips_per_class=3, duration=12, effect=2)
TRIALS = [trial for subject in DATA.chosen_subjects() for trial in DATA.load(subject)]
X = np.concatenate([np.split(trial.data, 3, axis=1) for trial in TRIALS])
Y, PEOPLE = (np.repeat([getattr(t, key) for t in TRIALS], 3) for key in ("label", "subject"))
run = partial(gpuemo.evaluate, dataset=DATA, protocol=LeaveOneGroupOut(), baselines=[], cache=False)


def by_hand(model, features=X, method="predict_proba"):
    return cross_val_predict(
        model, features, Y, groups=PEOPLE, cv=LeaveOneGroupOut(), method=method
    )


def test_a_pipeline_gives_what_scikit_learn_gives_and_is_left_as_it_was():
    pipeline = riemann()
    before = pickle.dumps(pipeline)
    found = run(pipeline)
    assert pickle.dumps(pipeline) == before
    assert_allclose(found.predictions[["p_calm", "p_tense"]], by_hand(riemann()), atol=1e-4)
    assert found.results["method"] == "Covariances+TangentSpace+LogisticRegression"
    assert found.results["config"]["classifier"]["covariances__estimator"] == "oas"
    assert found.headline["held_out"] == "people"


@pytest.mark.parametrize("classifier", [make_pipeline(PCA(5), LinearSVC()), Centroids()])
def test_a_classifier_needs_no_probabilities(classifier):
    features = BandEntropy(sfreq=128).fit_transform(X)
    expected = by_hand(make_pipeline(StandardScaler(), classifier), features, "predict")
    assert_array_equal(run("de", classifier=classifier).predictions.predicted, expected)


@pytest.mark.parametrize("method", [from_function(log_variance), log_variance, RelativePower()])
def test_features_of_ones_own(method):
    model = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced"))
    found = run(method)
    assert_allclose(found.predictions.p_calm, by_hand(model, log_variance(X))[:, 0], atol=1e-3)
    assert len(found.exhibits) == 1


def test_a_function_gets_the_rate_and_may_not_mix_windows():
    table = gpuemo.extract(lambda x, sfreq, channels: np.full(len(x), sfreq + len(channels)), DATA)
    assert set(table.x0) == {131}
    with pytest.raises(GpuemoError, match="depends on the other windows"):
        run(lambda x: x.var(-1) - x.var(-1).mean(axis=0))
    with pytest.raises(GpuemoError, match=r"a row for each of its \d+ windows"):
        run(lambda x: x.var())


def test_a_tabular_classifier_gets_flat_windows():
    expected = by_hand(LogisticRegression(), X.reshape(len(X), -1))
    assert_allclose(run(LogisticRegression()).predictions.p_calm, expected[:, 0], atol=0.02)


def test_raw_windows_are_aligned_person_by_person():
    aligned = np.concatenate([Alignment().fit_transform(X[p == PEOPLE]) for p in np.unique(PEOPLE)])
    assert_allclose(np.mean([np.cov(one) for one in aligned[:18]], 0), np.eye(3), atol=0.01)
    found = run(riemann(), normalize="subject").predictions.p_calm
    assert_allclose(found, by_hand(riemann(), aligned)[:, 0], atol=1e-3)


def skorch_net():
    sizes = {"module__n_channels": 3, "module__n_times": 512, "module__n_classes": 2}
    settings = {"criterion": torch.nn.CrossEntropyLoss, "optimizer": torch.optim.Adam, "lr": 0.03}
    return NeuralNetClassifier(Net, **sizes, **settings, max_epochs=40, verbose=0)


@pytest.mark.parametrize(
    "method",
    [
        from_module(Net, learning_rate=0.02, max_epochs=6),
        from_module(Net(3, 512, 2), learning_rate=0.02, max_epochs=6),
        from_module(Lit, max_epochs=6),
        skorch_net(),
    ],
    ids=["class", "instance", "lightning", "skorch"],
)
def test_a_network_learns_repeats_itself_and_leaves_torch_alone(method):
    state = torch.get_rng_state()
    first, again = (run(method, protocol=GroupKFold(2), normalize="subject") for _ in range(2))
    assert torch.equal(state, torch.get_rng_state())
    assert_array_equal(first.predictions, again.predictions)
    assert first.headline["window"]["auc"] > 0.75
    curves = first.headline["training"][0]
    assert len(curves["training"]) == len(curves["validation"]) > 1
    assert (curves["training"][0] > 100) == (first.results["method"] == "Lit")


def test_a_module_of_the_wrong_shape_is_told_so():
    with pytest.raises(GpuemoError, match=r"logits of shape \(2, 2\); got \(2, 3, 2\)"):
        run(lambda n_channels, n_times, n_classes: torch.nn.Linear(n_times, n_classes))


def test_own_models_as_baselines_and_members():
    alone = [run(one).predictions.p_calm for one in (riemann(), log_variance, "de")]
    members = [riemann(), {"model": log_variance, "title": "mobility"}, "de"]
    fusion = run(
        {"name": "fusion", "members": members}, baselines=[riemann(), riemann(0.1), Alpha()]
    )
    assert_allclose(fusion.predictions.p_calm, np.mean(alone, axis=0), atol=1e-6)
    name = "Covariances+TangentSpace+LogisticRegression"
    assert list(fusion.headline["baselines"]) == [name, f"{name}_2", "Alpha"]
    assert fusion.headline["baselines"][name] == fusion.headline["members"][name]
    beside = run("de", baselines=[{"name": "fusion", "members": members}])
    auc = beside.headline["baselines"]["fusion"]["window"]["auc"]
    assert auc == fusion.headline["window"]["auc"]


def test_a_seed_is_given_only_where_there_is_none():
    def answers(seed, **own):
        forest = RandomForestClassifier(5, **own)
        return run("de", classifier=make_pipeline(forest), seed=seed).predictions.p_calm.tolist()

    assert answers(1) == answers(1) == answers(2, random_state=1) != answers(2)


def test_a_copy_keeps_the_keywords_that_clone_loses():
    assert fresh(Covariances("oas", assume_centered=True)).kwds == {"assume_centered": True}


class Spy(ClassifierMixin, BaseEstimator):
    """Its one feature is the trial's number. It refuses a trial that it was fitted on."""

    def __init__(self, setting=0):
        self.setting = setting

    def fit(self, X, y):
        self.classes_, self.seen_ = np.unique(y), set(X[:, 0].round(4))
        return self

    def predict(self, X):
        assert self.seen_.isdisjoint(X[:, 0].round(4))
        return np.zeros(len(X), int)


@pytest.mark.parametrize("cv", [None, 2, KFold(3, shuffle=True), GroupKFold(3)])
def test_a_search_inside_keeps_trials_whole(cv):
    numbers = {window[0, 0]: index // 3 for index, window in enumerate(X)}
    search = GridSearchCV(Spy(), {"setting": [0, 1]}, cv=cv, error_score="raise")
    settings = {"classifier": make_pipeline("passthrough", search)}
    found = run(lambda x: [numbers[one[0, 0]] for one in x], **settings)
    assert set(found.predictions.predicted) == {"calm"}
    assert search.cv is cv
    with pytest.raises(AssertionError):  # as it would be, if left to itself
        clone(search).set_params(cv=KFold(4)).fit(np.arange(54)[:, None] // 3, Y)


def test_a_search_of_our_own_classifier_and_labels_by_name():
    search = GridSearchCV(Logistic(), {"C": [0.1, "auto"]}, scoring="f1")
    assert run("de", classifier=search).headline["window"]["auc"] > 0.9
    always = DummyClassifier(strategy="constant", constant="tense")
    assert set(run("de", classifier=always).predictions.predicted) == {"tense"}


def test_splitters():
    by_trial = run("de", protocol=Splitter(splitter=GroupKFold(3), groups="trial")).headline
    assert (by_trial["protocol"], by_trial["held_out"]) == ("GroupKFold", "trials")
    assert run("de", protocol=KFold(3, shuffle=True)).headline["leaks"][0]["kind"] == "same_trial"
    drawn, again = (run("de", protocol=GroupShuffleSplit(5, test_size=1)) for _ in range(2))
    assert_array_equal(drawn.predictions, again.predictions)
    assert not drawn.predictions.duplicated(["repeat", "subject", "trial", "start"]).any()
    with pytest.raises(GpuemoError, match="in 3 groups by subject"):
        run("de", protocol=GroupKFold(5))


class Broken(Centroids):
    def fit(self, X, y):
        return X[0, 0, 0]


def test_an_error_keeps_its_traceback_and_says_where_it_was():
    with pytest.raises(IndexError) as caught:
        run("de", classifier=Broken())
    text = "".join(traceback.format_exception(caught.value))
    for part in ("return X[0, 0, 0]", "with shape (36, 12)", "fold 1 of 3 of LeaveOneGroupOut"):
        assert part in text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": LogisticRegression}, "not the class"),
        ({"method": LinearRegression()}, "is a regressor"),
        ({"method": 3}, "A method is"),
        ({"method": riemann(), "classifier": "lda"}, "is a classifier itself"),
        ({"classifier": StandardScaler()}, "needs fit and predict"),
        ({"protocol": 5}, "or a splitter"),
        ({"method": from_estimator(riemann(), window=99)}, "longer than every trial"),
    ],
)
def test_what_is_no_model_is_refused(settings, message):
    with pytest.raises(GpuemoError, match=message):
        run(**settings)


def test_a_frozen_step_is_not_called_free_of_leaks():
    frozen = FrozenEstimator(copy.deepcopy(riemann())[:2].fit(X))
    found = run(make_pipeline(frozen, LogisticRegression()))
    assert "Not checked: which rows the frozen" in found.results["verdict"]
    assert "Without leaks" not in found.results["verdict"]
