"""Tables of results as text, for the terminal and the pages alike."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from gpuemo.core.progress import duration
from gpuemo.core.typing import Json
from gpuemo.evaluation import Comparison, Run
from gpuemo.evaluation.ranking import SCORE_COLUMNS
from gpuemo.evaluation.verdict import (
    audit_in_a_word,
    is_above_chance,
    percent,
    standing,
    with_interval,
)

if TYPE_CHECKING:
    from gpuemo.evaluation.forecast import Forecast

_METRIC_WORDS = {"one_vs_all_accuracy": "one-vs-all accuracy", "auc": "AUC"}


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def number(value: float | None) -> str:
    return "n/a" if pd.isna(value) else f"{value:.3f}"


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else number(value)


def _baseline(evaluation: Json, name: str) -> str:
    return percent(evaluation["baselines"].get(name, {}).get("trial", {}).get("balanced_accuracy"))


def overview(run: Run) -> Table:
    """Balanced accuracy under each protocol, beside the baselines."""
    evaluations = run.results["evaluations"]
    baselines = list(dict.fromkeys(name for one in evaluations for name in one["baselines"]))
    rows = [
        [
            one["protocol"],
            audit_in_a_word(one),
            str(len(one["subjects"])),
            percent(one["window"]["balanced_accuracy"]),
            with_interval(one["trial"]),
            *(_baseline(one, name) for name in baselines),
        ]
        for one in evaluations
    ]
    titles = ["clip" if name == "stimulus" else name for name in baselines]
    return Table(["protocol", "leaks", "people", "per window", "per trial", *titles], rows)


def members(evaluation: Json) -> Table:
    """Each member of a fusion by itself, and what the others add to it."""
    words = {1: "better", 0: "not clearly different", -1: "worse"}
    rows = [
        [
            name,
            *(percent(own[level]["balanced_accuracy"]) for level in ("window", "trial")),
            "{:+.0f} to {:+.0f}".format(*(100 * edge for edge in own["lead_interval"])),
            words[standing(is_above_chance(evaluation), own)],
        ]
        for name, own in evaluation["members"].items()
    ]
    return Table(["member", "per window", "per trial", "fusion's lead", "fusion is"], rows)


def controls(evaluation: Json) -> Table:
    rows = [
        [name, own["note"], "", "", ""]
        if "note" in own
        else [
            name,
            "{} sites, {:g}–{:g} Hz".format(len(own["sites"]), *own["band"])
            if "sites" in own
            else "the spectra alone",
            percent(own["window"]["balanced_accuracy"]),
            with_interval(own["trial"]),
            "{:+.0f} to {:+.0f}".format(*(100 * edge for edge in own["lead_interval"])),
        ]
        for name, own in evaluation["controls"].items()
    ]
    return Table(["control", "signal", "per window", "per trial", "method's lead"], rows)


def ranking(table: pd.DataFrame) -> Table:
    settings = [name for name in table.columns[2:] if name not in SCORE_COLUMNS]
    rows = [
        [
            Path(own["folder"]).name or own["run"],
            *(own[name] for name in settings),
            own["protocol"],
            audit_in_a_word(own),
            percent(own["per_window"]),
            f"{percent(own['per_trial'])} ({100 * own['low']:.0f}–{100 * own['high']:.0f})",
        ]
        for own in table.to_dict("records")
    ]
    return Table(["run", *settings, "protocol", "leaks", "per window", "per trial"], rows)


def forecast(expected: "Forecast") -> Table:
    rows = [
        [
            protocol,
            method,
            *(f"{count:,}" for count in counts),
            duration(seconds) if seconds else "",
        ]
        for protocol, method, *counts, seconds in expected.lines
    ]
    return Table(["protocol", "method", "rows", "folds", "fits", "cached", "on one core"], rows)


def forecast_totals(expected: "Forecast") -> list[str]:
    return [
        f"encoding  {duration(expected.encoding_core_seconds)} on one core, unless it is cached",
        f"time      roughly {duration(expected.seconds)} on {expected.threads} CPU threads",
        f"memory    about {expected.memory_bytes / 1e9:.1f} GB, "
        f"of {expected.available_bytes / 1e9:.1f} GB that this process may use",
        f"cache     up to {expected.cache_bytes / 1e6:,.0f} MB more",
        "Nothing was fitted or written.",
    ]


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
            audit_in_a_word(one),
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
