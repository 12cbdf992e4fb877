"""Which of the runs in a folder belong to its latest sweep."""

import json
from contextlib import suppress
from pathlib import Path

from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.store.digests import digest
from gpuemo.store.files import staged, write_json
from gpuemo.store.runs import RESULTS

_EARLIER = "earlier_runs.json"


def writings(folder: Path) -> dict[str, tuple[int, int]]:
    """For each run in a folder, what changes whenever it is written again."""
    return {
        run.name: ((s := (run / RESULTS).stat()).st_ino, s.st_mtime_ns) for run in _runs(folder)
    }


def set_apart(folder: Path, before: dict[str, tuple[int, int]]) -> list[Path]:
    """The runs that were written since `before`. The others stay, but no table takes them in."""
    now = writings(folder)
    new = [run for run in _runs(folder) if before.get(run.name) != now[run.name]]
    if new and (earlier := [run for run in _runs(folder) if run not in new]):
        with staged(folder / _EARLIER, True) as draft:
            write_json(draft, {run.name: _content(run) for run in earlier})
    elif new:
        (folder / _EARLIER).unlink(missing_ok=True)
    return new


def find_runs(folder: Path) -> list[Path]:
    """The folder itself if it is a run, otherwise the runs of the latest sweep below it."""
    if (folder / RESULTS).exists():
        return [folder]
    if not (found := _runs(folder)):
        raise GpuemoError(f"{folder} is neither a run folder nor a folder of runs.")
    earlier: dict[str, str] = {}
    with suppress(FileNotFoundError):
        earlier = json.loads((folder / _EARLIER).read_text(encoding="utf-8"))
    if stale := [
        run for run in found if run.name in earlier and earlier[run.name] == _content(run)
    ]:
        notify(f"Left out {listing(stale)}, from an earlier sweep. Name a run to compare it too.")
    return [run for run in found if run not in stale]


def _runs(folder: Path) -> list[Path]:
    found = [file.parent for file in folder.glob(f"[!.]*/{RESULTS}")]
    return sorted(found, key=lambda path: (len(path.name), path.name))


def _content(run: Path) -> str:
    return digest((run / RESULTS).read_text(encoding="utf-8"))
