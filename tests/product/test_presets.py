"""Each paper's preset from end to end, made small, and each method's defaults on each headset."""

import numpy as np
import pytest

import gpuemo
from gpuemo.cli import main
from gpuemo.data import DATASETS
from gpuemo.evaluation import load_run
from tests.cli.test_configs import EXPERIMENTS
from tests.product.sizes import PRESETS
from tests.quick import each_method

pytestmark = pytest.mark.slow


@pytest.mark.xdist_group("umap")
@pytest.mark.parametrize("name", EXPERIMENTS)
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


@each_method
@pytest.mark.parametrize(("n_channels", "sfreq"), [(4, 256), (14, 128), (64, 160)])
def test_the_defaults_run_on_any_headset(name, n_channels, sfreq):
    dataset = DATASETS["synthetic"](
        n_channels=n_channels, sfreq=sfreq, n_subjects=2, clips_per_class=1, duration=5
    )
    predictions = gpuemo.train(name, dataset).predict(dataset.load("03")[0])
    np.testing.assert_allclose(predictions.p_calm + predictions.p_tense, 1)
