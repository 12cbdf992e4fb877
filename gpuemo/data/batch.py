"""Trials of one shape, stacked so that they are filtered, cut and encoded together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpuemo.core.typing import Array
from gpuemo.data.trial import Trial


@dataclass(frozen=True, eq=False)
class Batch:
    #: As they were read, for their channels and their names in messages.
    trials: Sequence[Trial]
    data: Array  #: `(trials, channels, samples)`, on the host or the device
    baseline: Array | None
    sfreq: float
    #: So many samples come before the first window, only to let the filters settle.
    lead: int = 0
    #: If this is set, each window that is cut from it is to be replaced by a surrogate.
    surrogate_seed: int | None = None

    @classmethod
    def of(cls, trials: Sequence[Trial]) -> "Batch":
        baselines = [trial.baseline for trial in trials if trial.baseline is not None]
        data = _stacked([trial.data for trial in trials])
        return cls(trials, data, _stacked(baselines) if baselines else None, trials[0].sfreq)

    def map(self, step: Callable[[Array], Array]) -> "Batch":
        """The same step on the signals and on their baselines."""
        baseline = None if self.baseline is None else step(self.baseline)
        return replace(self, data=step(self.data), baseline=baseline)

    def trial(self, index: int) -> Trial:
        baseline = None if self.baseline is None else self.baseline[index]
        return replace(
            self.trials[index],
            data=self.data[index, :, self.lead :],
            baseline=baseline,
            sfreq=self.sfreq,
        )


def shape_of(trial: Trial) -> tuple[float, int, int]:
    """Trials that agree in this can share a batch."""
    return trial.sfreq, trial.data.shape[1], trial.n_baseline


def _stacked(signals: Sequence[Array]) -> Array:
    return signals[0][None] if len(signals) == 1 else np.stack(signals)
