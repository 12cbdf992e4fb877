"""What a run says of its cost."""

import io

from rich.console import Console

import gpuemo
from gpuemo.cli import main
from gpuemo.core import progress
from tests.quick import TINY


def test_a_dry_run_counts_the_work_and_does_none(tmp_path, capsys):
    settings = [
        "evaluate",
        "method=rqa",
        "protocol=subject_kfold",
        "protocol.k=3",
        "permutations=2",
    ]
    settings += [f"cache={tmp_path / 'cache'}", f"output={tmp_path / 'run'}", "baselines=[de]"]

    def counts():
        assert main([*settings, "dry_run=true", "overwrite=true"]) == 0
        lines = capsys.readouterr().out.splitlines()
        assert {"time", "memory", "cache"} <= {line.partition(" ")[0] for line in lines}
        return [
            [w for w in line.split() if w.isdigit()][:4]
            for line in lines
            if line.startswith("subject_kfold  ") and "%" not in line
        ]

    assert counts() == [["192", "3", n, "0"] for n in "363"]
    assert not list(tmp_path.iterdir())
    assert main(settings) == 0
    assert counts() == [["192", "3", n, n] for n in "363"]


def test_a_log_file_gets_the_time_left(monkeypatch):
    monkeypatch.setattr(progress, "LOG_SECONDS", 0)
    with progress.show_progress(Console(file=(log := io.StringIO()))):
        gpuemo.evaluate(
            "de", TINY, "subject_kfold", classifier={"name": "cnn", "max_epochs": 2}, cache=False
        )
    assert all(
        f"{stage}: 1 of 2, about" in log.getvalue() for stage in ("encode", "fit de", "epochs")
    )
