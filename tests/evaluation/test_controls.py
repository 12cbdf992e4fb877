"""Controls, on data in which it is known what tells the classes apart."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kurtosis

import gpuemo
from gpuemo import GpuemoError
from gpuemo.core.declaring import settings
from gpuemo.data import DATASETS, Trial, from_trials, sites
from gpuemo.data.channels import CAPS, mirrored
from gpuemo.evaluation import load_run
from gpuemo.evaluation.verdict import _of_control
from gpuemo.methods import METHODS
from tests.emulator.device import emulated_gpu
from tests.quick import TINY, each_method, recipe

CHAOS = {"name": "synthetic", "difference": "dynamics", "n_subjects": 8, "clips_per_class": 6}
PEOPLE = {"protocol": {"name": "subject_kfold", "k": 2}, "normalize": "subject", "baselines": []}
EVERY = ["surrogate", "eyes", "muscle", "central"]


def per_window(entry):
    return entry["window"]["balanced_accuracy"]


def noise_with(site, hertz, channels=("Fp1", "Fp2", "T7", "T8", "Cz", "Pz"), sfreq=128):
    """One class has a rhythm at one site."""
    rng, times = np.random.default_rng(0), np.arange(8 * sfreq) / sfreq
    return from_trials(
        Trial(
            rng.normal(0, 10, (len(channels), len(times)))
            + np.outer(np.equal(channels, site), 6 * (n % 2) * np.sin(2 * np.pi * hertz * times)),
            sfreq,
            channels,
            "ab"[n % 2],
            subject=str(n // 8),
        )
        for n in range(64)
    )


@pytest.mark.parametrize(
    ("site", "hertz", "culprit"),
    [("Fp1", 2.5, "eyes"), ("T7", 38, "muscle"), ("Pz", 10, "central")],
)
def test_only_the_control_that_holds_the_effect_finds_it(site, hertz, culprit, tmp_path):
    gpuemo.evaluate(
        "covariance", noise_with(site, hertz), controls=EVERY, output=tmp_path, **PEOPLE
    )
    run = load_run(tmp_path)
    controls = run.headline["controls"]
    assert [name for name in EVERY if controls[name]["above_chance"]] == ["surrogate", culprit]
    assert site in controls[culprit]["sites"]
    assert controls["surrogate"]["window"] == run.headline["window"]  # covariances are kept
    assert "no clear loss" in run.results["verdict"]
    assert run.results["verdict"].count("not clearly above chance") == 2
    assert run.results["config"]["controls"] == EVERY
    assert "Controls" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("channels", "sfreq", "steps", "notes"),
    [
        (("TP9", "AF7", "AF8", "TP10"), 128, None, {"central": "no channel"}),
        (("a", "b"), 128, None, dict.fromkeys(EVERY[1:], "no channel")),
        (("Fp1", "T7", "Cz"), 64, None, {"muscle": "it needs 30–45 Hz"}),
        (("Fp1", "T7", "Cz"), 128, {"bandpass": [4, 45]}, {"eyes": "has only 4–45 Hz"}),
    ],
)
def test_a_control_that_cannot_be_had_says_why(channels, sfreq, steps, notes, tmp_path):
    data = noise_with("", 1, channels, sfreq)
    run = gpuemo.evaluate("de", data, controls=EVERY, preprocess=steps, output=tmp_path, **PEOPLE)
    found = {name: own["note"] for name, own in run.headline["controls"].items() if "note" in own}
    assert found.keys() == notes.keys()
    assert all(notes[name] in found[name] in run.results["verdict"] for name in notes)


@pytest.mark.parametrize("cap", ["deap", "seed", "sam40", "emotiv"])
def test_sites_are_chosen_alike_on_both_sides(cap):
    eyes, rim, inner = (f(CAPS[cap]) for f in (sites.near_the_eyes, sites.on_the_rim, sites.inner))
    assert all({*map(mirrored, own)} == {*own} for own in (eyes, rim, inner))
    assert {"Fp1", "AF3"} & {*eyes}
    assert {"T7", "O1"} <= {*rim}
    assert not {*inner} & {*eyes, *rim}


def test_spectra_cannot_see_the_positive_control_and_recurrence_can():
    rivals = PEOPLE | {"baselines": ["de", "covariance"]}
    run = gpuemo.evaluate("rqa", CHAOS, controls=["surrogate"], **rivals)
    assert per_window(run.headline) > 0.85
    assert per_window(run.headline["controls"]["surrogate"]) < 0.6
    for baseline in run.headline["baselines"].values():
        assert not baseline["above_chance"]
        assert per_window(baseline) < 0.6
    assert "so it uses more than the spectra" in run.results["verdict"]


@pytest.mark.slow
@pytest.mark.xdist_group("umap")
@pytest.mark.parametrize(
    ("method", "classifier"),
    [
        ("joint_recurrence", None),
        ({"name": "spsp", "variant": "words"}, None),
        ("topology", None),
        ("awrp", None),
        ({"name": "mhra", "n_points": 2000, "population": 100}, None),
        ({"name": "rfw_4dcrnn", "n_weights": 3}, {"max_epochs": 3, "batch_size": 16}),
    ],
    ids=lambda given: given["name"] if isinstance(given, dict) and "name" in given else "",
)
def test_each_method_sees_what_it_was_built_to_see(method, classifier):
    run = gpuemo.evaluate(method, CHAOS, classifier=classifier, **PEOPLE)
    assert run.headline["above_chance"]
    assert per_window(run.headline) > 0.7


@settings
class ByTrial(METHODS["de"]):
    def encode(self, trial, context):
        return kurtosis(self.windows(context.sfreq).cut(trial.data), axis=-1)


@pytest.mark.parametrize("method", [lambda x: kurtosis(x, axis=-1), ByTrial(step=2)])
def test_a_users_own_method_gets_surrogates_too(method):
    run = gpuemo.evaluate(method, CHAOS, controls=["surrogate"], **PEOPLE)
    control = run.headline["controls"]["surrogate"]
    assert per_window(run.headline) > 0.75 > 0.6 > per_window(control)
    assert control["window"]["n"] == run.headline["window"]["n"]


@each_method
def test_surrogates_change_every_method_but_covariances(name):
    from gpuemo.data import Corpus
    from gpuemo.pipeline.encoding import encode_trials
    from gpuemo.pipeline.plan import make_plan
    from gpuemo.pipeline.recipe import Recipe

    dataset = DATASETS["synthetic"](**{k: v for k, v in TINY.items() if k != "name"})
    plan = make_plan(Corpus(dataset), Recipe.build(**recipe(name))).members[-1]
    trials = dataset.load("01")

    def encoded(trials, seed, recipe=plan.recipe, context=plan.context):
        return [one.values["features"] for one in encode_trials(recipe, context, trials, seed)]

    plain, made = encoded(trials, None), encoded(trials, 0)
    assert np.allclose(plain, made, atol=1e-3) == (plan.recipe.title == "covariance")
    assert_allclose(encoded(trials[1:2], 0)[0], made[1], atol=1e-5)  # in any batch
    if name in ("de", "joint_recurrence"):
        assert not np.allclose(encoded(trials, 1), made, atol=1e-3)
        with emulated_gpu():
            on_gpu = make_plan(Corpus(dataset), Recipe.build(**recipe(name), backend="cuda"))
            found = encoded(trials[:1], 0, on_gpu.recipe, on_gpu.context)
        assert_allclose(found[0], made[0], rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "lead", "own", "method", "words"),
    [
        ("surrogate", [-0.04, 0.09], True, True, "a loss of up to 9 points is possible"),
        ("surrogate", [0.04, 0.2], False, True, "a loss of 4 to 20 points"),
        ("surrogate", [0.04, 0.2], False, False, "no clear effect that they could have removed"),
        ("eyes", [0.04, 0.2], True, True, "the eyes may give part of the score"),
        ("eyes", [-0.04, 0.2], True, True, "the eyes may give much of the score"),
        ("eyes", [-0.04, 0.2], True, False, "even where the method"),
        ("muscle", [0.04, 0.2], False, True, "it may be up to 70 %"),
    ],
)
def test_a_sentence_claims_no_more_than_its_intervals(name, lead, own, method, words):
    trial = {"balanced_accuracy": 0.6, "intervals": {"balanced_accuracy": [0.5, 0.7]}}
    entry = {
        "trial": trial,
        "lead_interval": lead,
        "above_chance": own,
        "sites": "a",
        "band": [1, 4],
    }
    assert words in _of_control(name, entry, method)


def test_refusals():
    with pytest.raises(GpuemoError, match="Did you mean"):
        gpuemo.evaluate(controls=["eye"])
    with pytest.raises(GpuemoError, match="has two classes"):
        gpuemo.evaluate(dataset=CHAOS | {"n_classes": 3})


def test_the_eyes_alone_give_much_of_sam40s_score(recordings):
    dataset = {"name": "manifest", "path": recordings / "sam40" / "manifest.csv"}
    options = PEOPLE | {"protocol": {"name": "subject_kfold", "k": 4}}
    eyes = gpuemo.evaluate("de", dataset, controls=["eyes"], **options).headline["controls"]["eyes"]
    assert 0.75 < eyes["trial"]["balanced_accuracy"] < 0.9
