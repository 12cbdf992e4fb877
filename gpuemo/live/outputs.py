"""Where each finished window goes, at once: into a CSV file, and out as a stream."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from gpuemo.core.errors import GpuemoError, notify
from gpuemo.live import liblsl
from gpuemo.store.files import writing
from gpuemo.store.tables import write_csv

Output = Callable[[pd.DataFrame], None]

#: In seconds. liblsl sends from a thread of its own, which ends with the outlet.
_TO_SEND_THE_LAST = 0.3


def table_file(path: Path, columns: Sequence[str], overwrite: bool) -> Output:
    """The file is checked now, and first changed by a row. An earlier table of the kind goes on."""
    if path.suffix.lower() != ".csv" or path.is_dir():
        raise GpuemoError(f"output must be a file that ends in .csv; got {path}.")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        existed = path.exists()
        with path.open("a+", encoding="utf-8", errors="replace", newline="") as file:
            file.seek(0)
            header = file.readline()
        if not existed:
            path.unlink()
    goes_on = bool(header) and not overwrite
    if goes_on:
        if header.rstrip() != pd.DataFrame(columns=columns).to_csv(index=False).rstrip():
            raise GpuemoError(
                f"{path} already exists, with other columns. Choose another output, or set "
                "overwrite=true."
            )
        notify(f"{path} already has rows. The new ones follow them, with times from 0 again.")

    def append(rows: pd.DataFrame) -> None:
        nonlocal goes_on
        with writing(path):
            write_csv(rows[list(columns)], path, append=goes_on)
        goes_on = True

    return append


@contextmanager
def publishing(name: str, classes: Sequence[str], network: bool) -> Iterator[Output]:
    """A channel for each class. A sample has the time of its window's end, and NaN for no class."""
    lsl = liblsl.library(network)
    info = lsl.StreamInfo(name, "Probabilities", len(classes), 0.0, "float32", f"gpuemo-{name}")
    info.set_channel_names(list(classes))
    outlet = lsl.StreamOutlet(info)

    def publish(rows: pd.DataFrame) -> None:
        values = np.ascontiguousarray(rows[[f"p_{label}" for label in classes]], np.float32)
        stamps = rows.get("lsl_time", [lsl.local_clock()] * len(rows))
        for sample, stamp in zip(values, stamps, strict=True):
            outlet.push_sample(sample, stamp)

    try:
        yield publish
    finally:
        time.sleep(_TO_SEND_THE_LAST)
