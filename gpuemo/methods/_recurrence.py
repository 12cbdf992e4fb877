"""The settings that the recurrence methods share."""

from dataclasses import dataclass

from gpuemo.methods._base import Method


@dataclass(frozen=True, kw_only=True)
class RecurrenceMethod(Method):
    # Drift, muscle noise and the reference's own signal would fill the distances, and hide rhythms.
    default_bandpass = (4, 30)
    averages_reference = True
    has_channel_rows = True

    dimension: int = 3
    delay: int | None = None
    metric: str = "euclidean"
    threshold: float | None = None
    share_of_max: float | None = None
    std_multiple: float | None = None
    recurrence_rate: float | None = None
