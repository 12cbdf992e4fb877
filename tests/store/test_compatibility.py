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

SAVED = Path(__file__).parents[1] / "saved"
#: A folder for each format of models, and for each release that added kinds of model to one.
VERSIONS = sorted(path.parent for path in SAVED.glob("*/expected.json"))
MODELS = [folder for version in VERSIONS for folder in sorted(version.glob("models/*"))]
RUNS = sorted(SAVED.glob("*/run"))


def expected(version):
    return json.loads((version / "expected.json").read_text())


def test_every_format_version_has_a_sample():
    for pattern, newest in (("*/models/*/model.json", model), ("*/run/results.json", runs)):
        kept = {json.loads(file.read_text())["format_version"] for file in SAVED.glob(pattern)}
        assert kept == set(range(1, newest.FORMAT_VERSION + 1))


@pytest.mark.parametrize("folder", MODELS, ids=lambda path: f"{path.parents[1].name}-{path.name}")
def test_a_saved_model_still_predicts_the_same(folder, tmp_path):
    version, trust = folder.parents[1], folder.name.startswith("own")
    trial = Trial(np.load(version / "signal.npy"), 128, ("F3", "F4"))
    opened = gpuemo.load_model(folder, backend="cpu", trust=trust)
    opened.save(tmp_path)  # in today's format
    for one in (opened, gpuemo.load_model(tmp_path, backend="cpu", trust=trust)):
        assert one.predict(trial).p_calm.tolist() == pytest.approx(
            expected(version)["p_calm"][folder.name], abs=1e-4
        )


def test_the_4dcrnn_still_takes_its_saved_weights():
    weights = CRNN4D(max_epochs=1, patience=None).fit(np.eye(2)[:, None], [0, 1]).weights_
    assert {name: list(values.shape) for name, values in weights.items()} == expected(VERSIONS[-1])[
        "crnn4d"
    ]


@pytest.mark.parametrize("folder", RUNS, ids=lambda path: path.parent.name)
def test_a_saved_run_still_opens_whole(folder):
    run = load_run(folder)
    rows = run.predictions.query("protocol == 'subject_kfold'")
    assert run.headline["window"]["accuracy"] == np.mean(rows.label == rows.predicted)
    assert run.results["verdict"] in run_page(run)
    assert compare_runs([run, run]).scores.index.tolist() == ["01", "02"]
