"""Classic recurrence quantification analysis of each channel."""

from dataclasses import dataclass

from gpuemo.features import RQA
from gpuemo.methods._base import Context
from gpuemo.methods._recurrence import RecurrenceMethod


@dataclass(frozen=True, kw_only=True)
class Rqa(RecurrenceMethod):
    name = "rqa"

    min_diagonal: int = 2
    min_vertical: int = 2
    theiler: int = 1

    def encoder(self, context: Context) -> RQA:
        return self._make(RQA, context)
