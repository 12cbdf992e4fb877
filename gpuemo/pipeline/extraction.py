"""Named features, for other tools."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.backend.memory import batches
from gpuemo.core.describing import title_of
from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.data import Corpus
from gpuemo.data.rows import ROW_COLUMNS
from gpuemo.estimators.subset import Rows
from gpuemo.features import PerPerson, TangentSpace
from gpuemo.features.base import SignalTransformer
from gpuemo.features.windows import names_out, numbered
from gpuemo.pipeline.encoding import encode, fitted_encoder, tuned
from gpuemo.pipeline.fitting import Fit, fit_steps
from gpuemo.pipeline.plan import Plan, make_plan
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.cache import Cache
from gpuemo.store.files import staged
from gpuemo.store.tables import write_csv

FORMATS = (".parquet", ".csv", ".npz")
MAX_COLUMNS = 100_000
_DESCRIPTION = [*ROW_COLUMNS, "label"]


class Extraction:
    """The encoded features of every window. No label takes part in making them."""

    def __init__(self, corpus: Corpus, recipe: Recipe, cache: Cache) -> None:
        if recipe.fused:
            raise GpuemoError(
                f"{recipe.title} has no features of its own. "
                f"Extract those of {listing(one.title for one in recipe.fused)}, one at a time."
            )
        plan = make_plan(corpus, recipe)
        plan = tuned(corpus, plan, plan.rows, np.arange(len(plan.rows)), cache)
        (encoded,) = encode(corpus, [plan], cache).values()
        method, context = plan.recipe.method, plan.context
        names = method.feature_names(fitted_encoder(plan), context)
        steps = _making_features(plan)
        if steps:
            fitted = fit_steps(Fit.on_everything(plan), encoded, steps)
            encoded = replace(encoded, values=fitted["features"])
            for step in (one for one in fitted["steps"] if not isinstance(one, PerPerson)):
                notify(
                    f"{title_of(step)} was fitted on all rows, so scores on these features will "
                    "leak."
                )
                is_next = isinstance(step, TangentSpace)
                names = step.get_feature_names_out(names) if is_next else names_out(step)
        self.rows = plan.rows[_DESCRIPTION]
        self.features: Rows = encoded[np.arange(len(plan.rows))]
        if not len(names) or math.prod(self.features.shape[1:]) % len(names):
            names = numbered(self.features.shape[1:], context.channels)
        n_segments = int(np.prod(self.features.shape[1:])) // len(names)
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


def _making_features(plan: Plan) -> list[Any]:
    """The first steps of a fold, as far as there are no features without them."""
    waiting = plan.fold_steps[: plan.recipe.method.defers_encoder(plan.context)]
    rest = plan.fold_steps[len(waiting) :]
    kinds = SignalTransformer | TangentSpace | PerPerson
    return [*waiting, *takewhile(lambda step: isinstance(step, kinds), rest)]


def check_format(path: Path) -> str:
    if path.suffix.lower() not in FORMATS:
        raise GpuemoError(f"output must end in one of {listing(FORMATS)}; got {path.name}.")
    return path.suffix.lower()
