"""What a method may look at to explain itself: a sample of everyone's windows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from gpuemo.backend.arrays import divide
from gpuemo.core.exhibits import Bars
from gpuemo.core.typing import Array
from gpuemo.data.rows import natural_sorted, trial_codes
from gpuemo.estimators.subset import Subset
from gpuemo.features import Standardize
from gpuemo.features.windows import names_out, numbered

_LEADING = 8


@dataclass(frozen=True, eq=False)
class Evidence:
    """A sample of everyone's windows, from which a method draws its exhibits.

    Attributes
    ----------
    rows : pandas.DataFrame
        Each window's subject, trial and label.
    encoder : estimator
        The fitted first stage.
    encoded : array
        Its result for each window.
    steps : list
        The fitted steps of the second stage.
    represented : array
        Their result for each window.
    signal : callable
        From a row's number to its preprocessed signal, `(channels, times)`.
    """

    rows: pd.DataFrame
    encoder: Any
    encoded: Subset
    steps: Sequence[Any]
    represented: Subset
    signal: Callable[[int], Array]

    def by_class(self, most: int | None = None) -> dict[str, Array]:
        """The rows of each class, thinned evenly to at most `most`."""
        members = {
            label: np.flatnonzero(self.rows.label == label)
            for label in natural_sorted(self.rows.label.unique())
        }
        return {label: own[:: -(-len(own) // (most or len(own)))] for label, own in members.items()}

    def leading_features(
        self, values: Array | None = None, names: Sequence[str] | None = None
    ) -> Bars:
        """The features, by default the encoded ones, whose class means differ most."""
        values = np.asarray(self.encoded) if values is None else values
        scores = Standardize().fit_transform(values.reshape(len(values), -1))
        labels = np.array(names_out(self.encoder) if names is None else names)
        if len(labels) != scores.shape[1]:
            labels = np.array(numbered(values.shape[1:], getattr(self.encoder, "channels_", ())))
        # Windows of one trial are not independent, so each trial counts once.
        trials = (
            pd.DataFrame(scores)
            .groupby([self.rows.label.to_numpy(), trial_codes(self.rows)])
            .mean()
        )
        classes = trials.groupby(level=0)
        means, counts = classes.mean(), classes.size().to_numpy()[:, None]
        errors = np.nan_to_num(stats.t.isf(0.025, counts - 1) * classes.sem().to_numpy())
        leading = np.argsort(
            -divide(means.var().to_numpy(), trials.var().to_numpy()), kind="stable"
        )[:_LEADING]
        return Bars(
            "Leading features",
            "The features that differ most between classes, with 95 % intervals over trials. They "
            "were picked for differing, so some would stand out by chance.",
            labels[leading].tolist(),
            dict(zip(means.index, means.to_numpy()[:, leading], strict=True)),
            "mean, in standard deviations",
            dict(zip(means.index, errors[:, leading], strict=True)),
        )
