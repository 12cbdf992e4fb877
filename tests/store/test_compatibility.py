import json
from pathlib import Path

import numpy as np
import pytest

import gpuemo
from gpuemo.data import Trial
from gpuemo.evaluation import compare_runs, load_run
from gpuemo.models import CRNN4D
from gpuemo.pipeline import model
from gpuemo.report.pages import run_page
from gpuemo.store import runs

VERSIONS = sorted((Path(__file__).parents[1] / "saved").glob("v*"))
MODELS = [folder for version in VERSIONS for folder in sorted(version.glob("models/*"))]


def expected(version):
    return json.loads((version / "expected.json").read_text())


def test_every_format_version_has_a_sample():
    for file, newest in (("models/de/model.json", model), ("run/results.json", runs)):
        kept = {json.loads((version / file).read_text())["format_version"] for version in VERSIONS}
        assert kept == set(range(1, newest.FORMAT_VERSION + 1))


@pytest.mark.parametrize("folder", MODELS, ids=lambda path: f"{path.parents[1].name}-{path.name}")
def test_a_saved_model_still_predicts_the_same(folder):
    version = folder.parents[1]
    found = gpuemo.load_model(folder, backend="cpu").predict(
        Trial(np.load(version / "signal.npy"), 128, ("F3", "F4"))
    )
    assert found.p_calm.tolist() == pytest.approx(
        expected(version)["p_calm"][folder.name], abs=1e-4
    )


def test_the_4dcrnn_still_takes_its_saved_weights():
    weights = CRNN4D(max_epochs=1, patience=None).fit(np.eye(2)[:, None], [0, 1]).weights_
    assert {name: list(values.shape) for name, values in weights.items()} == expected(VERSIONS[-1])[
        "crnn4d"
    ]


@pytest.mark.parametrize("version", VERSIONS, ids=lambda path: path.name)
def test_a_saved_run_still_opens_whole(version):
    run = load_run(version / "run")
    rows = run.predictions.query("protocol == 'subject_kfold'")
    assert run.headline["window"]["accuracy"] == np.mean(rows.label == rows.predicted)
    assert run.results["verdict"] in run_page(run)
    assert compare_runs([run, run]).scores.index.tolist() == ["01", "02"]
