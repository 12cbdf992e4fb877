"""Find files, and turn whatever goes wrong in a parser into an error that names the file."""

import glob
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gpuemo.core.errors import GpuemoError, first_line, listing, suggestion

_SEARCH_DEPTH = 3
_ENDS_EARLY = re.compile(
    r"truncated|could not read bytes|greater than file size|read all data", re.I
)
_HIDDEN = re.compile(r"\.(?!csv format$)")  # GAMEEMO keeps its files in ".csv format"


def check_exists(path: Path) -> None:
    if path.is_symlink() and not path.exists():
        raise GpuemoError(
            f"{path} is a link whose target is missing. In a DataLad data set, fetch it with "
            "datalad get."
        )
    if not path.exists():
        siblings = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
        raise GpuemoError(f"{path} does not exist." + suggestion(path.name, siblings))


@contextmanager
def reading(path: Path) -> Iterator[None]:
    check_exists(path)
    if path.is_dir() and path.suffix.lower() != ".mff":
        raise GpuemoError(f"{path} is a folder; a file was expected.")
    if path.is_file() and path.stat().st_size == 0:
        raise GpuemoError(f"{path} is empty.")
    try:
        yield
    except (GpuemoError, MemoryError):
        raise
    except Exception as error:  # parsers raise nearly anything on a damaged file
        if isinstance(error, PermissionError | ImportError):
            raise GpuemoError(f"{path} cannot be read: {first_line(error)}.") from None
        for beside in path.parent.glob(f"{glob.escape(path.stem)}.*"):
            check_exists(beside)  # a header's data may be a link too
        reason = first_line(error).partition("Traceback")[0].strip() or type(error).__name__
        if isinstance(error, FileNotFoundError):
            raise GpuemoError(f"{path} needs another file, which is missing ({reason}).") from None
        if isinstance(error, EOFError) or _ENDS_EARLY.search(reason) or _is_half_a_zip(path):
            raise GpuemoError(f"{path} is cut short ({reason}).") from error
        kind = f"a {path.suffix} file" if path.suffix else "a file of its kind"
        raise GpuemoError(f"{path} cannot be read as {kind} ({reason}).") from error


def _is_half_a_zip(path: Path) -> bool:
    """A workbook or an .npz begins as a zip archive does, and lists its contents at its end."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04" and not zipfile.is_zipfile(path)


def find_files(root: Path, pattern: str, expected: str) -> list[tuple[Path, re.Match[str]]]:
    """The files whose names match, at `root` or a few folders below it. Hidden ones are ignored."""
    check_exists(root)
    found, folders = [], [root]
    for _ in range(_SEARCH_DEPTH + 3):
        found += [(p, m) for p in folders if (m := re.fullmatch(pattern, p.name, re.IGNORECASE))]
        children = (child for folder in folders if folder.is_dir() for child in folder.iterdir())
        folders = sorted(child for child in children if not _HIDDEN.match(child.name))
    files = [(path, match) for path, match in found if not path.is_dir() or path.suffix == ".mff"]
    if not files:
        contents = listing(sorted(p.name for p in root.iterdir())) if root.is_dir() else root.name
        raise GpuemoError(f"Expected {expected} in {root}; found {contents or 'nothing'}.")
    return files
