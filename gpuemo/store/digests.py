"""Names for values, and for the code that computed them."""

import hashlib
import json
import zlib
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np

from gpuemo import __version__
from gpuemo.core.paths import PACKAGE, shipped
from gpuemo.core.settings import plain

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
def code_digest() -> str:
    """Of the source itself, because a checkout changes between version numbers."""
    files = {*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.html"), *shipped("kernels").glob("*.cu*")}
    computing = [file for file in files if file.parent.name != "cli"]
    return digest(versions(), sorted(zlib.crc32(file.read_bytes()) for file in computing))
