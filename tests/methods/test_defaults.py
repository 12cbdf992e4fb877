"""Defaults fit themselves to the data, and say so; a value that the user set never does."""

import json
from pathlib import Path

import pytest

from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.core.declaring import declared
from gpuemo.data import DATASETS, Corpus, Trial, from_trials
from gpuemo.features import MHRA
from gpuemo.methods import METHODS
from gpuemo.pipeline.plan import make_plan
from gpuemo.pipeline.recipe import Recipe
from gpuemo.selection import LassoStability


def corpus(**dataset):
    return Corpus(DATASETS["synthetic"](n_subjects=1, clips_per_class=1, **dataset))


def plan(method, preprocess=None, **dataset):
    return make_plan(corpus(**dataset), Recipe.build(method, preprocess=preprocess))


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    ("sfreq", "duration", "n_channels"), [(64, 2.2, 1), (125, 7, 4), (1000, 1.3, 2)]
)
def test_the_row_table_matches_the_encoding_at_any_rate(name, sfreq, duration, n_channels):
    shape = {"sfreq": sfreq, "duration": duration, "n_channels": n_channels}
    ((_, trial),) = corpus(**shape).trials([0])
    for planned in plan(name, **shape).members:
        prepared = planned.recipe.preprocess.apply(trial)
        encoded = planned.recipe.method.encode(prepared, planned.context)
        assert len(encoded) == (planned.rows.stretch == 0).sum() > 0


def test_windows():
    with pytest.warns(GpuemoWarning, match="4 s, was shortened to the shortest trial, 3 s"):
        assert plan("awrp", duration=3).recipe.method.window == 3
    with pytest.warns(GpuemoWarning, match="the default window of awrp is 15 s"):
        assert plan({"name": "awrp", "n_windows": 72}, duration=20).recipe.method.window == 15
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
        planned = make_plan(Corpus(from_trials(trials)), Recipe.build("rfw_4dcrnn"))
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


def test_a_method_takes_its_estimators_settings_with_their_meanings():
    own, theirs = declared(METHODS["mhra"]), declared(LassoStability)
    assert (own["lasso_runs"], own["bins"]) == (theirs["n_runs"], declared(MHRA)["bins"])
    planned = plan({"name": "mhra", "lasso_runs": 7, "bins": 9})
    mhra, _, lasso, _ = planned.recipe.method.represent(planned.context)
    assert (mhra.bins, lasso.n_runs) == (9, 7)


@pytest.mark.parametrize(
    ("given", "multiple"),
    [({}, 1), ({"recurrence_rate": 0.1}, None), ({"std_multiple": None}, None)],
)
def test_rqas_default_threshold_gives_way_to_any_rule_and_to_an_old_config(given, multiple):
    assert plan({"name": "rqa"} | given).recipe.method.std_multiple == multiple


def test_a_saved_config_keeps_its_settings():
    """model.json holds what a run's config.yaml would, as the first release resolved it."""
    for folder in (Path(__file__).parents[1] / "saved/v1/models").iterdir():
        saved = json.loads((folder / "model.json").read_text())["recipe"]
        again = make_plan(corpus(n_channels=2, duration=8), Recipe.build(**saved)).recipe.describe()
        if folder.name == "rfw_4dcrnn":  # it was off, and None has come to mean the average
            saved["preprocess"]["reference"] = False
        for section in ("method", "classifier", "preprocess"):
            assert saved[section].items() <= again[section].items()


def test_only_a_saved_config_keeps_rfw_from_the_average_reference():
    model = Path(__file__).parents[1] / "saved/v1/models/rfw_4dcrnn/model.json"
    saved = json.loads(model.read_text())["recipe"]["preprocess"]
    assert plan("rfw_4dcrnn", saved).recipe.preprocess.reference is False
    assert plan("rfw_4dcrnn").recipe.preprocess.reference == "average"
