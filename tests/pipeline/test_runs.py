"""How a run reads, batches, shares the cores, and keeps its memory flat."""

import io
import subprocess
import sys
import tracemalloc
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from rich.console import Console

import gpuemo
from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.backend import memory, threads
from gpuemo.cli import main
from gpuemo.core import progress
from gpuemo.data import DATASETS, from_trials
from gpuemo.features import BandEntropy
from gpuemo.methods import Method
from tests.quick import TINY, each_method, recipe


@pytest.mark.parametrize(("room", "n_readings"), [(1 << 28, 1), (0, 2)], ids=["fits", "streams"])
def test_the_method_and_its_baselines_share_each_reading(monkeypatch, room, n_readings):
    expected = gpuemo.evaluate("rqa", TINY, "subject_kfold").predictions
    readings, read = Counter(), DATASETS["synthetic"].read
    monkeypatch.setattr(
        DATASETS["synthetic"], "read", lambda self, one: readings.update([one]) or read(self, one)
    )
    monkeypatch.setattr(memory, "RESIDENT_BYTES", room)
    assert_frame_equal(
        gpuemo.evaluate("rqa", TINY, "subject_kfold", cache=False).predictions, expected
    )
    assert readings == {"01": n_readings, "02": n_readings}


@each_method
def test_the_number_of_workers_changes_nothing(name, monkeypatch):
    monkeypatch.setattr(threads.numba.config, "NUMBA_NUM_THREADS", 3)
    dataset = TINY | {"n_subjects": 3}
    alone, shared = (
        gpuemo.evaluate(
            dataset=dataset,
            protocol="subject_kfold",
            cache=False,
            baselines=[],
            threads=n,
            **recipe(name),
        )
        for n in (1, 3)
    )
    assert_frame_equal(alone.predictions, shared.predictions, check_exact=True)
    assert alone.results == shared.results


def test_memory_stays_flat_at_ten_times_the_people(monkeypatch):
    monkeypatch.setattr(memory, "RESIDENT_BYTES", 1 << 20)

    def peak(n_subjects):
        tracemalloc.start()
        dataset = {"name": "synthetic", "n_subjects": n_subjects, "duration": 30}
        method = {"name": "awrp", "window": 4, "n_windows": 2, "size": 48}
        classifier = {"max_epochs": 1, "stack_channels": True}
        gpuemo.train(method, dataset, classifier=classifier, cache=False)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(1)
    assert peak(40) < 1.3 * peak(4)  # ten times the features alone would be 165 MB


def test_a_method_of_ones_own_may_encode_a_trial_at_a_time():
    @dataclass(frozen=True, kw_only=True)
    class Doubled(Method):
        name = "doubled"
        bands: dict | None = None

        def encoder(self, context):
            return self._make(BandEntropy, context)

        def encode(self, trial, context):
            return super().encode(replace(trial, data=2 * trial.data), context)

    bands = {"alpha": (8, 13)}
    doubled, plain = (
        gpuemo.extract(one, TINY, cache=False)
        for one in (Doubled(bands=bands), {"name": "de", "bands": bands})
    )
    np.testing.assert_allclose(doubled.iloc[:, 8:] - plain.iloc[:, 8:], np.log(2), atol=1e-5)


def test_programs_still_import_errors_and_exhibits_from_the_root():
    from gpuemo.errors import GpuemoError as ByOldName
    from gpuemo.exhibits import Bars

    assert ByOldName is GpuemoError
    assert isinstance(gpuemo.evaluate("de", TINY, baselines=[]).exhibits[0], Bars)


def test_windows_with_artefacts_are_dropped_and_counted():
    trials = [
        t for s in ("01", "02") for t in DATASETS["synthetic"](n_channels=2, duration=8).load(s)
    ]
    trials[0].data[0, 100] += 5000
    trials[1].data[1, 512:] = 0
    dataset, limits = from_trials(trials), {"reject": 1000, "flat": 1}
    run = gpuemo.evaluate("de", dataset, "subject_kfold", preprocess=limits)
    assert "Dropped 1 of 16 calm, 1 of 16 tense windows as artefacts." in run.results["notes"]
    assert run.predictions.query("subject == '01' and trial < '3'").start.tolist() == [4, 0]
    with pytest.warns(GpuemoWarning, match="Dropped 1 of 2"):
        assert gpuemo.train("de", dataset, preprocess=limits).predict(trials[0]).start.tolist() == [
            4
        ]
    with pytest.raises(GpuemoError, match="a whole class"):
        gpuemo.evaluate("de", dataset, preprocess={"reject": 1})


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


@pytest.mark.parametrize(
    ("line", "files"),
    [
        (
            "0::/job/step",
            {
                "job/memory.max": 6 << 30,
                "job/memory.current": 5 << 30,
                "job/memory.stat": f"anon 1\nfile {1 << 30}",
                "job/step/memory.max": "max",
            },
        ),
        (
            "4:memory:/job",
            {
                "memory/job/memory.limit_in_bytes": 3 << 30,
                "memory/job/memory.usage_in_bytes": 1 << 30,
                "memory/job/memory.stat": "total_cache 0",
            },
        ),
    ],
    ids=["v2", "v1"],
)
def test_a_cgroups_limit_counts(tmp_path, monkeypatch, line, files):
    for name, content in (files | {"own": line}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "OWN_CGROUPS", tmp_path / "own")
    with pytest.raises(GpuemoError, match=r"needs 9\.0 GiB .* may use 2\.0 GiB"):
        memory.check_fits("It", 9 << 30)


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v and taskset")
def test_ulimit_and_affinity_count():
    script = (
        "import os, resource; os.environ.pop('NUMBA_NUM_THREADS', None)\n"
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        "resource.setrlimit(resource.RLIMIT_AS, (6 << 30, 6 << 30))\n"
        "from gpuemo import ops; from gpuemo.backend.threads import thread_count\n"
        "print(thread_count()); ops.recurrence_matrix([0.0] * 49_000, backend='cpu')"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "1\n"
    assert "GpuemoError" in done.stderr.splitlines()[-1]
