"""A sweep's table holds its own finished runs, and no others."""

import pandas as pd

from gpuemo.cli import main
from gpuemo.evaluation.comparison import named_runs

SMALL = ["evaluate", "-m", "dataset.n_subjects=2", "dataset.n_channels=2", "baselines=[]"]


def test_a_failed_job_leaves_the_table_of_the_others(tmp_path, capsys):
    assert main([*SMALL, "method.window=2,30,4,40", f"output={tmp_path}"]) == 1
    assert sorted(pd.read_csv(tmp_path / "runs.csv")["method.window"]) == [2, 4]
    said = capsys.readouterr().err
    assert "Job 1 failed: method.window=30" in said
    assert "Job 3 failed: method.window=40" in said


def test_runs_of_an_earlier_sweep_stay_but_are_in_no_table(tmp_path):
    assert main([*SMALL, "method.window=1,2,4", f"output={tmp_path}"]) == 0
    assert main([*SMALL, "method.window=3,30", f"output={tmp_path}", "overwrite=true"]) == 1
    assert len(pd.read_csv(tmp_path / "runs.csv")) == len(named_runs([tmp_path])) == 1
    assert named_runs([tmp_path / "2"])["de"].results["config"]["method"]["window"] == 4
