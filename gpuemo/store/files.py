"""Write results so that they appear whole or not at all, and replace nothing unasked."""

import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gpuemo.core.errors import GpuemoError
from gpuemo.core.settings import plain
from gpuemo.core.typing import Json


def check_output(path: Path, overwrite: bool, marker: str | None = None) -> None:
    """Refuse a taken path. A folder is only ever replaced if it holds gpuemo's `marker` file."""
    if not path.exists() or (marker and path.is_dir() and not any(path.iterdir())):
        return
    if not overwrite:
        raise GpuemoError(f"{path} already exists. Choose another output, or set overwrite=true.")
    if not ((path / marker).is_file() if marker else path.is_file()):
        raise GpuemoError(f"{path} is not a result of this command, so it will not be replaced.")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise GpuemoError(f"Cannot write to {path}: {error.strerror or error}.") from error


@contextmanager
def staged(path: Path, overwrite: bool, marker: str | None = None) -> Iterator[Path]:
    """A draft that becomes `path` if the block succeeds: a folder with `marker`, else a file.

    When a folder is replaced, files in it that the draft does not have are kept.
    """
    path = path.resolve()
    check_output(path, overwrite, marker)
    desk = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}")
    draft = desk / path.name
    try:
        with writing(path):
            (draft if marker else desk).mkdir(parents=True)
            yield draft
            check_output(path, overwrite, marker)
            if marker and path.exists():
                # The marker goes first and comes last, so a half-replaced folder never opens.
                (path / marker).unlink(missing_ok=True)
                for file in sorted(draft.iterdir(), key=lambda file: file.name == marker):
                    file.replace(path / file.name)
            else:
                draft.replace(path)
    finally:
        shutil.rmtree(desk, ignore_errors=True)


def write_json(path: Path, content: Any) -> None:
    text = json.dumps(plain(content), indent=1, ensure_ascii=False)
    path.write_text(text + "\n", encoding="utf-8")


def read_versioned(path: Path, what: str, newest: int) -> Json:
    """The JSON file that marks a folder as a `what`, if this release knows its format."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        version = int(content["format_version"])
    except OSError:
        raise GpuemoError(f"{path.parent} is not a {what}: it has no {path.name}.") from None
    except (ValueError, KeyError, TypeError):
        raise GpuemoError(f"{path} is damaged, or was not written by gpuemo.") from None
    if version > newest:
        raise GpuemoError(
            f"{path.parent} has format version {version}, and this gpuemo reads up to {newest}. "
            "Upgrade gpuemo."
        )
    return content
