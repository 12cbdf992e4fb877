"""How often each claim of the verdict is false, by simulation: python -m benchmarks.claims

Each run draws people with their own class shares and their own offset in feature space, and goes
through gpuemo's folds, scores and verdict. The method and its rival are linear classifiers, each on
four features of its own. They use the class shares that they see in training, as LDA does.
"""

import argparse
import warnings
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import softmax

from benchmarks.tables import print_header, print_row
from gpuemo import GpuemoWarning
from gpuemo.data.rows import complete_rows
from gpuemo.evaluation import PROTOCOLS, baselines
from gpuemo.evaluation.scoring import Scoring
from gpuemo.evaluation.verdict import standing

N_TRIALS, N_FEATURES = 24, 4
KINDS = {
    "trials, a model for each person": ("trial_kfold", {"k": 4}),
    "one trial at a time": ("leave_one_trial_out", {}),
    "trials, one pooled model": ("trial_kfold", {"k": 4, "scope": "pooled"}),
    "sessions": ("cross_session", {}),
    "people": ("subject_kfold", {}),
    "people and clips": ("subject_and_stimulus", {"k": 2}),
}
CLAIMS = ("above chance", "beats", "is worse than")
#: Labels and folds are drawn afresh after this many runs, since drawing them is the slow part.
_RUNS_A_DESIGN = 10


def people(rng, n_people, n_classes, unequal):
    def labels():
        if not unequal:
            return rng.permutation(np.arange(N_TRIALS) % n_classes)
        drawn = rng.choice(n_classes, N_TRIALS - 2 * n_classes, p=rng.dirichlet([0.7] * n_classes))
        return rng.permutation([*drawn, *range(n_classes), *range(n_classes)])

    trials = np.tile(np.arange(N_TRIALS), n_people)
    columns = {
        "subject": np.repeat(np.arange(n_people), N_TRIALS).astype(str),
        "session": (trials % 2).astype(str),
        "trial": trials.astype(str),
        "stimulus": trials.astype(str),
        "label": np.concatenate([labels() for _ in range(n_people)]).astype(str),
        "channel": "",
    }
    return complete_rows(pd.DataFrame(columns), len(trials))


def linear_guesses(rng, rows, folds, n_classes, effect):
    y, person = rows.label.astype(int).to_numpy(), rows.subject.astype(int).to_numpy()
    X = rng.normal(size=(len(y), N_FEATURES)) + rng.normal(size=(len(y), N_FEATURES))[person]
    X += effect * np.eye(N_FEATURES)[y]
    members = np.eye(n_classes)[y]
    for train, test, *_ in folds:
        counts = members[train].sum(axis=0) + 1e-9
        means = members[train].T @ X[train] / counts[:, None]
        distances = ((X[test, None] - means) ** 2).sum(axis=2) / (X[train] - means[y[train]]).var()
        yield softmax(np.log(counts) - distances / 2, axis=1)


def simulate(kind, n_people, n_classes, unequal, n_runs, effect=0.0, rival_effect=0.0):
    """The share of runs in which each claim is made, of the rival or of the majority class."""
    name, settings = KINDS[kind]
    rng = np.random.default_rng([list(KINDS).index(kind), n_people, n_classes, unequal])
    made = Counter()
    for run in range(n_runs):
        if run % _RUNS_A_DESIGN == 0:
            rows = people(rng, n_people, n_classes, unequal)
            with warnings.catch_warnings(action="ignore", category=GpuemoWarning):
                folds = PROTOCOLS[name](seed=run, **settings).folds(rows)
            scoring = Scoring.of(rows, folds)
            shares = (baselines.majority(rows, fold, scoring.classes) for fold in folds)
            majority = scoring.scores(scoring.table(rows, folds, shares), "window")
        # A trial has one row, so the scores per window are those per trial.
        method, rival = (
            scoring.scores(scoring.table(rows, folds, guesses), "window")
            for guesses in (
                linear_guesses(rng, rows, folds, n_classes, own) for own in (effect, rival_effect)
            )
        )
        is_above = scoring.is_above_chance(method)
        standings = [
            standing(is_above, scoring.against(method, other))
            for other in (rival, majority)[: 1 if effect else 2]
        ]
        made.update(dict(zip(CLAIMS, (is_above, 1 in standings, -1 in standings), strict=True)))
    return {claim: made[claim] / n_runs for claim in CLAIMS}


def table_row(kind, n_runs):
    grid = list(product((2, 5, 12, 30), (2, 4), (False, True)))
    null = pd.DataFrame(simulate(kind, *case, n_runs) for case in grid)
    tied = pd.DataFrame(simulate(kind, n, 2, True, n_runs, 1.0, 1.0) for n in (2, 5, 12, 30))
    found = simulate(kind, 12, 2, True, n_runs, 1.5)
    cells = [null[claim] for claim in CLAIMS] + [tied["beats"] + tied["is worse than"]]
    return [
        kind,
        *(f"{100 * own.mean():.1f} ({100 * own.max():.0f})" for own in cells),
        *(f"{100 * found[claim]:.0f}" for claim in CLAIMS[:2]),
    ]


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--runs", type=int, default=100)
    n_runs = options.parse_args().runs
    header = ["held out", *CLAIMS, "either of those, when tied"]
    header += ["effect: above chance", "effect: beats"]
    print_header(header)
    for kind in KINDS:
        print_row(table_row(kind, n_runs))
