"""From the probabilities of one protocol's fits to its entry in results.json."""

from collections.abc import Mapping, Sequence

import pandas as pd

from gpuemo.core.describing import describe
from gpuemo.core.errors import notify
from gpuemo.core.typing import Json
from gpuemo.data import Corpus
from gpuemo.data.rows import TRIAL_KEY
from gpuemo.evaluation import audit, cautions
from gpuemo.evaluation.baselines import guesses
from gpuemo.evaluation.design import Design
from gpuemo.models.fusion import fused
from gpuemo.pipeline.fitting import Fit
from gpuemo.store.digests import digest


def assess(
    title: str,
    corpus: Corpus,
    design: Design,
    answers: Mapping[str, Json],
    baselines: Sequence[str],
) -> tuple[Json, pd.DataFrame]:
    """The entry, and the method's predictions. `baselines` has their titles, in order."""
    scoring, rows, folds = design.scoring, design.rows, design.folds

    def table(*members: list[Fit]) -> pd.DataFrame:
        by_fold = zip(*members, strict=True)
        means = (fused(answers[fit.key]["probabilities"] for fit in own) for own in by_fold)
        return scoring.table(members[0][0].rows, members[0], means)

    predictions = table(*design.method.values())
    _note_constant_folds(predictions, title)
    rivals = {name: table(*fits.values()) for name, fits in design.baselines.items()}
    for name, guess in guesses(rows, baselines).items():
        rivals[name] = scoring.table(rows, folds, (guess(rows, f, scoring.classes) for f in folds))
    tested = predictions[TRIAL_KEY].itertuples(index=False)
    entry = {
        "protocol": title,
        "settings": describe(design.protocol),
        "n_folds": len(folds),
        "tested_digest": digest(sorted(set(tested))),
        "held_out": audit.held_out(rows, folds),
        "labelled_seconds": _labelled_seconds(design),
        "leaks": design.leaks,
        "not_checked": design.not_checked,
        "cautions": cautions.of_design(corpus, design),
        **scoring.results(
            predictions,
            baselines={name: rivals[name] for name in baselines if name in rivals},
            members={
                name: table(fits) for name, fits in design.method.items() if design.plan.fused
            },
        ),
        "controls": {
            name: about | (scoring.control(table(*fits.values()), predictions) if fits else {})
            for name, (about, fits) in design.controls.items()
        },
        "training": [
            {"member": name, "fold": number} | curves
            for name, fits in design.method.items()
            for number, fit in enumerate(fits)
            for curves in answers[fit.key].get("curves", ())
        ],
    }
    shuffled = [
        scoring.scores(table(*fits.values()), "trial").values()["balanced_accuracy"]
        for fits in design.shuffles
    ]
    n_as_good = sum(score >= entry["trial"]["balanced_accuracy"] - 1e-12 for score in shuffled)
    test = {"scores": shuffled, "p_value": (1 + n_as_good) / (1 + len(shuffled))}
    entry["permutation_test"] = test if shuffled else None
    return entry, predictions.assign(protocol=title)[["protocol", *predictions.columns]]


def _labelled_seconds(design: Design) -> float | None:
    """How much labelled calibration the median person gave."""
    if not design.plan.recipe.calibration_labels:
        return None
    stretches = design.plan.calibration.groupby(["subject", "stretch"])
    return float((stretches.stop.max() - stretches.start.min()).groupby("subject").sum().median())


def _note_constant_folds(predictions: pd.DataFrame, title: str) -> None:
    counts = predictions.groupby("fold")[["label", "predicted"]].nunique()
    if n_constant := ((counts.label > 1) & (counts.predicted == 1)).sum():
        notify(
            f"In {n_constant} of the {len(counts)} folds of {title}, the model predicted one class "
            "for every test row."
        )
