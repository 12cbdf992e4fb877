"""Each paper's preset from end to end, made small, and each method's defaults on each headset."""

import numpy as np
import pytest

import gpuemo
from gpuemo.cli import main
from gpuemo.data import DATASETS
from gpuemo.evaluation import load_run
from tests.cli.test_configs import EXPERIMENTS
from tests.product.sizes import PRESETS, shrink
from tests.quick import each_method

pytestmark = pytest.mark.slow


@pytest.mark.xdist_group("umap")
@pytest.mark.parametrize("name", [one for one in EXPERIMENTS if one in PRESETS])
def test_a_preset_runs_its_papers_protocol_and_an_honest_one(name, downloads, tmp_path, capsys):
    folder, small = PRESETS[name]
    assert (
        main(
            [
                "evaluate",
                f"experiment={name}",
                f"dataset.path={downloads / folder}",
                f"output={tmp_path}",
                *small.split(),
            ]
        )
        == 0
    )
    run = load_run(tmp_path)
    assert run.headline["leaks"] == []
    assert bool(run.results["evaluations"][0]["leaks"]) == (name != "spsp_deap")
    assert "published" in capsys.readouterr().out


@pytest.mark.xdist_group("umap")
@pytest.mark.parametrize("name", [one for one in EXPERIMENTS if one not in PRESETS])
def test_a_preset_for_new_people_is_scored_saved_and_used(name, tmp_path):
    small = shrink(["evaluate", f"experiment={name}", "dataset.n_channels=4"])[1:]
    assert main(["evaluate", *small, "controls=[eyes]", f"output={tmp_path / 'run'}"]) == 0
    assert load_run(tmp_path / "run").headline["held_out"] == "people"
    assert main(["train", *small, f"output={tmp_path / 'model'}"]) == 0
    trials = DATASETS["synthetic"](n_channels=4).load("09")
    answers = gpuemo.load_model(tmp_path / "model").calibrate(trials).predict(trials[0])
    np.testing.assert_allclose(answers.p_calm + answers.p_tense, 1)


@each_method
@pytest.mark.parametrize(("n_channels", "sfreq"), [(4, 256), (14, 128), (64, 160)])
def test_the_defaults_run_on_any_headset(name, n_channels, sfreq):
    dataset = DATASETS["synthetic"](
        n_channels=n_channels, sfreq=sfreq, n_subjects=2, clips_per_class=1, duration=5
    )
    predictions = gpuemo.train(name, dataset).predict(dataset.load("03")[0])
    np.testing.assert_allclose(predictions.p_calm + predictions.p_tense, 1)
