import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from gpuemo.cli import main
from gpuemo.evaluation import compare_runs, load_run
from gpuemo.store.sweeps import find_runs
from tests.commands import TINY, finish, start

pytest.importorskip("hydra_plugins.hydra_submitit_launcher")


@pytest.mark.slow
def test_a_parallel_sweep_over_classifiers_encodes_once(tmp_path):
    launcher = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]
    finish(
        start(
            "evaluate",
            "-m",
            *launcher,
            *TINY,
            "classifier=lda,svm,naive_bayes",
            "baselines=[de]",
            "output=sweep",
            "cache=cache",
            cwd=tmp_path,
        )
    )
    assert len(list(tmp_path.glob("cache/*encode/*/features.npy"))) == 12
    assert list(compare_runs([tmp_path / "sweep"]).scores) == [
        "de classifier=lda",
        "de classifier=svm",
        "de classifier=naive_bayes",
    ]


@pytest.mark.slow
def test_shards_under_submitit_equal_one_process(tmp_path):
    settings = [*TINY, "permutations=2"]
    finish(
        start(
            "evaluate",
            "-m",
            "hydra/launcher=submitit_local",
            *settings,
            "shards=2",
            "shard=0,1",
            "output=sweep",
            "cache=cache",
            cwd=tmp_path,
        )
    )
    assert main(["evaluate", *settings, "cache=false", f"output={tmp_path / 'alone'}"]) == 0
    (sharded,), alone = map(load_run, find_runs(tmp_path / "sweep")), load_run(tmp_path / "alone")
    assert_frame_equal(sharded.predictions, alone.predictions, check_exact=True)
    assert sharded.results == alone.results


def test_a_shard_does_only_its_part(tmp_path, capsys):
    command = [
        "evaluate",
        *TINY,
        "shards=3",
        "baselines=[de]",
        f"cache={tmp_path / 'cache'}",
        f"output={tmp_path / 'run'}",
    ]
    for shard in (2, 0, 1):
        assert not (tmp_path / "run").exists()
        assert main([*command, f"shard={shard}"]) == 0
        assert (
            len(list(tmp_path.glob("cache/*encode/*/features.npy"))) == {2: 4, 0: 8, 1: 12}[shard]
        )
    assert load_run(tmp_path / "run").headline["n_folds"] == 6


@pytest.mark.slow
def test_optuna_scores_validation_folds_and_nothing_else(tmp_path):
    small = [
        "protocol=subject_kfold",
        "method.size=16",
        "classifier.max_epochs=1",
        "hydra.sweeper.n_trials=2",
    ]
    command = ["evaluate", "-m", "search=awrp", *TINY, *small]
    finish(start(*command, "output=search", cwd=tmp_path))
    runs = [load_run(folder) for folder in find_runs(tmp_path / "search")]
    assert [(run.results["split"], run.predictions.subject.nunique()) for run in runs] == [
        ("validation", 2)
    ] * 2
    assert (tmp_path / "search" / "optimization_results.yaml").exists()
    assert (
        "must not see test scores"
        in start(*command, "split=all", "output=refused", cwd=tmp_path).communicate()[0]
    )


@pytest.mark.parametrize(
    ("sweep", "is_paired"), [("method.window=2,4", True), ("dataset.effect=0,2", False)]
)
def test_a_sweep_ends_with_one_table(tmp_path, capsys, sweep, is_paired):
    assert main(["evaluate", "-m", *TINY, sweep, "baselines=[]", f"output={tmp_path}"]) == 0
    table, (key, values) = pd.read_csv(tmp_path / "runs.csv"), sweep.split("=")
    assert table.columns[2:4].tolist() == [key, "protocol"]
    assert sorted(table[key]) == [float(value) for value in values.split(",")]
    assert table.per_trial.tolist() == [
        load_run(one).headline["trial"]["balanced_accuracy"] for one in table.folder
    ]
    assert table.per_trial.is_monotonic_decreasing
    page = (tmp_path / "comparison.html").read_text()
    assert page.index("Ranking") < page.index("<details>" if is_paired else "No paired tests")
    assert "runs.csv" in capsys.readouterr().out
