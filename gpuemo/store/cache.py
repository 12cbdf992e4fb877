"""A cache of values, named by what they were made from, that processes can share."""

import json
import os
import shutil
import threading
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import platformdirs
from filelock import FileLock, Timeout

from gpuemo.core.errors import GpuemoError, first_line, notify, replay
from gpuemo.core.journal import Journal, keep_journal
from gpuemo.core.typing import Json
from gpuemo.store.digests import code_digest, digest
from gpuemo.store.estimators import load_estimators, save_estimators
from gpuemo.store.files import write_json, writing

STAGES = ("tune", "encode", "represent", "classify", "report")
_INDEX = "entry.json"
_MOST_HELD = 6
#: Finished folds are tiny, and shards that are still queued wait for them. They go last.
_FOLDS_WAIT_SECONDS = 14 * 86_400


def default_root() -> Path:
    return Path(os.environ.get("GPUEMO_CACHE") or platformdirs.user_cache_dir("gpuemo"))


class Key(str):
    """Names an entry. One that is unstable, or made from one that is, never reaches the disk."""

    __slots__ = ()
    _UNSTABLE = "~"

    @classmethod
    def of(cls, *parts: Any) -> "Key":
        is_stable = all(part.is_stable for part in parts if isinstance(part, Key))
        return cls(digest(*parts) if is_stable else cls._UNSTABLE + digest(*parts))

    @classmethod
    def unstable(cls) -> "Key":
        return cls(cls._UNSTABLE + uuid.uuid4().hex)

    @property
    def is_stable(self) -> bool:
        return not self.startswith(self._UNSTABLE)


class Entry(NamedTuple):
    #: Arrays, estimators and plain values, by name.
    values: Json
    journal: Journal


