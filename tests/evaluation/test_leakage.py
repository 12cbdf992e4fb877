"""The promises of the whole evaluation, for every method."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpuemo
from gpuemo import GpuemoError, methods
from gpuemo.data import DATASETS, Corpus, from_trials
from gpuemo.evaluation import TrialKFold, compare_runs
from gpuemo.evaluation.design import make_design
from gpuemo.pipeline.encoding import encode, tuned
from gpuemo.pipeline.fitting import Fit, represent, train_classifier
from gpuemo.pipeline.plan import make_plan
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.cache import Cache
from gpuemo.store.estimators import save_estimators
from tests.quick import METHODS, TINY, each_method, recipe

NO_EFFECT = {
    "name": "synthetic",
    "effect": 0,
    "signature": 3,
    "n_subjects": 2,
    "clips_per_class": 6,
    "n_channels": 4,
    "duration": 20,
}
HALVES = [{"name": name, "k": 2, "scope": "pooled"} for name in ("trial_kfold", "window_kfold")]


def synthetic_trials(**settings):
    dataset = DATASETS["synthetic"](**{k: v for k, v in (TINY | settings).items() if k != "name"})
    return [trial for subject in dataset.chosen_subjects() for trial in dataset.load(subject)]


def test_every_method_is_covered():
    assert set(METHODS) == set(methods.METHODS)


@each_method
def test_no_effect_is_chance_unless_windows_are_shuffled(name):
    held_out, shuffled = gpuemo.evaluate(
        dataset=NO_EFFECT, protocol=HALVES, baselines=[], **recipe(name)
    ).results["evaluations"]
    assert held_out["leaks"] == []
    # With 24 trials, guessing stays within this of a half 99 times in 100.
    assert held_out["trial"]["balanced_accuracy"] == pytest.approx(0.5, abs=0.27)
    if name == "spsp":  # whole trials: there are no windows to shuffle
        assert shuffled["leaks"] == []
    else:
        assert shuffled["leaks"][0]["kind"] == "same_trial"
        assert shuffled["window"]["auc"] > max(0.6, held_out["window"]["auc"])


@pytest.mark.parametrize(
    "protocol", ["trial_kfold", "leave_one_subject_out", "subject_kfold", "subject_and_stimulus"]
)
def test_no_effect_is_chance_under_each_leak_free_protocol(protocol):
    run = gpuemo.evaluate("de", NO_EFFECT | {"n_subjects": 6, "duration": 8}, protocol)
    assert run.headline["trial"]["balanced_accuracy"] == pytest.approx(0.5, abs=0.15)
    assert "not clearly above chance" in run.results["verdict"]


@each_method
def test_test_labels_and_signals_change_nothing_that_is_fitted(name, tmp_path):
    def fitted(trials, folder):
        folder.mkdir()
        settings = recipe(name)
        settings["method"] |= {
            "topology": {"delay": "auto"},
            "spsp": {"n_symbols": "auto", "partition": "uniform"},
        }.get(name, {})
        corpus, cache = Corpus(from_trials(trials)), Cache(None)
        for plan in make_plan(corpus, Recipe.build(**settings)).members:
            train, test = (np.flatnonzero(plan.rows.subject == one) for one in ("01", "02"))
            plan = tuned(corpus, plan, plan.rows, train, cache)
            fit = Fit(plan, plan.rows, train, test, train)
            represented = represent(fit, encode(corpus, [plan], cache)[plan.features_key], cache)
            classifier = train_classifier(fit, represented)
            save_estimators([represented.steps, classifier], folder)
            yield (
                plan.recipe.method,
                (folder / "arrays.safetensors").read_bytes(),
                classifier.predict_proba(represented.features[train]).tolist(),
            )

    trials = synthetic_trials()
    flipped = {"calm": "tense", "tense": "calm"}
    changed = [
        replace(t, data=1000 * t.data[::-1] ** 3, label=flipped[t.label])
        if t.subject == "02"
        else t
        for t in trials
    ]
    assert list(fitted(trials, tmp_path / "a")) == list(fitted(changed, tmp_path / "b"))


def test_fitting_on_everything_is_flagged_and_really_differs():
    honest, leaky = (
        gpuemo.evaluate("de", TINY, "leave_one_subject_out", fit_scope=scope)
        for scope in ("train", "all")
    )
    assert [leak["kind"] for leak in leaky.headline["leaks"]] == ["fitted_on_all"]
    assert not np.allclose(honest.predictions.p_calm, leaky.predictions.p_calm)
    assert "Every protocol in this run leaks" in leaky.results["verdict"]


def test_channels_as_rows_leak_even_with_one_window_a_trial():
    settings = recipe("awrp")
    settings["method"] |= {"window": "trial"}
    run = gpuemo.evaluate(dataset=TINY, protocol=HALVES[1] | {"channel_rows": True}, **settings)
    assert run.predictions.groupby("channel").size().to_dict() == {"F3": 8, "F4": 8}
    assert run.headline["leaks"][0]["kind"] == "same_trial"


def test_templates_recognise_clips_in_unseen_people_and_not_noise():
    def accuracy(envelope):
        dataset = {
            "name": "synthetic",
            "effect": 0,
            "envelope": envelope,
            "clips_per_class": 1,
            "n_classes": 4,
            "n_subjects": 10,
        }
        return gpuemo.evaluate("spsp", dataset, "leave_one_subject_out").headline

    clips = accuracy(1)
    assert clips["trial"]["accuracy"] == clips["baselines"]["stimulus"]["trial"]["accuracy"] == 1
    assert accuracy(0)["trial"]["accuracy"] == pytest.approx(0.25, abs=0.18)


def test_unequal_trials_are_an_error_for_templates_unless_cropped():
    trials = synthetic_trials()
    dataset = from_trials([replace(trials[0], data=trials[0].data[:, :512]), *trials[1:]])
    with pytest.raises(GpuemoError, match="last from 4 to 8 s"):
        gpuemo.evaluate("spsp", dataset)
    assert set(
        gpuemo.evaluate("spsp", dataset, TrialKFold(equal_lengths=True)).predictions.stop
    ) == {4}


def test_the_permutation_test_tells_an_effect_from_none():
    def p_value(effect):
        dataset = TINY | {"effect": effect, "clips_per_class": 6}
        return gpuemo.evaluate("de", dataset, "subject_kfold", permutations=19).headline[
            "permutation_test"
        ]["p_value"]

    assert p_value(3) == 1 / 20
    assert p_value(0) > 0.1


def test_validation_never_meets_the_test_rows():
    corpus = Corpus(DATASETS["synthetic"](n_subjects=2, n_channels=1))
    validation, test = (
        make_design(corpus, Recipe.build("de"), TrialKFold(), split).folds
        for split in ("validation", "test")
    )
    seen = np.concatenate([rows for fold in validation for rows in fold[:2]])
    assert set(seen) == set(np.concatenate([fold.train for fold in test]))
    assert not set(seen) & set(np.concatenate([fold.test for fold in test]))


def test_subject_normalisation_removes_a_persons_gain():
    def probabilities(gain):
        trials = [
            replace(t, data=t.data * gain) if t.subject == "02" else t for t in synthetic_trials()
        ]
        return gpuemo.evaluate(
            "de", from_trials(trials), "subject_kfold", normalize="subject"
        ).predictions.p_calm

    assert_allclose(probabilities(50), probabilities(1), atol=1e-4)


def test_numeric_labels_and_a_fold_that_lacks_a_class():
    trials = [replace(t, label={"calm": -1, "tense": 0}[t.label]) for t in synthetic_trials()]
    run = gpuemo.evaluate(
        "de", from_trials([replace(trials[0], label=1), *trials[1:]]), "leave_one_subject_out"
    )
    assert set(run.results["classes"]) == {"-1", "0", "1"}
    assert not run.predictions.query("subject == '01'").p_1.any()


def test_the_group_by_emotion_task():
    trials = [replace(t, group="xy"[int(t.subject) % 2]) for t in synthetic_trials(n_subjects=4)]
    run = gpuemo.evaluate(
        dataset=replace(from_trials(trials), label_by_group=True),
        protocol="subject_kfold",
        **recipe("de"),
    )
    assert run.results["classes"] == ["x/calm", "x/tense", "y/calm", "y/tense"]


def test_the_same_seed_gives_the_same_predictions():
    first, again, other = (
        gpuemo.evaluate(
            dataset=TINY, protocol="subject_kfold", seed=seed, cache=False, **recipe("awrp")
        )
        for seed in (1, 1, 2)
    )
    assert_array_equal(first.predictions, again.predictions)
    assert set(first.predictions.p_calm) != set(other.predictions.p_calm)


def test_only_runs_on_the_same_data_and_protocol_are_paired():
    run = gpuemo.evaluate("de", TINY, "subject_kfold")
    assert list(compare_runs([run, gpuemo.evaluate("rqa", TINY, "subject_kfold")]).scores) == [
        "de",
        "rqa",
    ]
    for other, message in (
        (gpuemo.evaluate("de", TINY | {"seed": 1}, "subject_kfold"), "different data"),
        (gpuemo.evaluate("de", TINY, "trial_kfold"), "share no protocol"),
        (
            gpuemo.evaluate("de", TINY, {"name": "subject_kfold", "repeats": 2}),
            "different settings",
        ),
    ):
        with pytest.raises(GpuemoError, match=message):
            compare_runs([run, other])


def test_band_entropy_matches_the_known_figure_on_real_eeg(recordings):
    run = gpuemo.evaluate(
        "de", {"name": "manifest", "path": recordings / "eegmmidb"}, "leave_one_subject_out"
    )
    assert run.headline["window"]["balanced_accuracy"] == pytest.approx(0.83, abs=0.02)
