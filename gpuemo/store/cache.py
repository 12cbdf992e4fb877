"""A cache of folders, named by what they were made from, that processes can share."""

import hashlib
import json
import os
import shutil
import zlib
from collections.abc import Callable
from dataclasses import asdict
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import platformdirs
from filelock import FileLock

from gpuemo import __version__
from gpuemo._journal import Journal, keep_journal
from gpuemo._paths import PACKAGE, shipped
from gpuemo._settings import plain
from gpuemo.errors import notify
from gpuemo.store.files import write_json, writing

STAGES = ("tune", "encode", "represent", "classify")
_INDEX = "entry.json"
_LIBRARIES = (
    *("numpy", "scipy", "numba", "scikit-learn", "mne", "torch", "lightning", "umap-learn"),
    *("xgboost", "xgboost-cu13", "xgboost-cpu", "cupy-cuda13x", "cuml-cu13"),
)


@cache
def versions() -> dict[str, str]:
    """Of gpuemo, and of each installed library that can change a result."""
    found = {"gpuemo": __version__}
    for name in _LIBRARIES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            continue
    return found


def digest(*parts: Any) -> str:
    """A name for arrays and plain values."""
    hasher = hashlib.blake2b(digest_size=16)
    for part in parts:
        if isinstance(part, np.ndarray) and part.dtype.kind in "biuf":
            hasher.update(f"{part.dtype}{part.shape}".encode() + part.tobytes())
        else:
            hasher.update(json.dumps(plain(part), sort_keys=True).encode())
    return hasher.hexdigest()


@cache
def _code_digest() -> str:
    """Of the source itself, because a checkout changes between version numbers."""
    files = {*PACKAGE.rglob("*.py"), *shipped("kernels").glob("*.cu*")}
    computing = [file for file in files if file.parent.name not in ("cli", "report")]
    return digest(versions(), sorted(zlib.crc32(file.read_bytes()) for file in computing))


def default_root() -> Path:
    return Path(os.environ.get("GPUEMO_CACHE") or platformdirs.user_cache_dir("gpuemo"))


class Entry(NamedTuple):
    folder: Path
    journal: Journal


class Cache:
    def __init__(self, root: Path) -> None:
        self.root = root
        #: Every entry that this object has found or made, by stage and key.
        self.used: dict[tuple[str, str], Entry] = {}

    def find(self, stage: str, key: str) -> Entry | None:
        """The entry, if it is there and every byte of it is as it was written."""
        if (stage, key) not in self.used:
            folder = self._folder(stage, key)
            try:
                index = json.loads((folder / _INDEX).read_text(encoding="utf-8"))
                if index["checksums"] != _checksums(folder):
                    return None
                self.used[stage, key] = Entry(folder, Journal(**index["journal"]))
            except (OSError, ValueError, KeyError, TypeError):
                return None
        return self.used[stage, key]

    def get(self, stage: str, key: str, build: Callable[[Path], None]) -> Entry:
        """The entry, made by `build(folder)` if need be. Of two racing processes, one builds it."""
        if entry := self.find(stage, key):
            return entry
        folder = self._folder(stage, key)
        draft = folder.with_suffix(".draft")
        with writing(self.root):
            folder.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(folder.with_suffix(".lock")):
                if entry := self.find(stage, key):
                    return entry
                if folder.exists():
                    notify(f"A damaged {stage} entry in the cache was made again.")
                    shutil.rmtree(folder)
                shutil.rmtree(draft, ignore_errors=True)  # left by a run that was killed
                draft.mkdir()
                try:
                    with keep_journal() as journal:
                        build(draft)
                    write_json(
                        draft / _INDEX, {"checksums": _checksums(draft), "journal": asdict(journal)}
                    )
                    draft.rename(folder)
                finally:
                    shutil.rmtree(draft, ignore_errors=True)
        self.used[stage, key] = Entry(folder, journal)
        return self.used[stage, key]

    def sizes(self) -> dict[str, tuple[int, int]]:
        """For each stage, its number of entries and their bytes."""
        return {
            stage: (
                sum(1 for _ in self._shelf(stage).glob(f"*/{_INDEX}")),
                sum(file.stat().st_size for file in self._shelf(stage).glob("*/*")),
            )
            for stage in STAGES
        }

    def clear(self) -> None:
        """Remove the entries, and nothing else that may be in the folder."""
        with writing(self.root):
            for shelf in filter(Path.exists, map(self._shelf, STAGES)):
                shutil.rmtree(shelf)
        self.used.clear()

    def _shelf(self, stage: str) -> Path:
        return self.root / f"gpuemo-{stage}"

    def _folder(self, stage: str, key: str) -> Path:
        return self._shelf(stage) / digest(_code_digest(), key)


def _checksums(folder: Path) -> dict[str, int]:
    checksums = {}
    for path in folder.iterdir():
        if path.name != _INDEX:
            with path.open("rb") as file:
                checksums[path.name] = 0
                while block := file.read(1 << 22):
                    checksums[path.name] = zlib.crc32(block, checksums[path.name])
    return checksums
