"""Studies whose labels mean nothing, and which once scored well with a clean verdict."""

from dataclasses import replace
from functools import partial

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, TransformerMixin

import gpuemo
from gpuemo import GpuemoWarning
from gpuemo.core.declaring import settings
from gpuemo.data import DATASETS, Trial, from_arrays, from_epochs, from_trials
from gpuemo.estimators.base import parameters
from gpuemo.evaluation import find_leaks
from gpuemo.features import BandEntropy
from gpuemo.methods import Method
from tests.files import write_recording
from tests.quick import recipe

NAMES = ("F3", "F4", "P3", "P4")
run = partial(gpuemo.evaluate, baselines=[], cache=False)


def kinds(findings):
    return [one["kind"] for one in findings]


def noise(rng, n_people=4, n_trials=4, seconds=8):
    return [
        Trial(rng.normal(0, 10, (4, seconds * 128)), 128, NAMES, "ab"[label], person, trial=place)
        for person in range(n_people)
        for place, label in enumerate(rng.permutation(np.arange(n_trials) % 2))
    ]


@pytest.mark.parametrize("n_trials", [2, 4])
def test_centring_gives_a_pooled_model_nothing(recordings, rng, n_trials):
    source = DATASETS["manifest"](path=recordings / "sam40" / "manifest.csv")
    trials = [
        replace(trial, label="ab"[label])
        for subject in source.chosen_subjects()
        for trial, label in zip(source.load(subject), rng.permutation(n_trials) % 2, strict=False)
    ]
    protocol = {"name": "trial_kfold", "scope": "pooled", "k": n_trials}
    found = run("covariance", from_trials(trials), protocol, normalize="subject").headline
    assert not found["above_chance"]
    assert found["trial"]["balanced_accuracy"] == pytest.approx(0.5, abs=0.2)


@pytest.mark.parametrize("normalize", ["subject", "calibration"])
@pytest.mark.parametrize("scope", ["subject", "pooled"])
@pytest.mark.parametrize("name", ["de", "covariance", "mhra"])
def test_one_test_trial_changes_nothing_for_another(rng, name, scope, normalize):
    """If a person were centred on all of their rows, it would."""
    protocol = {"name": "trial_split", "scope": scope, "train": list(range(1, 6))}
    centring = {
        "normalize": normalize,
        "calibration_seconds": None if normalize == "subject" else 8,
    }
    trials = noise(rng, 2, 8)
    changed = [replace(t, data=9 * t.data) if t.trial == "7" else t for t in trials]
    first, second = (
        run(dataset=from_trials(own), protocol=protocol, **centring, **recipe(name))
        for own in (trials, changed)
    )
    assert_allclose(*(one.predictions.query("trial == '6'").p_a for one in (first, second)))
    assert "subject_normalization" not in kinds(first.headline["cautions"])


def test_four_centred_people_with_two_trials_are_too_few_for_any_claim(rng):
    trials = [replace(t, data=t.data * (9 if t.label == "a" else 1)) for t in noise(rng, 4, 2)]
    found = run("de", from_trials(trials), "leave_one_subject_out", normalize="subject")
    assert found.headline["trial"]["accuracy"] == 1
    assert not found.headline["above_chance"]
    assert "too small for any claim" in found.results["verdict"]


def test_four_new_clips_are_too_few_however_many_people_watch_them():
    dataset = {"name": "synthetic", "clips_per_class": 2, "n_channels": 2, "effect": 3}
    found = run("de", dataset, {"name": "subject_and_stimulus", "k": 2}, normalize="subject")
    assert found.headline["trial"]["accuracy"] > 0.9
    assert found.headline["too_small"]


def test_a_near_copy_under_another_person_is_a_leak(rng):
    trials = noise(rng)
    trials[-1] = replace(trials[-1], data=(2 * trials[0].data[:, 77:] + 50).round(1))
    found = run("de", from_trials(trials), "leave_one_subject_out")
    assert kinds(found.headline["leaks"]) == ["duplicate"]
    assert found.results["data"]["duplicates"] == [
        [f"trial {t.trial} of subject {t.subject}" for t in (trials[0], trials[-1])]
    ]
    assert not run("de", from_trials(trials), "trial_kfold").headline["leaks"]  # a model each


