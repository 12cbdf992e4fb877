"""From the probabilities of one protocol's fits to its entry in results.json."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gpuemo.core.errors import notify
from gpuemo.core.settings import describe
from gpuemo.core.typing import Json
from gpuemo.data.rows import TRIAL_KEY
from gpuemo.evaluation import audit, cautions
from gpuemo.evaluation.baselines import guesses
from gpuemo.evaluation.design import Contest, Design
from gpuemo.store.digests import digest


def assess(
    title: str,
    design: Design,
    contests: Sequence[Contest],
    answers: Mapping[str, Json],
    baselines: Sequence[str],
) -> tuple[Json, pd.DataFrame]:
    """The entry, and the method's predictions."""
    scoring, rows, folds = design.scoring, design.rows, design.folds
    entered: dict[str, dict[str, list[Contest]]] = defaultdict(dict)
    for contest in contests:
        entered[contest.role].setdefault(contest.name, []).append(contest)

    def table(together: Sequence[Contest]) -> pd.DataFrame:
        by_fold = zip(*(contest.fits for contest in together), strict=True)
        means = (np.mean([answers[fit.key]["probabilities"] for fit in own], 0) for own in by_fold)
        return scoring.table(together[0].rows, together[0].folds, means)

    own = [contest for contest in contests if contest.role == "method"]
    predictions = table(own)
    _note_constant_folds(predictions, title)
    rivals = {name: table(together) for name, together in entered["baseline"].items()}
    for name, guess in guesses(rows, baselines).items():
        rivals[name] = scoring.table(rows, folds, (guess(rows, f, scoring.classes) for f in folds))
    tested = predictions[TRIAL_KEY].itertuples(index=False)
    entry = {
        "protocol": title,
        "settings": describe(design.protocol),
        "n_folds": len(folds),
        "tested_digest": digest(sorted(set(tested))),
        "held_out": audit.held_out(rows, folds),
        "leaks": design.leaks,
        "cautions": cautions.of_design(design),
        **scoring.results(
            predictions,
            baselines={name: rivals[name] for name in baselines if name in rivals},
            members={one.name: table([one]) for one in own if design.plan.members},
        ),
        "training": [
            {"member": contest.name, "fold": number} | curves
            for contest in own
            for number, fit in enumerate(contest.fits)
            for curves in answers[fit.key].get("curves", ())
        ],
    }
    shuffled = [
        scoring.scores(table(together), "trial").values()["balanced_accuracy"]
        for together in entered["shuffle"].values()
    ]
    n_as_good = sum(score >= entry["trial"]["balanced_accuracy"] - 1e-12 for score in shuffled)
    test = {"scores": shuffled, "p_value": (1 + n_as_good) / (1 + len(shuffled))}
    entry["permutation_test"] = test if shuffled else None
    return entry, predictions.assign(protocol=title)[["protocol", *predictions.columns]]


def _note_constant_folds(predictions: pd.DataFrame, title: str) -> None:
    counts = predictions.groupby("fold")[["label", "predicted"]].nunique()
    if n_constant := ((counts.label > 1) & (counts.predicted == 1)).sum():
        notify(
            f"In {n_constant} of the {len(counts)} folds of {title}, the model predicted one class "
            "for every test row."
        )
