"""Figures of results."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from sklearn.metrics import roc_curve

from gpuemo._typing import Json
from gpuemo.backend.arrays import divide
from gpuemo.errors import check_choice
from gpuemo.evaluation import Run
from gpuemo.report.style import COLOURS, GREY, panels, short, styled

_LEVELS = ("window", "trial")
_MOST_TICKS = 40


def _evaluation(run: Run, protocol: str | None) -> Json:
    by_title = {one["protocol"]: one for one in run.results["evaluations"]}
    check_choice("protocol", protocol, [None, *by_title])
    return by_title[protocol] if protocol else run.headline


@styled
def plot_confusion(run: Run, protocol: str | None = None) -> Figure:
    """Counts per window and per trial, shaded by their share of the true class."""
    evaluation, classes = (
        _evaluation(run, protocol),
        [short(name) for name in run.results["classes"]],
    )
    side = 2.2 + 0.3 * len(classes)
    figure, axes = panels(len(_LEVELS), side, side)
    for axis, level in zip(axes, _LEVELS, strict=True):
        counts = np.array(evaluation[level]["confusion"])
        shares = divide(counts, counts.sum(axis=1, keepdims=True))
        axis.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (row, column), count in np.ndenumerate(counts):
            axis.text(
                column,
                row,
                count,
                ha="center",
                va="center",
                color="white" if shares[row, column] > 0.55 else "black",
            )
        axis.set_xticks(range(len(classes)), classes, rotation=30, ha="right")
        axis.set_yticks(range(len(classes)), classes)
        axis.set(title=f"per {level}", xlabel="predicted", ylabel="true")
    return figure


@styled
def plot_subjects(run: Run, protocol: str | None = None) -> Figure:
    """Each subject's balanced accuracy."""
    evaluation = _evaluation(run, protocol)
    subjects = evaluation["subjects"]
    figure, (axis,) = panels()
    for level, marker in zip(_LEVELS, ("o", "_"), strict=True):
        scores = [own[level]["balanced_accuracy"] for own in subjects.values()]
        axis.plot(
            scores,
            marker,
            label=f"per {level}",
            markersize=5 if marker == "o" else 12,
            markeredgewidth=2,
        )
    axis.axhline(evaluation["trial"]["chance"], color=GREY, linestyle=":", label="chance")
    step = -(-len(subjects) // _MOST_TICKS)
    names = [short(name) for name in subjects]
    axis.set_xticks(range(0, len(names), step), names[::step], rotation=90 * (len(names) > 8))
    axis.set(
        xlim=(-0.6, len(names) - 0.4),
        ylim=(-0.04, 1.04),
        xlabel="subject",
        ylabel="balanced accuracy",
    )
    axis.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


@styled
def plot_roc(run: Run, protocol: str | None = None) -> Figure:
    """Each class against the rest, per window."""
    evaluation = _evaluation(run, protocol)
    rows = run.predictions[run.predictions.protocol == evaluation["protocol"]]
    figure, (axis,) = panels()
    for label, scores in evaluation["window"]["classes"].items():
        if scores["auc"] is not None:
            false, true, _ = roc_curve(rows.label == label, rows[f"p_{label}"])
            axis.plot(false, true, label=f"{short(label)}, AUC {scores['auc']:.2f}")
    axis.plot([0, 1], [0, 1], color=GREY, linestyle=":", label="chance")
    axis.set(xlabel="false positive rate", ylabel="true positive rate", aspect="equal")
    axis.legend(loc="center left", bbox_to_anchor=(1.02, 0.5))
    return figure


@styled
def plot_comparison(runs: Mapping[str, Run], level: str = "trial") -> Figure:
    """Each run's balanced accuracy under each of its protocols, with 95 % intervals."""
    check_choice("level", level, _LEVELS)
    series: dict[str, dict[int, Json]] = {}
    for position, run in enumerate(runs.values()):
        for one in run.results["evaluations"]:
            title = f"{one['protocol']} ({'leaks' if one['leaks'] else 'leak-free'})"
            series.setdefault(title, {})[position] = one[level]
    figure, (axis,) = panels(width=6.4, height=1.2 + len(runs) * (0.2 + 0.12 * len(series)))
    for index, (title, scores) in enumerate(series.items()):
        rows = np.array(list(scores)) + 0.25 * (index - (len(series) - 1) / 2) * min(
            1, 3 / len(series)
        )
        colour = COLOURS[index % len(COLOURS)]
        axis.hlines(
            rows,
            *np.transpose([own["intervals"]["balanced_accuracy"] for own in scores.values()]),
            colour,
        )
        axis.plot(
            [own["balanced_accuracy"] for own in scores.values()],
            rows,
            "o",
            color=colour,
            label=title,
        )
    axis.axvline(
        next(iter(runs.values())).headline[level]["chance"],
        color=GREY,
        linestyle=":",
        label="chance",
    )
    axis.set_yticks(range(len(runs)), [short(name) for name in runs])
    axis.set(xlim=(0, 1.02), ylim=(len(runs) - 0.4, -0.6), xlabel=f"balanced accuracy per {level}")
    axis.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


@styled
def plot_timeline(predictions: pd.DataFrame, classes: Sequence[str] | None = None) -> Figure:
    """The class probabilities that `Model.predict` gave, stacked, over time. Gaps stay blank."""
    classes = classes or [name.removeprefix("p_") for name in predictions if name.startswith("p_")]
    start, stop = predictions.start.to_numpy(), predictions.stop.to_numpy()
    widths = (
        np.minimum(stop, np.append(start[1:], np.inf)) - start
    )  # overlapping windows share the time
    figure, (axis,) = panels(width=8, height=2.6)
    below = np.zeros(len(predictions))
    for label in classes:
        shares = predictions[f"p_{label}"].to_numpy()
        axis.bar(start, shares, widths, below, align="edge", label=short(label))
        below = below + shares
    axis.set(xlabel="seconds", ylabel="probability", ylim=(0, 1), xlim=(start.min(), stop.max()))
    figure.legend(loc="outside upper center", ncols=min(len(classes), 6))
    return figure
