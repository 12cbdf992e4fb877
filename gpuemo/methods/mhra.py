from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from gpuemo import ops
from gpuemo.core.declaring import setting, setting_of, settings
from gpuemo.core.errors import check_integer
from gpuemo.core.exhibits import Bars, Curves, Exhibit, Shapes
from gpuemo.estimators.base import Transformer
from gpuemo.features import MHRA, PerPerson, Standardize
from gpuemo.features.base import CentredSignals
from gpuemo.features.cells import CELL_COUNTS
from gpuemo.features.joined import Joined
from gpuemo.methods._base import Method
from gpuemo.methods._context import Context
from gpuemo.methods._evidence import Evidence
from gpuemo.models import Classifier, GroupedSearch, OneVsAll, XGBoost
from gpuemo.selection import LassoStability

#: So that runs with neighbouring seeds share no map.
_SEEDS_APART = 100_003


@settings
class Mhra(Method):
    """Multilevel heterogeneous recurrence analysis (doi 10.3389/fphys.2024.1425582)."""

    name = "mhra"
    default_bandpass = (4, 30)
    averages_reference = True
    reads_in_batches = True

    scale_windows: bool = setting_of(MHRA, "scale_windows")
    n_points: int = setting_of(MHRA, "n_points")
    n_components: int = setting_of(MHRA, "n_components")
    n_neighbors: int = setting_of(MHRA, "n_neighbors")
    min_dist: float = setting_of(MHRA, "min_dist")
    spread: float = setting_of(MHRA, "spread")
    projection: str = setting_of(MHRA, "projection")
    n_states: int | Literal["auto"] = setting_of(MHRA, "n_states")
    population: int = setting_of(MHRA, "population")
    generations: int = setting_of(MHRA, "generations")
    patience: int = setting_of(MHRA, "patience")
    target_dimension: float | None = setting_of(MHRA, "target_dimension")
    max_level: int = setting_of(MHRA, "max_level")
    bins: int = setting_of(MHRA, "bins")
    n_maps: int = setting(
        1,
        "How many times UMAP and the cells are fitted, each from a seed of its own. The features "
        "of all are used together, so that no one map's luck decides the score.",
    )
    lasso: bool = setting(True, "Keep only the features that LASSO chooses, as the paper does.")
    lasso_runs: int = setting_of(LassoStability, "n_runs")
    lasso_penalty: float = setting_of(LassoStability, "penalty")
    grid: Mapping[str, Sequence[Any]] | None = setting(
        None,
        "Classifier settings to search over for each class, by F1 on folds of whole trials, such "
        "as `{max_depth: [3, 6]}`.",
    )

    def encoder(self, context: Context) -> CentredSignals:
        return CentredSignals(**context.for_signals)

    def represent(self, context: Context) -> list[Transformer]:
        seeds = context.seed + _SEEDS_APART * np.arange(check_integer("method.n_maps", self.n_maps))
        maps = [self._map(seed, context) for seed in (seeds % 2**31).tolist()]
        lasso = LassoStability(
            n_runs=self.lasso_runs, penalty=self.lasso_penalty, random_state=context.seed
        )
        features = maps[0] if len(maps) == 1 else Joined(transformers=maps)
        return [features, PerPerson(), *[lasso] * self.lasso, Standardize()]

    def _map(self, seed: int, context: Context) -> MHRA:
        return MHRA(
            scale_windows=self.scale_windows,
            n_points=self.n_points,
            n_components=self.n_components,
            n_neighbors=self.n_neighbors,
            min_dist=self.min_dist,
            spread=self.spread,
            projection=self.projection,
            n_states=self.n_states,
            population=self.population,
            generations=self.generations,
            patience=self.patience,
            target_dimension=self.target_dimension,
            max_level=self.max_level,
            bins=self.bins,
            random_state=seed,
            **context.for_signals,
        )

    def default_classifier(self) -> Classifier:
        return XGBoost()

    def classifier(self, chosen: Any, steps: Sequence[Any]) -> Any:
        if self.grid:
            seed = getattr(chosen, "random_state", 0) or 0
            chosen = GroupedSearch(estimator=chosen, grid=self.grid, random_state=seed)
        if not self.lasso:
            return chosen
        columns = dict(zip(map(str, steps[1].classes_), steps[1].class_columns_, strict=True))
        return OneVsAll(estimator=chosen, columns=columns)

    def explain(self, evidence: Evidence, context: Context) -> Iterator[Exhibit]:
        features, lasso = evidence.steps[:2]
        mhra = features.transformers_[0] if self.n_maps > 1 else features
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
        names = features.get_feature_names_out()
        names = lasso.get_feature_names_out(names) if self.lasso else names
        yield evidence.leading_features(np.asarray(evidence.represented), names)
        if self.lasso:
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
