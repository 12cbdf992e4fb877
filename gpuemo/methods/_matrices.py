"""What the methods that relate channels to each other share."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.backend.arrays import divide
from gpuemo.core.declaring import settings
from gpuemo.core.exhibits import ChannelPairs, Exhibit
from gpuemo.core.typing import Array
from gpuemo.data.batch import Batch
from gpuemo.data.rows import trial_codes
from gpuemo.estimators.base import Transformer
from gpuemo.features import Standardize, TangentSpace
from gpuemo.features.matrices import BandMatrices
from gpuemo.methods._base import Method
from gpuemo.methods._context import Context
from gpuemo.methods._evidence import Evidence
from gpuemo.models import Classifier, Logistic

#: The mean of a whole training set only has to lie among its matrices; the scaler does the rest.
_WINDOWS_FOR_A_SHARED_MEAN = 200


@settings
class MatrixMethod(Method):
    @abstractmethod
    def encoder(self, context: Context) -> BandMatrices: ...

    def _encode(self, batch: Batch, context: Context) -> Array:
        """Whole trials are filtered, because a window is too short for the lowest band."""
        encoder = self.encoder(context).fit(batch.data)
        return encoder.of_windows(batch.data, self._windows_of(batch, context))

    def personal(self, context: Context) -> TangentSpace:
        return TangentSpace()

    def represent(self, context: Context) -> list[Transformer]:
        if context.normalized:  # each person is in the tangent space at their own mean already
            return [Standardize()]
        return [TangentSpace(max_matrices=_WINDOWS_FOR_A_SHARED_MEAN), Standardize()]

    def default_classifier(self) -> Classifier:
        return Logistic(C=0.01)

    def feature_names(self, encoder: Any, context: Context) -> Sequence[str]:
        names = encoder.get_feature_names_out()
        i, j = np.triu_indices(size := len(context.channels))
        return names.reshape(-1, size, size)[:, i, j].ravel() if context.normalized else names

    def explain(self, evidence: Evidence, context: Context) -> Iterator[Exhibit]:
        labels, bands = evidence.rows.label.to_numpy(), list(evidence.encoder.bands_)
        trials = pd.DataFrame(evidence.represented[:]).groupby([labels, trial_codes(evidence.rows)])
        classes = trials.mean().groupby(level=0)
        means, spread = classes.mean(), classes.var().fillna(1).mean().to_numpy() ** 0.5
        effects = {
            (one, other): divide((means.loc[one] - means.loc[other]).to_numpy(), spread)
            for one, other in combinations(means.index, 2)
        }
        one, other = max(effects, key=lambda pair: np.abs(effects[pair]).mean())
        i, j = np.triu_indices(size := len(context.channels))
        matrices = np.zeros((len(bands), size, size))
        matrices[:, i, j] = matrices[:, j, i] = effects[one, other].reshape(len(bands), -1)
        yield ChannelPairs(
            "Channel pairs",
            f"How {one} differs from {other}, in deviations between trials. Lines are the pairs "
            f"that differ most, and dots each channel by itself. Red is higher in {one}. Some "
            "pairs would stand out by chance.",
            context.channels,
            dict(zip(bands, matrices, strict=True)),
        )
