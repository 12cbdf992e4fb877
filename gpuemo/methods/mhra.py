from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from gpuemo import ops
from gpuemo.core.declaring import setting, settings
from gpuemo.core.exhibits import Bars, Curves, Exhibit, Shapes
from gpuemo.estimators.base import Transformer
from gpuemo.features import MHRA, Standardize
from gpuemo.features.base import CentredSignals
from gpuemo.features.cells import CELL_COUNTS
from gpuemo.methods._base import Context, Method, offer
from gpuemo.methods._evidence import Evidence
from gpuemo.models import Classifier, GroupedSearch, OneVsAll, XGBoost
from gpuemo.selection import LassoStability


@settings
class Mhra(
    Method,
    offers=[offer(MHRA), offer(LassoStability, lasso_runs="n_runs", lasso_penalty="penalty")],
):
    """Multilevel heterogeneous recurrence analysis (doi 10.3389/fphys.2024.1425582)."""

    name = "mhra"
    default_bandpass = (4, 30)
    averages_reference = True
    reads_in_batches = True

    n_states: int | Literal["auto"]
    grid: Mapping[str, Sequence[Any]] | None = setting(
        None,
        "Classifier settings to search over for each class, by F1 on folds of whole trials, such "
        "as `{max_depth: [3, 6]}`.",
    )

    def encoder(self, context: Context) -> CentredSignals:
        return self._make(CentredSignals, context)

    def represent(self, context: Context) -> list[Transformer]:
        return [self._make(MHRA, context), self._make(LassoStability, context), Standardize()]

    def default_classifier(self) -> Classifier:
        return XGBoost()

    def classifier(self, chosen: Classifier, steps: Sequence[Any]) -> Classifier:
        if self.grid:
            chosen = GroupedSearch(
                estimator=chosen, grid=self.grid, random_state=chosen.random_state
            )
        columns = dict(zip(map(str, steps[1].classes_), steps[1].class_columns_, strict=True))
        return OneVsAll(estimator=chosen, columns=columns)

    def explain(self, evidence: Evidence, context: Context) -> Iterator[Exhibit]:
        mhra, lasso, _ = evidence.steps
        symbols = {
            label: mhra.symbols(evidence.encoded[own])
            for label, own in evidence.by_class(most=12).items()
        }
        yield Shapes(
            "Fractals",
            f"The addresses of a sample of each class's windows, over {mhra.n_states_} cells. The "
            f"order of the cells has a box dimension of {mhra.history_[-1]:.3f}.",
            {
                label: ops.fractal_addresses(own, mhra.n_states_).reshape(-1, 2)
                for label, own in symbols.items()
            },
        )
        names = lasso.get_feature_names_out(mhra.get_feature_names_out())
        yield evidence.leading_features(np.asarray(evidence.represented), names)
        yield Bars(
            "Features kept",
            "How many features LASSO kept to tell each class from the rest.",
            list(lasso.classes_),
            {"kept": np.array([len(own) for own in lasso.class_columns_])},
            "features",
        )
        if self.n_states == "auto":
            yield Curves(
                "Choice of the number of cells",
                f"The index levels off at {mhra.n_states_} cells.",
                np.array(CELL_COUNTS),
                {"index": mhra.davies_bouldin_},
                "cells",
                "Davies-Bouldin index",
            )
