from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, Self

import numpy as np

from gpuemo.backend.arrays import divide
from gpuemo.core.declaring import setting, setting_of, settings
from gpuemo.core.errors import check_integer, notify
from gpuemo.core.exhibits import Bars, Exhibit, ScalpMaps, Shapes
from gpuemo.data import Preprocessing
from gpuemo.data.rows import natural_sorted
from gpuemo.estimators.base import Transformer
from gpuemo.features import Standardize, TrajectoryShape
from gpuemo.features.bands import ENTROPY_BANDS, fit_bands
from gpuemo.methods._base import Method
from gpuemo.methods._context import Context
from gpuemo.methods._evidence import Evidence
from gpuemo.models import Classifier, XGBoost
from gpuemo.ops import SHAPE_FEATURES
from gpuemo.selection import FeatureChannelSelector

_SFREQ = 200
_MAINS = (49, 51)
_DEFAULT_CHANNELS = 12
_MAPPED_FEATURES = 5


@settings
class Topology(Method):
    """The shape of trajectories in phase space (doi 10.3390/e27101084)."""

    name = "topology"
    default_window = 9.0
    default_bandpass = (1, 75)
    encodes_in_batches = False

    delay: int | Literal["auto"] = setting_of(TrajectoryShape, "delay")
    dimension: int | Literal["auto"] = setting_of(TrajectoryShape, "dimension")
    n_neighbors: int | Literal["auto"] = setting_of(TrajectoryShape, "n_neighbors")
    grow_neighbors: bool = setting_of(TrajectoryShape, "grow_neighbors")
    entropy: bool = setting_of(TrajectoryShape, "entropy")
    select: bool = setting(
        True, "Keep only the best kinds of feature and the best channels, as the paper does."
    )
    n_features: int = setting_of(FeatureChannelSelector, "n_features")
    n_channels: int | None = setting(
        None,
        f"How many channels to keep; by default {_DEFAULT_CHANNELS}, or all if there are fewer.",
    )
    paired: bool = setting_of(FeatureChannelSelector, "paired")

    def preprocessing(self, given: Preprocessing, sfreq: float, n_channels: int) -> Preprocessing:
        given = given.over(Preprocessing(sfreq=min(sfreq, _SFREQ)))
        notch = list(_MAINS) if (given.sfreq or sfreq) > 2 * _MAINS[1] else None
        return super().preprocessing(given.over(Preprocessing(notch=notch)), sfreq, n_channels)

    def adapt(self, context: Context) -> Self:
        available, count = len(context.channels), self.n_channels
        if count is None:
            count = min(_DEFAULT_CHANNELS, available)
            if count < _DEFAULT_CHANNELS and self.select:
                notify(
                    f"There are under {_DEFAULT_CHANNELS} channels to choose from, so all are kept."
                )
        check_integer("method.n_channels", count, most=available)
        check_integer("method.n_features", self.n_features, most=len(SHAPE_FEATURES))
        return replace(super().adapt(context), n_channels=count)

    def encoder(self, context: Context) -> TrajectoryShape:
        return TrajectoryShape(
            delay=self.delay,
            dimension=self.dimension,
            n_neighbors=self.n_neighbors,
            grow_neighbors=self.grow_neighbors,
            entropy=self.entropy,
            **context.for_signals,
        )

    def represent(self, context: Context) -> list[Transformer]:
        if not self.select:
            return [Standardize()]
        n_bands = len(fit_bands(ENTROPY_BANDS, context.sfreq)) if self.entropy else 0
        selector = FeatureChannelSelector(
            n_features=self.n_features,
            n_channels=self.n_channels or _DEFAULT_CHANNELS,
            paired=self.paired,
            n_always=n_bands,
            channels=context.channels,
            random_state=context.seed,
            backend=context.backend,
        )
        return [selector, Standardize()]

    def default_classifier(self) -> Classifier:
        return XGBoost()

    def explain(self, evidence: Evidence, context: Context) -> Iterator[Exhibit]:
        members = evidence.by_class()
        grid = np.asarray(evidence.encoded).reshape(len(evidence.rows), len(context.channels), -1)
        if self.select:
            channel, features = evidence.steps[0].channels_[0], evidence.steps[0].features_
        else:  # then those in which the classes lie furthest apart
            means = np.array([grid[own].mean(axis=0) for own in members.values()])
            apart = divide(means.std(axis=0), grid.std(axis=0))[:, : len(SHAPE_FEATURES)]
            features = np.argsort(-apart.mean(axis=0), kind="stable")
            channel = apart[:, features[0]].argmax()
        feature = features[0]
        where, name = context.channels[channel], SHAPE_FEATURES[feature]
        yield Shapes(
            "Trajectories",
            f"The first window of each class, at {where}, flattened by LLE.",
            {
                label: evidence.encoder.trajectories(evidence.signal(own[0])[channel])
                for label, own in members.items()
            },
            joined=True,
        )
        if self.select:
            yield from _of_selection(evidence.steps[0], context)
        kept = [one for one in features if one < len(SHAPE_FEATURES)][:_MAPPED_FEATURES]
        yield ScalpMaps(
            "Scalp maps",
            "Everyone's mean in each class, for the best of the kept features.",
            context.channels,
            {
                f"{SHAPE_FEATURES[one]}, {label}": grid[own, :, one].mean(axis=0)
                for one in kept
                for label, own in members.items()
            },
            columns=len(members),
        )
        values = grid[..., feature]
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


def _of_selection(selector: FeatureChannelSelector, context: Context) -> Iterator[Exhibit]:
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
