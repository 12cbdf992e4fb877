"""Fitted estimators on disk, with no pickles.

Their structure is JSON, their arrays and network weights are safetensors, boosters are in
XGBoost's own format, and libraries' estimators are in skops's. Any other object is its class's name
and its attributes, and is made again only if the user trusts that class.
"""

import json
from pathlib import Path
from typing import Any

import safetensors.numpy

from gpuemo.core.errors import GpuemoError
from gpuemo.store.files import write_json
from gpuemo.store.packing import Packer
from gpuemo.store.trust import Trust, Trusted, Untrusted
from gpuemo.store.unpacking import Unpacker, needs

_STRUCTURE, _ARRAYS = "estimators.json", "arrays.safetensors"


def save_estimators(content: Any, folder: Path) -> None:
    """Write estimators, alone or in lists and dictionaries, into an existing folder."""
    packer = Packer(folder)
    try:
        structure = packer.pack(content, "fitted")
    except RecursionError:
        raise GpuemoError("A model whose parts refer back to it cannot be saved.") from None
    write_json(folder / _STRUCTURE, structure)
    (folder / _ARRAYS).write_bytes(safetensors.numpy.save(packer.arrays))


def load_estimators(folder: Path, trusted: Trusted = ()) -> Any:
    trust = Trust(trusted)
    try:
        structure = json.loads((folder / _STRUCTURE).read_text(encoding="utf-8"))
        trust.check(needs(structure))
        arrays = safetensors.numpy.load((folder / _ARRAYS).read_bytes())
        return Unpacker(folder, arrays, trust).unpack(structure)
    except Untrusted:
        raise
    except Exception as error:  # each of the four formats has errors of its own
        reason = " ".join(str(error).split())[:200]
        raise GpuemoError(f"The estimators in {folder} cannot be loaded: {reason}") from error
