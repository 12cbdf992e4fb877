"""Find files, and turn whatever goes wrong in a parser into an error that names the file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gpuemo.core.errors import GpuemoError, first_line, listing, suggestion

_SEARCH_DEPTH = 3
_HIDDEN = re.compile(r"\.(?!csv format$)")  # GAMEEMO keeps its files in ".csv format"


def check_exists(path: Path) -> None:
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
        reason = first_line(error).partition("Traceback")[0].strip() or type(error).__name__
        raise GpuemoError(
            f"{path} cannot be read; it may be cut short, or another kind of file ({reason})."
        ) from error


def find_files(root: Path, pattern: str, expected: str) -> list[tuple[Path, re.Match[str]]]:
    """The files whose names match, at `root` or a few folders below it. Hidden ones are ignored."""
    check_exists(root)
    found, folders = [], [root]
    for _ in range(_SEARCH_DEPTH + 3):
        found += [(p, m) for p in folders if (m := re.fullmatch(pattern, p.name, re.IGNORECASE))]
        children = (child for folder in folders if folder.is_dir() for child in folder.iterdir())
        folders = sorted(child for child in children if not _HIDDEN.match(child.name))
    if not (
        files := [(path, match) for path, match in found if path.is_file() or path.suffix == ".mff"]
    ):
        contents = listing(sorted(p.name for p in root.iterdir())) if root.is_dir() else root.name
        raise GpuemoError(f"Expected {expected} in {root}; found {contents or 'nothing'}.")
    return files
