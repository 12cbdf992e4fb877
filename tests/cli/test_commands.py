import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

from gpuemo import diagnostics, evaluate
from gpuemo.backend import cuda
from gpuemo.cli import COMMANDS, main
from gpuemo.core.paths import PACKAGE
from gpuemo.core.settings import plain
from gpuemo.data import DATASETS
from tests import lookalikes
from tests.commands import TINY
from tests.files import write_recording


@pytest.fixture
def gpuemo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        code = main(list(arguments))
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed.err if status else printed.out

    return run


def imported_by(script, *modules):
    report = f"import sys; print([name for name in {modules} if name in sys.modules])"
    return subprocess.check_output([sys.executable, "-c", f"{script}; {report}"], text=True)


def test_help_loads_nothing_heavy():
    script = "from gpuemo.cli import main; main(['--help'])"
    printed = imported_by(script, "numpy", "torch", "hydra")
    assert printed.endswith("[]\n")
    assert all(command in printed for command in COMMANDS)


def test_inspecting_a_file_loads_only_what_reads_it(tmp_path):
    file = write_recording(tmp_path / "a.edf", 10 * np.eye(2, 256), ["Fz", "Cz"], 128)
    script = f"from gpuemo.cli import main; main(['inspect', {str(file)!r}])"
    assert imported_by(script, "hydra", "sklearn", "scipy.signal", "scipy.stats").endswith("[]\n")


def test_the_api_loads_heavy_libraries_only_when_used():
    heavy = ("torch", "xgboost", "umap", "mne", "matplotlib", "cupy", "skops")
    assert imported_by("import gpuemo.api", *heavy) == "[]\n"


def test_only_the_back_end_names_cupy_or_cuml():
    """They are imported by name at run time, where import-linter cannot see it."""
    pattern = re.compile(r"""(import |from |import_module\(["'])(cupy|cuml)""")
    assert {
        path.parent.name for path in PACKAGE.rglob("*.py") if pattern.search(path.read_text())
    } == {"backend"}


def test_evaluate_and_compare(gpuemo, tmp_path):
    printed = gpuemo(
        "evaluate",
        *TINY,
        "protocol=[subject_kfold,window_kfold]",
        "protocol.k=2",
        "output=my run (é)",
    )
    assert "leak in window_kfold" in printed
    assert "caution in subject_kfold" in printed
    folder = tmp_path / "my run (é)"
    assert {path.name for path in folder.iterdir()} == {
        "config.yaml",
        "predictions.csv",
        "report.html",
        "results.json",
    }
    results = json.loads((folder / "results.json").read_text())
    first = results["evaluations"][0]
    rows = pd.read_csv(folder / "predictions.csv").query("protocol == 'subject_kfold'")
    assert (results["format_version"], first["leaks"], set(first["baselines"])) == (
        1,
        [],
        {"majority", "stimulus", "covariance"},
    )
    assert first["window"]["accuracy"] == np.mean(rows.label == rows.predicted)
    again = evaluate(**yaml.safe_load((folder / "config.yaml").read_text()))
    assert plain(again.results["evaluations"]) == results["evaluations"]
    assert "already exists" in gpuemo("evaluate", f"output={folder}", status=1)

    gpuemo(
        "evaluate",
        *TINY,
        "method=spsp",
        "method.variant=words",
        "classifier.C=0.1",
        "protocol=subject_kfold",
        "protocol.k=2",
        "output=b",
    )
    assert "de − spsp" in gpuemo("compare", str(folder), "b", "output=both")
    assert (tmp_path / "both" / "comparison.html").exists()


def test_train_predict_extract_inspect_and_cache(gpuemo, tmp_path):
    trial = DATASETS["synthetic"](n_channels=2).load("06")[0]
    write_recording(tmp_path / "new.edf", trial.data, trial.channels, trial.sfreq)
    gpuemo("train", *TINY, "output=model", "cache=here")
    gpuemo("predict", "model=model", "input=new.edf", "output=out.csv")
    assert pd.read_csv(tmp_path / "out.csv").start.tolist() == [0, 4, 8, 12]
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert "24 rows" in gpuemo("extract", *TINY, "output=features.csv")
    assert "2: F3, F4" in gpuemo("inspect", "new.edf")
    assert "calm (6), tense (6)" in gpuemo("inspect", *TINY)
    assert re.search(r"encode +12", gpuemo("cache", "cache=here"))
    gpuemo("cache", "clear", "cache=here")
    assert re.search(r"encode +0", gpuemo("cache", "cache=here"))


def test_a_preset_shows_the_published_figure(gpuemo, tmp_path):
    lookalikes.deap(tmp_path)
    printed = gpuemo("evaluate", "experiment=spsp_deap", "dataset.path=.", "output=run")
    assert re.search(r"leave_one_subject_out +accuracy +85.0 %", printed)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("evalute", "Did you mean 'evaluate'"),
        ("evaluate method=awpr", "Did you mean 'awrp'"),
        ("evaluate method.windw=2", "Did you mean 'method.window'"),
        ("evaluate metod=de", "Did you mean 'method'"),
        ("evaluate classifier.c=2", "must be one of"),
        ("evaluate seed=one", "seed must be a whole number"),
        ("evaluate seed=0,1", "Add -m"),
        ("evaluate awrp", "key=value"),
        ("evaluate protocol=leave_one_subject_out protocol.k=3", "does not apply"),
        ("evaluate dataset=manifest", "dataset.path="),
        ("evaluate dataset=manifest dataset.path=nowhere.csv", "nowhere.csv does not exist"),
        ("evaluate dataset.path=x", "dataset=manifest"),
        ("evaluate dataset.classes=[calm,glad]", "No trial has class glad"),
        ("evaluate experiment=awrp_deap method.n_windows=2", "8, 18, 32"),
        ("evaluate backend=cuda", "backend=cuda cannot run"),
        ("predict input=a.edf", "Give model="),
        ("predict input=a.edf model=.", "not a saved model"),
        ("extract output=a.txt", ".parquet"),
        ("inspect .", "no recording, manifest or data set"),
        ("compare .", "neither a run folder"),
    ],
)
def test_a_mistake_gets_one_line(gpuemo, monkeypatch, arguments, message):
    monkeypatch.setattr(cuda, "problem", lambda: "no GPU is visible")
    (line,) = gpuemo(*arguments.split(), status=1).splitlines()
    assert message in line


def test_doctor_passes_and_can_fail(gpuemo, monkeypatch):
    assert "agrees with NumPy" in gpuemo("doctor")
    monkeypatch.setattr(diagnostics, "CHECKS", {"awrp": diagnostics.CHECKS["awrp"]})
    monkeypatch.setattr("gpuemo.ops.mosaic._numba.fill_images", lambda *given: given[-1].fill(0))
    assert "failed: awrp" in gpuemo("doctor", status=1)
