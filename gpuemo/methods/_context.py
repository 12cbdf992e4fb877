"""What a method is told about its data and its run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict


class ForSignals(TypedDict):
    sfreq: float
    channels: tuple[str, ...]
    backend: str


@dataclass(frozen=True)
class Context:
    """What a method is told about the preprocessed data, and about the run.

    Attributes
    ----------
    sfreq : float
        The sampling rate, in Hz.
    channels : tuple of str
        The channels' names.
    shortest : int
        The samples in the shortest trial.
    has_baseline : bool
        Whether every trial has a baseline.
    passband : list or None
        What filtering has left, in Hz.
    seed : int
        The run's seed.
    backend : str
        The run's back end.
    normalized : bool
        Whether each person is centred.
    """

    sfreq: float
    channels: tuple[str, ...]
    shortest: int
    has_baseline: bool = False
    passband: Sequence[float] | None = None
    seed: int = 0
    backend: str = "auto"
    normalized: bool = False

    @property
    def for_signals(self) -> ForSignals:
        """The keywords that every signal transformer takes."""
        return {"sfreq": self.sfreq, "channels": self.channels, "backend": self.backend}