@pytest.mark.parametrize("form", ["epochs", "times", "bare", "named", "file"])
def test_overlapping_epochs_leak_in_every_form(rng, tmp_path, form):
    raw = mne.io.RawArray(rng.normal(0, 1e-5, (4, 128 * 80)), mne.create_info(NAMES, 128, "eeg"))
    starts = np.array([20 * block + step for block in range(4) for step in range(16)])
    events = np.c_[starts * 128, 0 * starts, starts // 20 % 2 + 1]
    epochs = mne.Epochs(raw, events, {"calm": 1, "tense": 2}, 0, 511 / 128, (0, 1), preload=True)
    epochs.save(tmp_path / "a-epo.fif")
    arrays = partial(from_arrays, epochs.get_data() * 1e6, events[:, 2], 128, NAMES)
    dataset = {
        "epochs": from_epochs(epochs),
        "times": arrays({"start": starts, "stop": starts + 4}),
        "bare": arrays(),
        "named": arrays({"trial": starts}),
        "file": {"name": "annotated", "path": tmp_path / "a-epo.fif"},
    }[form]
    found = run("de", dataset)
    assert kinds(found.headline["leaks"]) == ["same_moment"]
    assert "overlap" in found.results["verdict"]
    whole = run("de", arrays({"trial": starts // 20}))
    assert "Without leaks" in whole.results["verdict"]


def test_arrays_whose_trials_are_unknown_get_no_all_clear(rng):
    X, rows = rng.normal(0, 10, (16, 4, 256)), {"trial_id": np.arange(16) // 2}
    with pytest.warns(GpuemoWarning, match="Did you mean 'trial_id'"):
        dataset = from_arrays(X, np.arange(16) // 8, 128, rows=rows | {"subject": [1, 2] * 8})
    verdict = run("de", dataset, "trial_kfold").results["verdict"]
    assert "Not checked" in verdict
    assert "Without leaks" not in verdict
    assert "Without leaks" in run("de", dataset, "subject_kfold").results["verdict"]


def test_find_leaks_says_what_it_could_not_check():
    splits = [([0, 2], [1, 3])]
    (gap,) = find_leaks({"trial_id": [1, 1, 2, 2]}, splits)
    assert gap["kind"] == "not_checked"
    assert "'trial_id'" in gap["message"]
    assert kinds(find_leaks({"trial": [1, 2, None, 4]}, splits)) == ["not_checked"]
    assert kinds(find_leaks({"trial": [1, 1, 2, 2]}, iter(()))) == ["not_checked"]
    assert find_leaks({"subject": list("abab")}, splits) == []
    with pytest.warns(GpuemoWarning, match="Not checked: whether rows overlap"):
        assert find_leaks({"trial": [1, 2, 3, 4]}, splits) == []
    masks = [(np.array([True, False]), np.array([False, True]))]
    assert kinds(find_leaks({"start": [0, 1], "stop": [4, 5]}, masks)) == ["same_moment"]


@parameters
class Learning(BandEntropy):
    def _fit(self, X):
        super()._fit(X)
        self.level_ = np.asarray(X).std()

    def _features(self, X):
        return np.cos(super()._features(X) * self.level_)


class Stranger(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        self.level_ = X.std()
        return self

    def transform(self, X):
        return np.cos(X.std(axis=-1) * self.level_)


@settings
class Learner(Method):
    is_ours: bool = True

    def encoder(self, context):
        return Learning(**context.for_signals) if self.is_ours else Stranger()


@settings
class OwnWay(Learner):
    def encode(self, trial, context):
        return 2 * super().encode(trial, context)


@pytest.mark.parametrize("is_ours", [True, False])
def test_an_encoder_that_learns_never_meets_a_test_row(rng, is_ours):
    trials, protocol = noise(rng, 1, 8), {"name": "trial_split", "train": list(range(6))}
    changed = [*trials[:7], replace(trials[7], data=9 * trials[7].data)]
    first, second = (
        run(Learner(is_ours=is_ours), from_trials(t), protocol) for t in (trials, changed)
    )
    assert_allclose(*(one.predictions.query("trial == '6'").p_a for one in (first, second)))
    assert not first.headline["leaks"]
    own_way = run(OwnWay(is_ours=is_ours), from_trials(trials), protocol)
    assert kinds(own_way.headline["leaks"]) == ["fitted_on_all"]


CONFOUNDS = {
    "rate": lambda t: replace(t, data=np.repeat(t.data, 2, axis=1), sfreq=256),
    "format": lambda t: replace(t, source="a.bdf"),
    "channels": lambda t: t.with_channels(NAMES[:3]),
    "length": lambda t: replace(t, data=t.data[:, :640]),
}


@pytest.mark.parametrize("kind", CONFOUNDS)
def test_classes_that_go_with_the_recording_get_a_caution(rng, kind):
    def cautions(n_people, n_trials, is_changed, protocol="subject_kfold"):
        trials = [
            CONFOUNDS[kind](t) if is_changed(t) else t for t in noise(rng, n_people, n_trials)
        ]
        found = kinds(run("de", from_trials(trials), protocol).headline["cautions"])
        return [one for one in found if one != "label_follows_order"]

    named = [f"{kind}_follows_label"]
    assert cautions(2, 2, lambda t: t.label == "a") == named
    assert cautions(6, 8, lambda t: t.label == "a" and t.subject != "0") == named
    assert cautions(6, 8, lambda t: t.subject in "012") == []
    assert cautions(4, 8, lambda t: t.label == "ab"[int(t.subject) % 2], "trial_kfold") == named


def test_a_class_for_each_session_follows_the_order(rng, tmp_path):
    lines = ["path,subject,session,label"]
    for trial in noise(rng, 4, 2):
        path = write_recording(tmp_path / f"{len(lines)}_raw.fif", trial.data, list(NAMES), 128)
        lines.append(f"{path.name},{trial.subject},{'ab'.index(trial.label)},{trial.label}")
    (tmp_path / "manifest.csv").write_text("\n".join(lines))
    found = run("de", {"name": "manifest", "path": tmp_path}, "subject_kfold")
    assert kinds(found.headline["cautions"]) == ["label_follows_order"]
