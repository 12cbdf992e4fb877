"""Tables of results as text, for the terminal and the pages alike."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from gpuemo._typing import Json
from gpuemo.evaluation import Comparison, Run
from gpuemo.evaluation.verdict import percent, with_interval

_METRIC_WORDS = {"one_vs_all_accuracy": "one-vs-all accuracy", "auc": "AUC"}


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def number(value: float | None) -> str:
    return "n/a" if pd.isna(value) else f"{value:.3f}"


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else number(value)


def _leaks(evaluation: Json) -> str:
    return "LEAKS" if evaluation["leaks"] else "none"


def _baseline(evaluation: Json, name: str) -> str:
    return percent(evaluation["baselines"].get(name, {}).get("trial", {}).get("balanced_accuracy"))


def overview(run: Run) -> Table:
    """Balanced accuracy under each protocol, beside the baselines."""
    rows = [
        [
            one["protocol"],
            _leaks(one),
            percent(one["window"]["balanced_accuracy"]),
            with_interval(one["trial"]),
            *(_baseline(one, name) for name in ("majority", "stimulus", "de")),
        ]
        for one in run.results["evaluations"]
    ]
    return Table(["protocol", "leaks", "per window", "per trial", "majority", "clip", "de"], rows)


def published(run: Run) -> Table:
    """Each published figure, beside the same measure here under that and a leak-free protocol."""
    by_title = {one["protocol"]: one["window"] for one in run.results["evaluations"]}
    free = {} if run.headline["leaks"] else run.headline["window"]
    rows = []
    for figure in run.results["published"]:
        metric, own = figure["metric"], by_title.get(figure["protocol"], {})
        row = [percent(figure["value"]), percent(own.get(metric)), percent(free.get(metric))]
        rows.append([figure["protocol"], _METRIC_WORDS.get(metric, metric), *row])
        if metric == "one_vs_all_accuracy":
            for name, words in (
                ("always_no_accuracy", 'always answering "no"'),
                ("accuracy", "accuracy over all classes"),
            ):
                rows.append(["", words, "", percent(own.get(name)), percent(free.get(name))])
    return Table(["protocol", "measure", "published", "here", "leak-free"], rows)


def metrics(evaluation: Json) -> Table:
    def row(level: str, scores: Json) -> list[str]:
        shares = [
            with_interval(scores, name) for name in ("balanced_accuracy", "accuracy", "macro_f1")
        ]
        return [
            f"per {level}",
            str(scores["n"]),
            *shares,
            number(scores["kappa"]),
            number(scores["auc"]),
        ]

    header = ["", "n", "balanced accuracy", "accuracy", "macro F1", "kappa", "AUC"]
    return Table(header, [row(level, evaluation[level]) for level in ("window", "trial")])


def classes(evaluation: Json) -> Table:
    names = ("accuracy", "always_no_accuracy", "precision", "recall", "f1")
    rows = [
        [label, str(own["n"]), *(percent(own[name]) for name in names), number(own["auc"])]
        for label, own in evaluation["window"]["classes"].items()
    ]
    return Table(
        [
            "class against the rest",
            "windows",
            "accuracy",
            'always "no"',
            "precision",
            "recall",
            "F1",
            "AUC",
        ],
        rows,
    )


def runs(named: Mapping[str, Run]) -> Table:
    rows = [
        [
            name * (index == 0),
            one["protocol"],
            _leaks(one),
            percent(one["window"]["balanced_accuracy"]),
            with_interval(one["trial"]),
        ]
        for name, run in named.items()
        for index, one in enumerate(run.results["evaluations"])
    ]
    return Table(["run", "protocol", "leaks", "per window", "per trial"], rows)


def pairs(comparison: Comparison) -> Table:
    rows = [
        [
            f"{one.first} − {one.second}",
            number(one.difference),
            number(one.cohen_dz),
            p_value(one.p_t_holm),
            number(one.rank_biserial),
            p_value(one.p_wilcoxon_holm),
        ]
        for one in comparison.pairs.itertuples()
    ]
    return Table(["pair", "difference", "dz", "t test p", "r", "Wilcoxon p"], rows)


def overall_sentence(comparison: Comparison) -> str:
    if not comparison.overall:
        return ""
    anova, friedman = comparison.overall["anova"], comparison.overall["friedman"]
    return (
        f"Repeated-measures ANOVA: F{anova['df']} = {anova['F']:.2f}, p {p_value(anova['p'])}, "
        f"partial η² {anova['partial_eta_squared']:.2f}. Friedman: "
        f"χ² = {friedman['chi_squared']:.2f}, "
        f"p {p_value(friedman['p'])}, Kendall's W {friedman['kendall_w']:.2f}."
    )
