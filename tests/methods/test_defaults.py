"""Defaults fit themselves to the data, and say so; a value that the user set never does."""

import pytest

from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.data import DATASETS, Corpus, Trial, from_trials
from gpuemo.methods import METHODS
from gpuemo.pipeline.plan import Plan
from gpuemo.pipeline.recipe import Recipe


def plan(method, preprocess=None, **dataset):
    corpus = Corpus(DATASETS["synthetic"](n_subjects=1, clips_per_class=1, **dataset))
    return Plan(corpus, Recipe.build(method, preprocess=preprocess))


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    ("sfreq", "duration", "n_channels"), [(64, 2.2, 1), (125, 7, 4), (1000, 1.3, 2)]
)
def test_the_row_table_matches_the_encoding_at_any_rate(name, sfreq, duration, n_channels):
    planned = plan(name, sfreq=sfreq, duration=duration, n_channels=n_channels)
    ((_, trial),) = planned.corpus.trials([0])
    encoded = planned.recipe.method.encode(planned.recipe.preprocess.apply(trial), planned.context)
    assert len(encoded) == (planned.rows.stretch == 0).sum() > 0


def test_windows():
    with pytest.warns(GpuemoWarning, match="15 s, was shortened to the shortest trial, 6 s"):
        assert plan("awrp", duration=6).recipe.method.window == 6
    with pytest.raises(GpuemoError, match="longer than every trial"):
        plan({"name": "awrp", "window": 15}, duration=6)
    assert (
        plan(
            {"name": "de", "window": 2, "step": 1.5}, {"crop": [1, None]}, duration=6
        ).rows.start.tolist()
        == [1, 2.5, 4] * 2
    )


def test_filters():
    with pytest.warns(GpuemoWarning, match="ends at 57.6 Hz"):
        plan("topology")
    assert plan("topology", {"bandpass": False, "notch": False}).recipe.preprocess.bandpass is False
    assert plan("topology", sfreq=500).context.sfreq == 200


def test_baselines_are_subtracted_where_they_exist(rng):
    signal = rng.normal(size=(1, 768))
    trials = [Trial(2 * signal, 128, ("Cz",), baseline=signal, passband=(4, 45))]
    with pytest.warns(GpuemoWarning, match="leaves little in delta"):
        planned = Plan(Corpus(from_trials(trials)), Recipe.build("rfw_4dcrnn"))
    entropy = planned.recipe.method.encode(trials[0], planned.context)[..., 7::16]
    assert entropy.mean(axis=(0, 1)) == pytest.approx([0.693147] * 4, abs=1e-4)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("awpr", "Did you mean 'awrp'"),
        ({"name": "de", "windw": 2}, "Did you mean 'window'"),
        ({"name": "de", "window": "x"}, "must be a number or trial or null"),
    ],
)
def test_typos(method, message):
    with pytest.raises(GpuemoError, match=message):
        Recipe.build(method)


@pytest.mark.parametrize("name", METHODS)
def test_a_method_and_its_estimators_have_the_same_defaults(name):
    planned = plan(name, n_channels=12)
    method, context = planned.recipe.method, planned.context
    for estimator in (method.encoder(context), *method.represent(context)):
        own, defaults = vars(METHODS[name]()), type(estimator)().get_params()
        shared = [key for key in defaults if own.get(key) is not None]
        assert {key: own[key] for key in shared} == {key: defaults[key] for key in shared}
