"""Compare runs, pairing their scores subject by subject."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_choice, listing
from gpuemo.core.typing import Array, Json
from gpuemo.evaluation.metrics import METRICS
from gpuemo.evaluation.ranking import names
from gpuemo.store.runs import Run, load_run
from gpuemo.store.sweeps import find_runs


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of `compare_runs`.

    Attributes
    ----------
    runs, evaluations : dict
        By each run's name: the run, and its results under the compared protocol.
    metric, level : str
        What was compared.
    scores : pandas.DataFrame
        A row for each person, and a column for each run.
    pairs : pandas.DataFrame
        Paired t and Wilcoxon tests with effect sizes, raw and corrected by Holm's method.
    overall : dict
        A repeated-measures ANOVA and Friedman's test over all runs; empty for two runs.
    """

    runs: dict[str, Run]
    evaluations: dict[str, Json]
    metric: str
    level: str
    scores: pd.DataFrame
    pairs: pd.DataFrame
    overall: Json


@takes(
    runs="Runs, run folders, or the folder of a sweep. They must share their data and a protocol.",
    protocol="The title of the protocol to compare; by default the first leak-free one that all "
    "have.",
    metric="`balanced_accuracy`, `accuracy`, `macro_f1`, `kappa` or `auc`.",
    level="`trial` or `window`.",
)
def compare_runs(
    runs: Iterable[Run | str | PathLike[str]],
    *,
    protocol: str | None = None,
    metric: str = "balanced_accuracy",
    level: str = "trial",
) -> Comparison:
    """Test whether runs differ, by pairing their scores person by person.

    Returns
    -------
    Comparison
        Each person's score in each run, and the tests.

    Examples
    --------
    >>> import gpuemo
    >>> quick = {"baselines": [], "cache": False}
    >>> runs = [gpuemo.evaluate(classifier=name, **quick) for name in ("lda", "knn")]
    >>> compare_runs(runs).scores.columns.tolist()
    ['de classifier=lda', 'de classifier=knn']
    """
    check_choice("metric", metric, METRICS)
    check_choice("level", level, ("trial", "window"))
    named = named_runs(runs)
    if len(named) < 2:
        raise GpuemoError(f"A comparison needs two runs or more; found {len(named)}.")
    evaluations = _paired_evaluations(named, protocol)
    columns = {
        name: {subject: own[level][metric] for subject, own in evaluation["subjects"].items()}
        for name, evaluation in evaluations.items()
    }
    scores = pd.DataFrame(columns, dtype=float).dropna()
    if len(scores) < 2:
        raise GpuemoError(
            f"Paired tests need the {metric} of two subjects or more; found {len(scores)}."
        )
    return Comparison(
        named,
        evaluations,
        metric,
        level,
        scores,
        paired_tests(scores),
        overall_tests(scores.to_numpy()),
    )


def named_runs(runs: Iterable[Run | str | PathLike[str]]) -> dict[str, Run]:
    loaded = [
        run
        for given in runs
        for run in ([given] if isinstance(given, Run) else map(load_run, find_runs(Path(given))))
    ]
    return dict(zip(names(loaded), loaded, strict=True))


def holm(p_values: Sequence[float]) -> Array:
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[np.argsort(order)]


def paired_tests(scores: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for first, second in combinations(scores, 2):
        # Rounded, so that differences that are equal but for rounding count as ties.
        differences = (scores[first] - scores[second]).to_numpy().round(12)
        mean, nonzero = differences.mean(), differences[differences != 0]
        if np.ptp(differences):
            effect, p_t = mean / differences.std(ddof=1), stats.ttest_1samp(differences, 0).pvalue
        else:  # a t test is undefined without spread; it gives no evidence
            effect, p_t = np.nan, 1.0
        ranks = stats.rankdata(np.abs(nonzero))
        rows.append(
            {
                "first": first,
                "second": second,
                "difference": mean,
                "cohen_dz": effect,
                "p_t": p_t,
                "rank_biserial": np.sign(nonzero) @ ranks / ranks.sum() if len(nonzero) else 0.0,
                "p_wilcoxon": stats.wilcoxon(nonzero).pvalue if len(nonzero) > 1 else 1.0,
            }
        )
    table = pd.DataFrame(rows)
    return table.assign(
        p_t_holm=holm(table.p_t.tolist()), p_wilcoxon_holm=holm(table.p_wilcoxon.tolist())
    )


def overall_tests(scores: Array) -> Json:
    """For `(subjects, runs)`. The ANOVA assumes sphericity."""
    n_subjects, n_runs = scores.shape
    within = scores - scores.mean(axis=1, keepdims=True)
    between = n_subjects * np.sum(within.mean(axis=0) ** 2)
    error = np.sum(within**2) - between
    if n_runs < 3 or error < 1e-12:
        return {}
    freedom = (n_runs - 1, (n_runs - 1) * (n_subjects - 1))
    ratio = between / freedom[0] / (error / freedom[1])
    friedman = stats.friedmanchisquare(*scores.round(12).T)
    return {
        "anova": {
            "F": ratio,
            "df": freedom,
            "p": stats.f.sf(ratio, *freedom),
            "partial_eta_squared": between / (between + error),
        },
        "friedman": {
            "chi_squared": friedman.statistic,
            "p": friedman.pvalue,
            "kendall_w": friedman.statistic / (n_subjects * (n_runs - 1)),
        },
    }


def _paired_evaluations(runs: dict[str, Run], protocol: str | None) -> dict[str, Json]:
    (first_name, first), *_ = runs.items()
    by_title = {
        name: {one["protocol"]: one for one in run.results["evaluations"]}
        for name, run in runs.items()
    }
    shared = [
        title for title in by_title[first_name] if all(title in own for own in by_title.values())
    ]
    for name, run in runs.items():
        if run.results["data"]["digest"] != first.results["data"]["digest"]:
            raise GpuemoError(
                f"{first_name} and {name} were run on different data, so cannot be paired."
            )
    if not shared:
        found = (f"{name} has {listing(own)}" for name, own in by_title.items())
        raise GpuemoError(f"The runs share no protocol, so cannot be paired: {'; '.join(found)}.")
    title = protocol or min(shared, key=lambda title: bool(by_title[first_name][title]["leaks"]))
    check_choice("protocol", title, shared)

    def identity(name: str) -> tuple[object, ...]:
        evaluation = by_title[name][title]
        return (
            evaluation["tested_digest"],
            evaluation["settings"] | {"seed": None},
            runs[name].results["split"],
        )

    for name in runs:
        if identity(name) != identity(first_name):
            raise GpuemoError(
                f"{first_name} and {name} have different settings or test trials for {title}, "
                "so cannot be paired."
            )
    return {name: own[title] for name, own in by_title.items()}
