"""Build a kernel for the host, and call it as CuPy would, but checking its arguments."""

import ctypes
import hashlib
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from filelock import FileLock

HEADER = Path(__file__).with_name("host.h")
BUILDS = Path(tempfile.gettempdir()) / f"gpuemo-emulator-{os.getuid()}"
#: Set in the subprocesses that run under a sanitizer.
SANITIZER = os.environ.get("GPUEMO_SANITIZER")


@cache
def build(code, name):
    flags = ["-std=c++20", "-O1", "-shared", "-fPIC", "-ffp-contract=off"]
    flags += [f"-fsanitize={SANITIZER}", "-g1"] if SANITIZER else []
    source = f'{HEADER.read_text()}\n#line 1 "kernel.cu"\n{code}\nEXPORT_KERNEL({name})\n'
    path = BUILDS / (hashlib.sha256(repr((source, flags)).encode()).hexdigest()[:20] + ".so")
    BUILDS.mkdir(mode=0o700, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            draft, clean = path.with_suffix(".draft"), os.environ | {"LD_PRELOAD": ""}
            command = ["g++", *flags, "-x", "c++", "-", "-o", draft]
            subprocess.run(command, input=source, text=True, check=True, env=clean)
            draft.rename(path)
    library = ctypes.CDLL(str(path))
    library.signature.restype = ctypes.c_char_p
    library.launch.restype = ctypes.c_bool
    return library


def call(library, grid, block, arguments, reverse):
    expected = library.signature().decode().split()
    given = [
        f"{a.dtype.kind}{a.dtype.itemsize}{'*' * isinstance(a, np.ndarray)}" for a in arguments
    ]
    if given != expected:
        raise TypeError(f"The kernel takes {expected}, and was given {given}.")
    if not (0 < grid[0] < 2**31 and len(grid) == 1 and np.prod(block) <= 1024):
        raise ValueError(f"No GPU launches a grid of {grid} blocks of {block} threads.")
    values = [np.array(a.ctypes.data if isinstance(a, np.ndarray) else a) for a in arguments]
    pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
    sizes = (ctypes.c_uint * 3)(grid[0], *(*block, 1)[:2])
    if not library.launch(sizes, pointers, reverse):
        raise RuntimeError("Some threads ended while others waited at a barrier.")
