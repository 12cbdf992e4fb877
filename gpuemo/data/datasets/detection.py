"""Tell from a path which data set it is."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from gpuemo.core.errors import GpuemoError, listing
from gpuemo.data.datasets.amigos import Amigos
from gpuemo.data.datasets.annotated import Bids
from gpuemo.data.datasets.base import Dataset
from gpuemo.data.datasets.dasps import Dasps
from gpuemo.data.datasets.deap import Deap
from gpuemo.data.datasets.dreamer import Dreamer
from gpuemo.data.datasets.faced import Faced
from gpuemo.data.datasets.gameemo import Gameemo
from gpuemo.data.datasets.mahnob import Mahnob
from gpuemo.data.datasets.manifest import Manifest
from gpuemo.data.datasets.sam40 import Sam40
from gpuemo.data.datasets.seed import Seed, SeedIV, SeedV
from gpuemo.data.readers import LAB_SUFFIXES
from gpuemo.data.readers.bids import is_bids_root
from gpuemo.data.readers.files import check_exists, reading
from gpuemo.data.readers.tables import TABLE_SUFFIXES, Table

_HDF5_MATLAB = b"MATLAB 7.3"
_BY_FILE_NAME = (Sam40, Gameemo, Amigos, Seed, Dasps, Deap, Faced)


def is_manifest(path: Path, encoding: str | None) -> bool:
    """Whether a file is a table that lists recordings, and not a recording itself."""
    if not path.name.lower().endswith(TABLE_SUFFIXES):
        return False
    with reading(path):
        cells = {cell.lower() for row in Table(path, encoding).head() for cell in row.cells}
    return "path" in cells or "manifest" in path.name.lower()


def detect_dataset(path: Path, **text_options: Any) -> Dataset | None:
    """None for a single recording."""
    check_exists(path)
    if path.suffix.lower() == ".mff" or text_options.get("variable"):
        return (
            None
            if path.suffix.lower() not in TABLE_SUFFIXES
            else Manifest(path=path, **text_options)
        )
    is_named = any(re.fullmatch(cls.pattern, path.name, re.IGNORECASE) for cls in _BY_FILE_NAME)
    is_named |= path.name.lower() == "dreamer.mat"
    if path.is_file() and not is_named:
        is_listing = is_manifest(path, text_options.get("encoding"))
        return Manifest(path=path, **text_options) if is_listing else None
    if any(path.glob("manifest.*")):
        return Manifest(path=path, **text_options)
    if is_bids_root(path):
        return Bids(path=path)
    for dataset in (
        Sam40(path=path),
        Gameemo(path=path),
        Faced(path=path),
        Amigos(path=path),
        SeedV(path=path),
        Seed(path=path),
        Dasps(path=path),
        Deap(path=path),
    ):
        with suppress(GpuemoError):
            first = next(iter(dataset.files.values()))[0]
            if isinstance(dataset, Seed) and first.parent.name in ("1", "2", "3"):
                return SeedIV(path=path)
            with first.open("rb") as file:  # DEAP's MATLAB files have the same names as DASPS's
                if not isinstance(dataset, Dasps) or file.read(len(_HDF5_MATLAB)) == _HDF5_MATLAB:
                    return dataset
    if any(path.glob("*/session.xml")) or any(path.glob("*/*/session.xml")):
        return Mahnob(path=path)
    if "dreamer.mat" in {file.name.lower() for file in (path, *path.glob("*"))}:
        return Dreamer(path=path)
    if inside := [
        file.name for file in sorted(path.glob("*")) if file.suffix.lower() in LAB_SUFFIXES
    ]:
        raise GpuemoError(
            f"{path} is a folder of recordings ({listing(inside, 3)}). Inspect one of them, or "
            "take their events as trials: gpuemo inspect dataset=annotated dataset.path=..."
        )
    raise GpuemoError(
        f"{path} is no recording, manifest or data set that gpuemo recognises. "
        "Name its kind, as in: gpuemo inspect dataset=annotated dataset.path=..."
    )
