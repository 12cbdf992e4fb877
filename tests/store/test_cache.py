import errno
import io
import os
import resource
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock
from pandas.testing import assert_frame_equal

import gpuemo
from gpuemo import GpuemoWarning
from gpuemo.backend import memory
from gpuemo.cli import main
from gpuemo.evaluation import load_run
from gpuemo.pipeline.features import Collector
from gpuemo.store import cache as cache_module
from gpuemo.store.cache import Cache
from tests import commands
from tests.commands import finish, start
from tests.files import write_recording
from tests.quick import TINY


def entries(cache, stage):
    return {
        path.parent.name: path.stat().st_mtime_ns
        for path in cache.glob(f"gpuemo-{stage}/*/entry.json")
        if not path.parent.suffix
    }


def block():
    return {"values": np.ones(10_000, np.uint8)}


def test_only_what_changed_is_made_again(tmp_path, monkeypatch):
    def counts(method="de", **settings):
        gpuemo.evaluate(method, TINY, "subject_kfold", cache=tmp_path, baselines=["de"], **settings)
        return [len(entries(tmp_path, stage)) for stage in ("encode", "represent", "classify")]

    assert counts() == counts() == [8, 2, 2]
    assert counts(classifier="lda") == [8, 2, 4]
    assert counts({"name": "de", "window": 2}) == [16, 4, 6]
    monkeypatch.setattr(cache_module, "code_digest", lambda: "another release")
    assert counts() == [24, 6, 8]


def test_a_changed_file_is_encoded_again(tmp_path, rng):
    (tmp_path / "manifest.csv").write_text("path,subject,label\na.edf,1,x\n")
    signal, entropies = rng.normal(size=(1, 512)), []
    for gain in (10, 20):
        (tmp_path / "a.edf").unlink(missing_ok=True)
        os.utime(write_recording(tmp_path / "a.edf", gain * signal, ["Cz"], 128), (0, 0))
        entropies.append(gpuemo.extract("de", {"name": "manifest", "path": tmp_path}).iloc[0, -1])
    assert np.diff(entropies) == pytest.approx(np.log(2), abs=1e-3)


@pytest.mark.parametrize(
    "damage",
    [lambda b: b[:-9], lambda b: b[:-1] + b"?", lambda b: b""],
    ids=["cut", "flipped", "empty"],
)
def test_a_damaged_entry_alone_is_made_again(tmp_path, damage):
    expected = gpuemo.evaluate("de", TINY, cache=tmp_path).predictions
    before = entries(tmp_path, "encode")
    files = [
        next(tmp_path.glob(pattern))
        for pattern in ("*encode/*/features.npy", "*represent/*/entry.json", "*classify/*/*.npy")
    ]
    for file in files:
        file.write_bytes(damage(file.read_bytes()))
    assert_frame_equal(gpuemo.evaluate("de", TINY, cache=tmp_path).predictions, expected)
    assert {name for name, _ in entries(tmp_path, "encode").items() - before.items()} == {
        files[0].parent.name
    }


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_costs_only_the_caching_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(
        np, "save", lambda path, _: [path.touch(), Path("/dev/full").write_bytes(b"x")]
    )
    with pytest.warns(GpuemoWarning, match=os.strerror(errno.ENOSPC)):
        assert Cache(tmp_path).get("encode", "key", block)["values"].sum() == 10_000
    assert [path.suffix for path in tmp_path.glob("*/*")] in ([], [".lock"])


