"""Protocols, the leak audit, metrics and comparisons."""

from gpuemo.evaluation.audit import find_leaks
from gpuemo.evaluation.comparison import Comparison, compare_runs
from gpuemo.evaluation.own_splitter import Splitter
from gpuemo.evaluation.protocols import (
    PROTOCOLS,
    CrossSession,
    LeaveOneSubjectOut,
    LeaveOneTrialOut,
    SubjectAndStimulus,
    SubjectKFold,
    TrialKFold,
    TrialSplit,
    WindowChronological,
    WindowHoldout,
    WindowKFold,
)
from gpuemo.evaluation.splitting import Protocol
from gpuemo.store.runs import Run, load_run

__all__ = [
    "PROTOCOLS",
    "Comparison",
    "CrossSession",
    "LeaveOneSubjectOut",
    "LeaveOneTrialOut",
    "Protocol",
    "Run",
    "Splitter",
    "SubjectAndStimulus",
    "SubjectKFold",
    "TrialKFold",
    "TrialSplit",
    "WindowChronological",
    "WindowHoldout",
    "WindowKFold",
    "compare_runs",
    "find_leaks",
    "load_run",
]
