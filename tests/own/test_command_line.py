"""`_target_`, from a file beside the data."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import gpuemo
from gpuemo.cli import main
from gpuemo.data import DATASETS
from tests import own_models
from tests.files import write_recording

DATA = ["dataset=manifest", "dataset.path=study/manifest.csv"]
RUN = [*DATA, "baselines=[]", "output=run"]


@pytest.fixture(autouse=True)
def _study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    shutil.copy(own_models.__file__, "study/mine.py")
    source, lines = DATASETS["synthetic"](n_channels=2, clips_per_class=2, duration=8), []
    for trial in (one for subject in ("01", "02", "03") for one in source.load(subject)):
        name = f"{trial.subject}_{trial.trial}_raw.fif"
        write_recording(Path("study", name), trial.data, list(trial.channels), 128)
        lines.append(f"{name},{trial.subject},{trial.label}")
    Path("study/manifest.csv").write_text("\n".join(["path,subject,label", *lines]))
    yield
    sys.modules.pop("mine", None)


def results():
    return json.loads(Path("run/results.json").read_text())


@pytest.mark.parametrize(
    ("arguments", "in_python"),
    [
        (["method._target_=mine.riemann", "method.C=0.1"], {"method": own_models.riemann(0.1)}),
        (
            ["+method._target_=mine.log_variance", "+method.power=2", "method.window=2"],
            {"method": {"model": lambda x: own_models.log_variance(x, 2), "window": 2}},
        ),
        (
            ["method._target_=gpuemo.methods.from_function", "method.function=mine.log_variance"],
            {"method": own_models.log_variance},
        ),
        (
            ["method._target_=mine.Net", "classifier.max_epochs=2"],
            {"method": own_models.Net, "classifier": {"max_epochs": 2}},
        ),
        (["method={_target_:mine.Alpha,low:7}"], {"method": own_models.Alpha(low=7)}),
        (["classifier._target_=mine.Centroids"], {"classifier": own_models.Centroids()}),
        (
            ["protocol._target_=sklearn.model_selection.GroupKFold", "protocol.n_splits=3"],
            {"protocol": "leave_one_subject_out"},
        ),
        (
            ["method=fusion", "method.members=[de,{_target_:mine.riemann}]"],
            {"method": {"name": "fusion", "members": ["de", own_models.riemann()]}},
        ),
    ],
)
def test_a_target_gives_what_its_object_gives_in_python(arguments, in_python):
    assert main(["evaluate", *arguments, *RUN]) == 0
    run = gpuemo.evaluate(dataset={"name": "manifest", "path": "study"}, baselines=[], **in_python)
    assert results()["evaluations"][0]["window"]["auc"] == pytest.approx(
        run.headline["window"]["auc"]
    )


def test_a_config_file_and_a_baseline():
    Path("study/conf/method").mkdir(parents=True)
    Path("study/conf/method/mine.yaml").write_text("_target_: mine.riemann\nC: 1.0\n")
    arguments = ["method=mine", "method.C=2", *RUN, "baselines=[de,{_target_:mine.log_variance}]"]
    assert main(["evaluate", "--config-dir", "study/conf", *arguments]) == 0
    assert results()["config"]["classifier"]["logisticregression__C"] == 2
    assert list(results()["evaluations"][0]["baselines"]) == ["de", "log_variance"]


def test_a_sweep_shows_the_users_settings():
    assert main(["evaluate", "-m", "method._target_=mine.riemann", "method.C=0.01,10", *RUN]) == 0
    table = pd.read_csv("run/runs.csv")
    assert list(table.columns[2:4]) == ["method.C", "protocol"]
    assert sorted(table["method.C"]) == [0.01, 10]


def test_train_and_predict(capsys):
    assert main(["train", "method._target_=mine.log_variance", *DATA, "output=model"]) == 0
    sys.modules.pop("mine")
    predict = ["predict", "model=model", "input=study/01_1_raw.fif"]
    assert main(predict) == 1
    assert "'trust=[mine.log_variance]'" in capsys.readouterr().err
    assert "mine" not in sys.modules
    assert main([*predict, "trust=[mine.log_variance]"]) == 0
    assert len(pd.read_csv("predictions.csv")) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["method._target_=yours.model"], "needs yours.py"),
        (["method._target_=mine.rieman"], "cannot be found"),
        (["method._target_=study/mine.py"], "must be like mine.model"),
        (["method._target_=mine.riemann", "method.c=1"], "A setting of mine.riemann"),
    ],
)
def test_a_wrong_target_gets_one_line(arguments, message, capsys):
    assert main(["evaluate", *arguments, *RUN]) == 1
    assert message in capsys.readouterr().err


def test_an_error_in_the_users_file_keeps_its_traceback():
    Path("study/mine.py").write_text("def model():\n    return 1 / 0\n")
    with pytest.raises(ZeroDivisionError, match=r"making the method mine\.model"):
        main(["evaluate", "method._target_=mine.model", *RUN])