class Cache:
    """With no root it keeps nothing. `limit` is in bytes.

    An entry is read whole, so a job loses nothing if another evicts it a moment later.
    """

    def __init__(self, root: Path | None, limit: float = float("inf")) -> None:
        self.root, self.limit = root, limit
        self._bytes_written, self._owes_eviction = 0, False
        self._slot: Callable[[str], tuple[threading.Lock, list[Entry]]] = lru_cache(_MOST_HELD)(
            lambda key: (threading.Lock(), [])
        )
        self._lock = threading.Lock()
        #: Why nothing more is written, once a write has failed.
        self.failure: str | None = None

    def get(
        self,
        stage: str,
        key: str,
        compute: Callable[[], Json],
        *,
        hold: bool = False,
        keep: bool = True,
    ) -> Json:
        """The values, computed if need be. Their notes are said as if they were new.

        With `hold`, they also stay in memory for the next few callers, who may be other threads.
        Without `keep`, the disk is neither read nor written.
        """
        with self._lock:
            lock, held = self._slot(key) if hold else (threading.Lock(), [])
        with lock:
            if not held and not keep:
                held.append(_recorded(compute))
            if not held:
                entry = self.find(stage, key) or self._make(stage, key, lambda: _recorded(compute))
                held.append(entry)
        replay(held[0].journal, stage)
        return held[0].values

    def put(self, stage: str, key: str, entry: Entry) -> Entry:
        return self._make(stage, key, lambda: entry)

    def has(self, stage: str, key: str) -> bool:
        # Unlike Path's, this says no where the folder may not be read.
        return self.root is not None and os.path.exists(self._folder(stage, key) / _INDEX)  # noqa: PTH110

    def find(self, stage: str, key: str) -> Entry | None:
        """The entry, if it is there and every byte of it is as it was written."""
        if self.root is None or not Key(key).is_stable:
            return None
        folder = self._folder(stage, key)
        try:
            index = json.loads((folder / _INDEX).read_text(encoding="utf-8"))
            if index["checksums"] != _checksums(folder):
                return None
            values = {name: np.load(folder / f"{name}.npy") for name in index["arrays"]}
            values |= load_estimators(folder) if index["has_more"] else {}
            entry = Entry(values, Journal(**index["journal"]))
        except (OSError, ValueError, KeyError, TypeError):
            return None
        with suppress(OSError):  # a cache that may only be read is still of use
            os.utime(folder)
        return entry

    def _make(self, stage: str, key: str, compute: Callable[[], Entry]) -> Entry:
        """Compute and keep an entry. Of two racing processes, one does."""
        if self.root is None or self.failure or not Key(key).is_stable:
            return compute()
        folder = self._folder(stage, key)
        with ExitStack() as locked:
            with self._giving_up_on_failure():
                folder.parent.mkdir(parents=True, exist_ok=True)
                locked.enter_context(FileLock(folder.with_suffix(".lock")))
                if entry := self.find(stage, key):
                    # This lock may have kept the job that wrote the entry from evicting it.
                    self._owes_eviction = True
                    return entry
                if folder.exists():
                    notify(f"A damaged {stage} entry in the cache was made again.")
                    _remove(folder)
            entry = compute()
            if not self.failure:
                with self._giving_up_on_failure():
                    self._bytes_written += _write(entry, folder)
        if self._bytes_written > self.limit / 10:
            self.evict()
        return entry

    @contextmanager
    def _giving_up_on_failure(self) -> Iterator[None]:
        try:
            yield
        except (OSError, NotImplementedError) as error:  # the second, if there are no locks
            reason = getattr(error, "strerror", None) or first_line(error)
            self.failure = self.failure or f"The cache in {self.root} cannot be written ({reason})."
            notify(f"{self.failure} The run goes on, but keeps no more of its work there.")

    def evict(self) -> None:
        """After writing, remove the least recently used entries until the rest fit the limit."""
        if not self._bytes_written and not self._owes_eviction:
            return
        self._bytes_written, self._owes_eviction, found = 0, False, []
        for stage in STAGES:
            for folder, used, size in self._entries(stage):
                is_awaited = stage == "classify" and time.time() - used < _FOLDS_WAIT_SECONDS
                found.append((is_awaited, used, size, folder))
        excess = sum(size for _, _, size, _ in found) - self.limit
        for _, _, size, folder in sorted(found):
            if excess <= 0:
                return
            lock = folder.with_suffix(".lock")
            with suppress(Timeout, OSError), FileLock(lock, timeout=0):  # else it is being written
                _remove(folder)
                lock.unlink(missing_ok=True)
                excess -= size

    def sizes(self) -> dict[str, tuple[int, int]]:
        """For each stage, its number of entries and their bytes."""
        found = {stage: [size for _, _, size in self._entries(stage)] for stage in STAGES}
        return {stage: (len(own), sum(own)) for stage, own in found.items()}

    def clear(self) -> None:
        """Remove the entries, and nothing else that may be in the folder."""
        for shelf in filter(Path.exists, map(self._shelf, STAGES)):
            with writing(shelf):
                shutil.rmtree(shelf)

    def _entries(self, stage: str) -> Iterator[tuple[Path, float, int]]:
        """Each folder, with its last use and its bytes. Drafts of killed runs are among them."""
        for folder in self._shelf(stage).glob("*/"):
            with suppress(OSError):  # another job has just evicted it
                size = sum(file.stat().st_size for file in os.scandir(folder))
                yield folder, folder.stat().st_mtime, size

    def _shelf(self, stage: str) -> Path:
        if self.root is None:
            raise GpuemoError("There is no cache with cache=false.")
        return self.root / f"gpuemo-{stage}"

    def _folder(self, stage: str, key: str) -> Path:
        return self._shelf(stage) / digest(code_digest(), key)


def _recorded(compute: Callable[[], Json]) -> Entry:
    with keep_journal(quiet=True) as journal:
        return Entry(compute(), journal)


def _write(entry: Entry, folder: Path) -> int:
    draft = _spare_name(folder)
    arrays = [name for name, value in entry.values.items() if isinstance(value, np.ndarray)]
    try:
        draft.mkdir()
        for name in arrays:
            np.save(draft / f"{name}.npy", entry.values[name])
        if more := {name: value for name, value in entry.values.items() if name not in arrays}:
            save_estimators(more, draft)
        index = {"arrays": arrays, "has_more": bool(more), "journal": asdict(entry.journal)}
        write_json(draft / _INDEX, index | {"checksums": _checksums(draft)})
        size = sum(file.stat().st_size for file in draft.iterdir())
        try:
            draft.rename(folder)
        except OSError:
            if not folder.exists():  # else a job whose lock file was evicted wrote the same
                raise
        return size
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _remove(folder: Path) -> None:
    """In one step, so that nobody sees half an entry."""
    with suppress(FileNotFoundError):
        shutil.rmtree(folder.rename(_spare_name(folder)), ignore_errors=True)


def _spare_name(folder: Path) -> Path:
    return folder.with_suffix(f".{uuid.uuid4().hex[:8]}")


def _checksums(folder: Path) -> dict[str, int]:
    checksums = {}
    for path in folder.iterdir():
        if path.name != _INDEX:
            with path.open("rb") as file:
                checksums[path.name] = 0
                while block := file.read(1 << 22):
                    checksums[path.name] = zlib.crc32(block, checksums[path.name])
    return checksums
