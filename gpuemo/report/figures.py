"""Figures of results."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from sklearn.metrics import roc_curve

from gpuemo.backend.arrays import divide
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError, check_choice
from gpuemo.core.typing import Json
from gpuemo.evaluation import Run
from gpuemo.evaluation.verdict import audit_in_a_word
from gpuemo.report.style import COLOURS, GREY, panels, short, styled

_LEVELS = ("window", "trial")
_MOST_TICKS = 40
_OF_A_RUN = {
    "run": "From `gpuemo.evaluate` or `gpuemo.evaluation.load_run`.",
    "protocol": "The title of one of its protocols; by default the first without leaks.",
}
_AUDITS = {"LEAKS": "leaks", "none": "leak-free", "not checked": "not fully checked"}


def _evaluation(run: Run, protocol: str | None) -> Json:
    by_title = {one["protocol"]: one for one in run.results["evaluations"]}
    check_choice("protocol", protocol, [None, *by_title])
    return by_title[protocol] if protocol else run.headline


@styled
@takes(_OF_A_RUN)
def plot_confusion(run: Run, protocol: str | None = None) -> Figure:
    """Counts per window and per trial, shaded by their share of the true class.

    Where people are scored by themselves, the shade is the mean of their shares.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig`.

    Examples
    --------
    >>> import gpuemo
    >>> run = gpuemo.evaluate("de", baselines=[], cache=False)
    >>> len(plot_confusion(run).axes)
    2
    """
    evaluation, classes = (
        _evaluation(run, protocol),
        [short(name) for name in run.results["classes"]],
    )
    side = 2.2 + 0.3 * len(classes)
    figure, axes = panels(len(_LEVELS), side, side)
    for axis, level in zip(axes, _LEVELS, strict=True):
        counts = np.array(evaluation[level]["confusion"])
        people = (
            evaluation["subjects"].values() if evaluation.get("scored_within") else [evaluation]
        )
        each = np.array([own[level]["confusion"] for own in people])
        totals = each.sum(axis=2, keepdims=True)
        shares = divide(divide(each, totals).sum(axis=0), (totals > 0).sum(axis=0))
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
@takes(_OF_A_RUN)
def plot_controls(run: Run, protocol: str | None = None) -> Figure:
    """The balanced accuracy of the method beside that of each control.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig`.

    Examples
    --------
    >>> import gpuemo
    >>> run = gpuemo.evaluate("de", baselines=[], controls=["surrogate"], cache=False)
    >>> [label.get_text() for label in plot_controls(run).axes[0].get_yticklabels()]
    ['de', 'surrogate']
    """
    evaluation = _evaluation(run, protocol)
    if not evaluation.get("controls"):
        raise GpuemoError("This run has no controls. Evaluate with controls=[surrogate,eyes].")
    entries = [(short(run.results["method"]), evaluation), *evaluation["controls"].items()]
    figure, (axis,) = panels(height=1.2 + 0.36 * len(entries))
    axis.axvline(evaluation["trial"]["chance"], color=GREY, linestyle=":", label="chance")
    for place, (_, own) in enumerate(entries):
        if "note" in own:
            axis.text(0.02, place, "no score", va="center", color=GREY)
            continue
        colour, hidden = COLOURS[place > 0], "_" * (place > 0)
        trial, window = (own[level]["balanced_accuracy"] for level in ("trial", "window"))
        axis.plot(own["trial"]["intervals"]["balanced_accuracy"], [place] * 2, color=colour)
        axis.plot(trial, place, "o", color=colour, label=f"{hidden}per trial, with 95 % interval")
        axis.plot(window, place, "|", color="black", markersize=10, label=f"{hidden}per window")
    axis.set_yticks(range(len(entries)), [name for name, _ in entries])
    axis.set(xlim=(0, 1.02), ylim=(len(entries) - 0.5, -0.5), xlabel="balanced accuracy")
    axis.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


@styled
@takes(_OF_A_RUN)
def plot_subjects(run: Run, protocol: str | None = None) -> Figure:
    """Each person's balanced accuracy.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig`.

    Examples
    --------
    >>> import gpuemo
    >>> run = gpuemo.evaluate("de", baselines=[], cache=False)
    >>> plot_subjects(run).axes[0].get_xlabel()
    'subject'
    """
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
@takes(_OF_A_RUN)
def plot_roc(run: Run, protocol: str | None = None) -> Figure:
    """ROC curves of each class against the rest, per window.

    Where people are scored by themselves, each is the mean of their curves.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig`.

    Examples
    --------
    >>> import gpuemo
    >>> run = gpuemo.evaluate("de", baselines=[], cache=False)
    >>> len(plot_roc(run).axes[0].lines)
    3
    """
    evaluation = _evaluation(run, protocol)
    rows = run.predictions[run.predictions.protocol == evaluation["protocol"]]
    within, false = evaluation.get("scored_within"), np.linspace(0, 1, 201)
    groups = [own for _, own in rows.groupby(within)] if within else [rows]
    figure, (axis,) = panels()
    for label, scores in evaluation["window"]["classes"].items():
        if scores["auc"] is not None:
            curves = [
                np.interp(false, *roc_curve(is_own, own[f"p_{label}"])[:2])
                for own in groups
                if (is_own := own.label == label).nunique() == 2
            ]
            axis.plot(
                [0, *false],
                [0, *np.mean(curves, axis=0)],
                label=f"{short(label)}, AUC {scores['auc']:.2f}",
            )
    axis.plot([0, 1], [0, 1], color=GREY, linestyle=":", label="chance")
    axis.set(xlabel="false positive rate", ylabel="true positive rate", aspect="equal")
    axis.legend(loc="center left", bbox_to_anchor=(1.02, 0.5))
    return figure


@styled
@takes(_OF_A_RUN)
def plot_training(run: Run, protocol: str | None = None) -> Figure:
    """A network's loss in each epoch, with a line for each fold and a dot where it did best.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig`.

    Examples
    --------
    >>> import gpuemo
    >>> network = {"name": "cnn", "max_epochs": 2}
    >>> run = gpuemo.evaluate(protocol="subject_kfold", classifier=network, cache=False)
    >>> len(plot_training(run).axes[0].lines)
    5
    """
    if not (folds := _evaluation(run, protocol).get("training")):
        raise GpuemoError("This run has no training curves, as it trained no network.")
    figure, (axis,) = panels()
    faint = max(0.15, min(1.0, 4 / len(folds)))
    for colour, name in zip(COLOURS, ("training", "validation"), strict=False):
        for index, losses in enumerate(fold[name] for fold in folds if name in fold):
            epochs, label = np.arange(len(losses)) + 1, None if index else name
            marker = "." if len(losses) == 1 else None
            axis.plot(epochs, losses, color=colour, alpha=faint, lw=1.2, marker=marker, label=label)
            if name == "validation":
                axis.scatter(epochs[np.argmin(losses)], min(losses), 14, color=colour, zorder=3)
    axis.set(xlabel="epoch", ylabel="cross-entropy", ylim=(0, None))
    axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper center", ncols=2)
    return figure


@styled
@takes(runs="Runs, by the names to show.", level="`trial` or `window`.")
def plot_comparison(runs: Mapping[str, Run], level: str = "trial") -> Figure:
    """Each run's balanced accuracy under each of its protocols, with 95 % intervals.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig`.

    Examples
    --------
    >>> import gpuemo
    >>> run = gpuemo.evaluate("de", baselines=[], cache=False)
    >>> plot_comparison({"de": run}).axes[0].get_xlabel()
    'balanced accuracy per trial'
    """
    check_choice("level", level, _LEVELS)
    series: dict[str, dict[int, Json]] = {}
    for position, run in enumerate(runs.values()):
        for one in run.results["evaluations"]:
            title = f"{one['protocol']} ({_AUDITS[audit_in_a_word(one)]})"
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
@takes(predictions="The table that `Model.predict` gave.", classes="Those to draw; by default all.")
def plot_timeline(predictions: pd.DataFrame, classes: Sequence[str] | None = None) -> Figure:
    """The class probabilities, stacked, over time. Gaps stay blank.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig`.

    Examples
    --------
    >>> table = pd.DataFrame({"start": [0], "stop": [4], "p_calm": [0.8], "p_tense": [0.2]})
    >>> plot_timeline(table).axes[0].get_xlabel()
    'seconds'
    """
    classes = classes or [name.removeprefix("p_") for name in predictions if name.startswith("p_")]
    start, stop = predictions.start.to_numpy(), predictions.stop.to_numpy()
    widths = (
        np.minimum(stop, np.append(start[1:], np.inf)) - start
    )  # overlapping windows share the time
    figure, (axis,) = panels(width=8, height=2.6)
    below = np.zeros(len(predictions))
    for label in classes:
        shares = predictions[f"p_{label}"].fillna(0).to_numpy()
        axis.bar(start, shares, widths, below, align="edge", label=short(label))
        below = below + shares
    axis.set(xlabel="seconds", ylabel="probability", ylim=(0, 1), xlim=(start.min(), stop.max()))
    figure.legend(loc="outside upper center", ncols=min(len(classes), 6))
    return figure
