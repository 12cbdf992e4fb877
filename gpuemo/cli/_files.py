"""The recordings that a setting names: a file, a list, a pattern or a folder."""

import glob
import re
from pathlib import Path
from typing import Any

from gpuemo.core.errors import GpuemoError


def recordings(given: Any) -> list[Path]:
    files: list[Path] = []
    for item in given if isinstance(given, list) else [given]:
        whole = Path(str(item)).expanduser()
        parts = [whole] if whole.exists() else [Path(p).expanduser() for p in str(item).split(",")]
        files += [file for path in parts for file in _expanded(path)]
    return list(dict.fromkeys(files))


def _expanded(path: Path) -> list[Path]:
    from gpuemo.data.datasets.annotated import recordings_in
    from gpuemo.data.readers import bids

    if path.is_dir() and path.suffix.lower() != ".mff":
        return bids.find_runs(path) if bids.is_bids_root(path) else recordings_in(path)
    if path.exists() or not re.search(r"[*?[]", str(path)):
        return [path]
    if not (matches := sorted(glob.glob(str(path), recursive=True))):  # noqa: PTH207
        raise GpuemoError(f"{path} does not exist, and no file matches it as a pattern.")
    return [Path(match) for match in matches]
