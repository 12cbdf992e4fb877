"""One method, fitted. A model has one of these, or one for each method of a fusion."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.errors import GpuemoError, replay
from gpuemo.core.typing import Array
from gpuemo.data import Trial
from gpuemo.estimators import driving
from gpuemo.features import PerPerson
from gpuemo.methods import Context
from gpuemo.models import Logistic
from gpuemo.pipeline.encoding import encode_trials
from gpuemo.pipeline.features import Features
from gpuemo.pipeline.fitting import Fit, represent, train_classifier
from gpuemo.pipeline.personal import fit_personal, with_personal
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.cache import Cache


@dataclass(frozen=True, eq=False)
class Member:
    """`kept` says which of the trials' windows to use."""

    #: Its `classifier` is fitted.
    recipe: Recipe
    context: Context
    #: Fitted, apart from a `PerPerson` that is not yet calibrated.
    steps: list[Any]
    #: From a labelled calibration.
    personal: Logistic | None = None

    @classmethod
    def trained(cls, fit: Fit, encoded: Features, cache: Cache) -> "Member":
        plan = fit.plan
        with fit.running():
            represented = represent(fit, encoded, cache)
        with fit.running():
            classifier = train_classifier(fit, represented)
        steps = [*plan.steps[:1], *represented.steps] if plan.centres_once else represented.steps
        return cls(replace(plan.recipe, classifier=classifier), plan.context, steps)

    @property
    def is_calibrated(self) -> bool:
        return any(isinstance(step, PerPerson) and hasattr(step, "step_") for step in self.steps)

    def calibrated(self, trials: Sequence[Trial], kept: Array, labels: Array | None) -> "Member":
        """`labels` are those of the kept windows, and empty text where one has none."""
        values, steps = self._encoded(trials)[kept], []
        for step in self.steps:
            steps.append(driving.fresh(step).fit(values) if isinstance(step, PerPerson) else step)
            values = cuda.to_host(driving.transform(steps[-1], values))
        if labels is None:
            return replace(self, steps=steps, personal=None)
        personal = fit_personal(values[labels != ""].astype(np.float32), labels[labels != ""])
        return replace(self, steps=steps, personal=personal)

    def probabilities(self, trials: Sequence[Trial], kept: Array, classes: Sequence[str]) -> Array:
        return self.of_encoded(self._encoded(trials)[kept], classes)

    def of_encoded(self, values: Array, classes: Sequence[str]) -> Array:
        for step in self.steps:
            if isinstance(step, PerPerson) and not self.is_calibrated:
                step = driving.fresh(step).fit(values)
            values = cuda.to_host(driving.transform(step, values))
        values = values.astype(np.float32)
        general = driving.probabilities(self.recipe.classifier, values, len(classes))
        return with_personal(general, classes, self.personal, values)

    def _encoded(self, trials: Sequence[Trial]) -> Array:
        sfreq = self.context.sfreq
        entries = encode_trials(self.recipe.for_new_recordings(sfreq), self.context, trials)
        for entry in entries:
            replay(entry.journal)
        encoded = [entry.values["features"] for entry in entries]
        method = self.recipe.method
        is_whole = method.needs_equal_lengths and method.windows(sfreq).length is None
        if is_whole and any(part.shape[-1] != self.context.shortest for part in encoded):
            raise GpuemoError(
                "This model compares whole trials sample by sample, so it needs exactly "
                f"{self.context.shortest / sfreq:g} s; {trials[0].title} has "
                f"{trials[0].data.shape[1] / trials[0].sfreq:g} s. Give start and stop."
            )
        return np.concatenate(encoded)