def test_a_write_that_stops_halfway_gives_the_same_result_then_and_later(tmp_path):
    expected = gpuemo.evaluate("spsp", TINY, cache=False)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        then = gpuemo.evaluate("spsp", TINY, cache=tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    later = gpuemo.evaluate("spsp", TINY, cache=tmp_path)
    assert_frame_equal(then.predictions, expected.predictions)
    assert sum("cannot be written" in note for note in then.results["notes"]) == 1
    assert later.results == expected.results


def test_a_cache_that_cannot_be_made_fails_only_shards(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setattr(memory, "RESIDENT_BYTES", 0)  # features would be mapped from there too
    command = ["evaluate", *commands.TINY, f"cache={tmp_path / 'file' / 'cache'}"]
    assert main([*command, f"output={tmp_path / 'run'}"]) == 0
    assert "cannot be written" in load_run(tmp_path / "run").results["notes"][0]
    assert main([*command, "shards=2", "shard=0", f"output={tmp_path / 'sharded'}"]) == 1
    assert "Shards meet in it" in capsys.readouterr().err


def test_mapped_features_move_when_their_disk_fills(tmp_path, monkeypatch, rng):
    class Small(io.BytesIO):
        def write(self, content):
            if not (room := 100 - self.tell()):
                raise OSError(errno.ENOSPC, "full")
            return super().write(content[:room])

    real = tempfile.TemporaryFile
    monkeypatch.setattr(
        tempfile, "TemporaryFile", lambda dir, **rest: Small() if dir == tmp_path else real(**rest)
    )
    values, collector = rng.random((12, 4), np.float32), Collector((12, 4), 0, tmp_path)
    for part in np.split(values, 3):
        collector.add(part)
    np.testing.assert_array_equal(collector.finish(), values)


def test_a_killed_run_resumes_and_racing_runs_agree(tmp_path):
    cache = tmp_path / "cache"
    command = [
        "evaluate",
        "protocol=leave_one_trial_out",
        "dataset.n_channels=2",
        "baselines=[]",
        f"cache={cache}",
    ]
    process = start(*command, f"output={tmp_path / 'killed'}")
    while not entries(cache, "classify"):
        assert process.poll() is None
        time.sleep(0.005)
    process.kill()
    process.communicate()
    done = entries(cache, "classify")
    assert len(done) < 48
    assert not (tmp_path / "killed").exists()

    for racer in [start(*command, f"output={tmp_path / name}") for name in "ab"]:
        assert "damaged" not in finish(racer)
    assert done.items() < entries(cache, "classify").items()
    expected = gpuemo.evaluate(
        "de",
        {"name": "synthetic", "n_channels": 2},
        "leave_one_trial_out",
        baselines=[],
        cache=False,
    ).predictions
    for name in "ab":
        np.testing.assert_array_equal(load_run(tmp_path / name).predictions.p_calm, expected.p_calm)


def test_clearing_removes_only_entries(tmp_path):
    (tmp_path / "thesis.tex").touch()
    cache = Cache(tmp_path)
    cache.get("encode", "key", block)
    assert cache.sizes()["encode"] == (
        1,
        sum(file.stat().st_size for file in tmp_path.glob("*/*/*")),
    )
    cache.clear()
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_a_moved_data_set_keeps_its_entries(tmp_path, rng):
    write_recording(tmp_path / "a" / "x.fif", rng.normal(size=(1, 512)), ["Cz"], 128)
    (tmp_path / "a" / "manifest.csv").write_text("path,subject,label\nx.fif,1,x\n")
    for folder in (tmp_path / "a", shutil.copytree(tmp_path / "a", tmp_path / "b")):
        gpuemo.extract("de", {"name": "manifest", "path": folder}, cache=tmp_path / "cache")
    assert len(entries(tmp_path / "cache", "encode")) == 1


def test_what_was_used_longest_ago_is_evicted(tmp_path):
    cache = Cache(tmp_path)
    for age, (stage, key) in enumerate([("encode", one) for one in "abcd"] + [("classify", "e")]):
        cache.get(stage, key, block)
        os.utime(cache._folder(stage, key), (time.time() - 60 * (age + 1),) * 2)
    cache.get("encode", "d", pytest.fail)
    with FileLock(
        cache._folder("encode", "c").with_suffix(".lock")
    ):  # as another job would hold it
        Cache(tmp_path, limit=45_000).get("encode", "f", block)
    assert [key for key in "abcdf" if cache.has("encode", key)] == ["c", "d", "f"]
    assert cache.has("classify", "e")


def test_a_job_whose_lock_kept_an_entry_from_eviction_evicts_it(tmp_path, monkeypatch):
    first, second = Cache(tmp_path), Cache(tmp_path, limit=1)
    first.get("encode", "key", block)
    first.limit = 1

    def find_while_the_first_job_ends(stage, key):
        first.evict()
        return Cache.find(second, stage, key)

    monkeypatch.setattr(second, "find", find_while_the_first_job_ends)
    second.put("encode", "key", first.find("encode", "key"))
    assert second.has("encode", "key")
    second.evict()
    assert not second.has("encode", "key")


def test_jobs_that_evict_each_others_entries_still_agree(tmp_path):
    command = [
        "evaluate",
        "dataset.n_channels=2",
        f"cache={tmp_path / 'cache'}",
        "cache_limit=2e-5",
    ]
    for racer in [start(*command, f"output={tmp_path / name}") for name in "ab"]:
        assert "damaged" not in finish(racer)
    expected = gpuemo.evaluate(
        "de", {"name": "synthetic", "n_channels": 2}, cache=False, baselines=[]
    )
    for name in "ab":
        assert_frame_equal(load_run(tmp_path / name).predictions, expected.predictions)
    assert sum(size for _, size in Cache(tmp_path / "cache").sizes().values()) <= 40_000
