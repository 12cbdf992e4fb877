"""What a run takes of memory, cores and reading."""

import subprocess
import sys
import tracemalloc
from collections import Counter

import pytest
from pandas.testing import assert_frame_equal

import gpuemo
from gpuemo import GpuemoError
from gpuemo.backend import memory, threads
from gpuemo.data import DATASETS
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
