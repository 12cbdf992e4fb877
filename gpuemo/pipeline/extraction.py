"""Named features, for other tools."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpuemo._lazy import LazyRows, lazy
from gpuemo.backend.memory import batches
from gpuemo.data.rows import ROW_COLUMNS
from gpuemo.errors import GpuemoError, listing, notify
from gpuemo.features.base import SignalTransformer
from gpuemo.pipeline.encoding import fitted_encoder
from gpuemo.pipeline.fitting import Fitter, Task
from gpuemo.store.files import staged
from gpuemo.store.tables import write_csv

FORMATS = (".parquet", ".csv", ".npz")
MAX_COLUMNS = 100_000
_DESCRIPTION = [*ROW_COLUMNS, "label"]


class Extraction:
    """The encoded features of every window. No label takes part in making them."""

    def __init__(self, fitter: Fitter) -> None:
        everything = np.arange(len(fitter.rows))
        method = fitter.tuned(Task(everything, everything, everything, everything))
        self.rows = fitter.rows[_DESCRIPTION]
        self.features: LazyRows = fitter.encoded(method, everything)
        named = fitted_encoder(fitter.plan, method)
        for step in method.represent(fitter.plan.context):
            if isinstance(step, SignalTransformer):  # the encoding was only signals so far
                notify(
                    f"{type(step).__name__} was fitted on all rows, "
                    "so scores on these features will leak."
                )
                named, self.features = step, lazy(step.fit_transform(self.features))
        names = named.get_feature_names_out()
        n_segments = int(np.prod(self.features.row_shape)) // len(names)
        self.names = (
            [f"{name}@{i + 1}" for i in range(n_segments) for name in names]
            if n_segments > 1
            else list(names)
        )

    def tables(self) -> Iterator[pd.DataFrame]:
        if len(self.names) > MAX_COLUMNS:
            raise GpuemoError(
                f"A table cannot have {len(self.names):,} columns. Write a .npz file instead."
            )
        for part in batches(len(self.rows), 8 * len(self.names)):
            rows = self.rows.iloc[part]
            values = pd.DataFrame(
                self.features[part].reshape(len(rows), -1), rows.index, self.names
            )
            yield pd.concat([rows, values], axis=1)

    def write(self, path: Path, overwrite: bool) -> None:
        writers = dict(
            zip(FORMATS, (self._write_parquet, self._write_csv, self._write_npz), strict=True)
        )
        with staged(path, overwrite) as draft:
            writers[check_format(path)](draft)

    def _write_csv(self, path: Path) -> None:
        for index, table in enumerate(self.tables()):
            write_csv(table, path, append=index > 0)

    def _write_parquet(self, path: Path) -> None:
        import pyarrow as pa
        from pyarrow.parquet import ParquetWriter

        tables = (pa.Table.from_pandas(table, preserve_index=False) for table in self.tables())
        first = next(tables)
        with ParquetWriter(path, first.schema) as writer:
            for table in chain([first], tables):
                writer.write_table(table)

    def _write_npz(self, path: Path) -> None:
        columns: dict[str, Any] = {name: np.array(self.rows[name].tolist()) for name in self.rows}
        with path.open("wb") as file:
            np.savez(
                file, features=np.asarray(self.features), names=np.array(self.names), **columns
            )


def check_format(path: Path) -> str:
    if path.suffix.lower() not in FORMATS:
        raise GpuemoError(f"output must end in one of {listing(FORMATS)}; got {path.name}.")
    return path.suffix.lower()
