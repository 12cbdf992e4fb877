"""The unit that readers produce and methods consume."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpuemo.core.errors import GpuemoError, check_positive
from gpuemo.core.typing import Array
from gpuemo.data.channels import find_channels, standard_names

TEXT_FIELDS = ("subject", "session", "trial", "stimulus", "group", "label", "source", "recording")


@dataclass(frozen=True, eq=False)
class Trial:
    """One unbroken stretch of EEG under one label.

    Stretches with the same subject, session and trial are parts of one experience, and stay on
    one side of every leak-free split.

    Parameters
    ----------
    data : array
        The signal, `(channels, samples)`, in microvolts.
    sfreq : float
        The sampling rate, in Hz.
    channels : tuple of str
        The channels' names.
    label : str
        The class.
    subject, session, trial : str
        Who was recorded, on which occasion, and which of that occasion's trials this is.
    stimulus : str
        The clip, picture or task, where several people met the same one.
    group : str
        The person's group, such as patient or control.
    source : str
        The file, for messages.
    recording : str
        The continuous recording that it was cut from, if any.
    onset : float
        The time of the first sample in that recording, in seconds.
    baseline : array or None
        The rest before the trial, `(channels, samples)`.
    passband : tuple or None
        What earlier filtering has left, in Hz.

    Examples
    --------
    >>> Trial(np.eye(2, 256), 128, ("FZ", "cz"), "calm").channels
    ('Fz', 'Cz')
    """

    data: Array
    sfreq: float
    channels: tuple[str, ...]
    label: str = ""
    subject: str = ""
    session: str = ""
    trial: str = ""
    stimulus: str = ""
    group: str = ""
    source: str = ""
    recording: str = ""
    onset: float = 0.0
    baseline: Array | None = None
    passband: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name in TEXT_FIELDS:
            object.__setattr__(self, name, str(getattr(self, name)))
        object.__setattr__(self, "sfreq", check_positive("sfreq", self.sfreq))
        object.__setattr__(self, "channels", standard_names(self.channels))
        object.__setattr__(self, "data", checked_signal(self.data, self.channels, self.title))
        if self.baseline is not None:
            baseline = checked_signal(self.baseline, self.channels, f"The baseline of {self.title}")
            object.__setattr__(self, "baseline", baseline)

    @property
    def n_baseline(self) -> int:
        return 0 if self.baseline is None else int(self.baseline.shape[1])

    @property
    def title(self) -> str:
        """How messages refer to this trial."""
        if not self.subject:
            return self.source or "the recording"
        return f"trial {self.trial} of subject {self.subject}" + f" ({self.source})" * bool(
            self.source
        )

    def with_channels(self, channels: Sequence[str | int]) -> "Trial":
        """This trial with exactly these channels, matched by name, in this order."""
        if tuple(channels) == self.channels:
            return self
        picks = find_channels(channels, self.channels, self.title)
        baseline = None if self.baseline is None else self.baseline[picks]
        names = tuple(map(str, channels))
        return replace(self, data=self.data[picks], baseline=baseline, channels=names)


def checked_signal(data: Array, channels: tuple[str, ...], title: str) -> Array:
    data = np.ascontiguousarray(data, np.float64)
    if data.ndim != 2 or len(data) != len(channels) or not data.size:
        transposed = data.ndim == 2 and data.shape[1] == len(channels)
        raise GpuemoError(
            f"{title} must have shape ({len(channels)} channels, samples); got {data.shape}."
            + " Transpose it." * transposed
        )
    if not np.isfinite(data).all():
        channel, sample = np.argwhere(~np.isfinite(data))[0]
        raise GpuemoError(
            f"{title} has NaN or infinity in channel {channels[channel]}, first at sample {sample}."
        )
    return data
