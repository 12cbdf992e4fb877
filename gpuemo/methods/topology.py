"""Phase-space topology (doi 10.3390/e27101084)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from gpuemo._estimators import Transformer
from gpuemo.data import Preprocessing
from gpuemo.data.rows import natural_sorted
from gpuemo.errors import check_integer, notify
from gpuemo.exhibits import Bars, Exhibit, ScalpMaps, Shapes
from gpuemo.features import Standardize, TrajectoryShape
from gpuemo.features.bands import ENTROPY_BANDS, fit_bands
from gpuemo.methods._base import Context, Method
from gpuemo.methods._evidence import Evidence
from gpuemo.models import Classifier, XGBoost
from gpuemo.ops import SHAPE_FEATURES
from gpuemo.selection import FeatureChannelSelector

_SFREQ = 200
_MAINS = (49, 51)
_DEFAULT_CHANNELS = 12


@dataclass(frozen=True, kw_only=True)
class Topology(Method):
    name = "topology"
    default_window = 9.0
    default_bandpass = (1, 75)

    delay: int | Literal["auto"] = 1
    dimension: int | Literal["auto"] = 3
    n_neighbors: int | Literal["auto"] = 4
    grow_neighbors: bool = True
    entropy: bool = False
    n_features: int = 5
    n_channels: int | None = None
    paired: bool = False

    def preprocessing(self, given: Preprocessing, sfreq: float, n_channels: int) -> Preprocessing:
        given = given.over(Preprocessing(sfreq=min(sfreq, _SFREQ)))
        notch = list(_MAINS) if (given.sfreq or sfreq) > 2 * _MAINS[1] else None
        return super().preprocessing(given.over(Preprocessing(notch=notch)), sfreq, n_channels)

    def adapt(self, context: Context) -> Self:
        available, count = len(context.channels), self.n_channels
        if count is None:
            count = min(_DEFAULT_CHANNELS, available)
            if count < _DEFAULT_CHANNELS:
                notify(
                    f"There are under {_DEFAULT_CHANNELS} channels to choose from, so all are kept."
                )
        check_integer("method.n_channels", count, most=available)
        check_integer("method.n_features", self.n_features, most=len(SHAPE_FEATURES))
        return replace(super().adapt(context), n_channels=count)

    def encoder(self, context: Context) -> TrajectoryShape:
        return self._make(TrajectoryShape, context)

    def represent(self, context: Context) -> list[Transformer]:
        n_bands = len(fit_bands(ENTROPY_BANDS, context.sfreq)) if self.entropy else 0
        return [self._make(FeatureChannelSelector, context, n_always=n_bands), Standardize()]

    def default_classifier(self) -> Classifier:
        return XGBoost()

    def explain(self, evidence: Evidence, context: Context) -> Iterator[Exhibit]:
        selector, members = evidence.steps[0], evidence.by_class()
        channel, feature = selector.channels_[0], selector.features_[0]
        where, name = context.channels[channel], SHAPE_FEATURES[feature]
        yield Shapes(
            "Trajectories",
            f"The first training window of each class, at {where}, flattened by LLE.",
            {
                label: evidence.encoder.trajectories(evidence.signal(own[0])[channel])
                for label, own in members.items()
            },
            joined=True,
        )
        yield Bars(
            "Accuracy of each feature",
            "Each alone, on held-out training people or trials.",
            SHAPE_FEATURES,
            {"accuracy": selector.accuracies_},
            "accuracy",
        )
        best = np.argsort(-selector.gains_, kind="stable")[:16]
        yield Bars(
            "Channel gain",
            "XGBoost's mean gain over the kept features, for the leading channels.",
            [context.channels[index] for index in best],
            {"gain": selector.gains_[best]},
            "gain",
        )
        values = np.asarray(evidence.encoded).reshape(
            len(evidence.rows), len(context.channels), -1
        )[..., feature]
        yield ScalpMaps(
            "Scalp maps",
            f"The mean of the best feature, {name}, in each class.",
            context.channels,
            {label: values[own].mean(axis=0) for label, own in members.items()},
        )
        cells = evidence.rows.assign(value=values.mean(axis=1)).groupby(["group", "label"]).value
        means, deviations = (
            table.unstack().reindex(columns=list(members)) for table in (cells.mean(), cells.std())
        )
        groups = {group or "everyone": group for group in natural_sorted(evidence.rows.group)}
        yield Bars(
            f"{name} by group and class",
            "Mean and standard deviation over windows, averaged over channels.",
            list(members),
            {title: means.loc[group].to_numpy() for title, group in groups.items()},
            name,
            {title: deviations.loc[group].to_numpy() for title, group in groups.items()},
        )
