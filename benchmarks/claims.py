"""How often the verdict claims what is not so, by simulation: python -m benchmarks.claims

Each run draws a study, with labels that mean nothing, and gives it to `gpuemo.evaluate`. The study
is of noise, or with `--data`, every other one is of real EEG. To measure the power, the same is
done with an effect added to the signals.
"""

import argparse
import warnings
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from scipy import signal

import gpuemo
from benchmarks.tables import print_header, print_row
from gpuemo.data import DATASETS, Trial, from_trials
from gpuemo.evaluation.verdict import standing

SFREQ, CHANNELS, WINDOW = 128, ("F3", "F4", "O1", "O2"), 1
#: For each family of design, the protocols and scopes that are drawn from.
FAMILIES = {
    "people": [("subject_kfold", None), ("leave_one_subject_out", None)],
    "people and clips": [("subject_and_stimulus", None)],
    "sessions": list(product(["cross_session"], ["subject", "pooled"])),
    "trials, a model for each person": list(
        product(["trial_kfold", "leave_one_trial_out", "trial_split"], ["subject", "session"])
    ),
    "trials, one pooled model": list(
        product(["trial_kfold", "leave_one_trial_out", "trial_split"], ["pooled"])
    ),
    "windows": list(
        product(["window_kfold", "window_holdout", "window_chronological"], ["subject", "pooled"])
    ),
}
CENTRINGS = (None, "subject", "calibration", "labelled calibration")
#: Leaving out each of more trials than this takes long, and differs little from five folds.
_MOST_FOLDS = 48


def draw_labels(rng, family):
    """A row for each person. Sizes are uniform in their logarithm, as small studies fail most."""
    n_people, n_trials = (
        int(np.exp(rng.uniform(np.log(2), np.log(most + 1)))) for most in (20, 40)
    )
    n_classes = min(n_trials, rng.choice([2, 2, 3, 4]))
    is_balanced = rng.random() < 0.6

    def of_one_person():
        if is_balanced:
            return rng.permutation(np.arange(n_trials) % n_classes)
        return rng.choice(n_classes, n_trials, p=rng.dirichlet([2] * n_classes))

    if family == "people and clips" and rng.random() < 0.5:  # each clip has its label
        return np.tile(of_one_person(), (n_people, 1))
    if family == "people" and rng.random() < 0.15:  # each person has theirs
        return np.tile(rng.permutation(np.arange(n_people) % 2)[:, None], n_trials)
    return np.array([of_one_person() for _ in range(n_people)])


def noise(rng, n_people, n_trials, n_samples):
    """People, trials and clips each have their own gains, and all drift as the study goes on."""
    size = len(CHANNELS)
    white = rng.normal(size=(n_people, n_trials, size, n_samples))
    person, trial, clip, drift = rng.uniform(0, [0.6, 0.3, 0.3, 0.5])
    levels = (
        person * rng.normal(size=(n_people, 1, size))
        + trial * rng.normal(size=(n_people, n_trials, size))
        + clip * rng.normal(size=(1, n_trials, size))
        + drift * np.linspace(-1, 1, n_trials)[:, None]
    )
    mixing = np.eye(size) + 0.3 * rng.normal(size=(n_people, 1, size, size))
    return 10 * mixing @ (np.exp(levels)[..., None] * signal.lfilter([1], [1, -0.8], white))


@cache
def _recordings(folder):
    path = Path(folder) / "sam40" / "four-tasks.csv"
    dataset = DATASETS["manifest"](path=path, channels=CHANNELS)
    return np.array([[t.data for t in dataset.load(one)] for one in dataset.chosen_subjects()])


def real(rng, n_people, n_trials, n_samples, folder):
    """Pieces of SAM 40 that do not overlap, at the same places in everyone's recordings."""
    everyone = _recordings(folder)
    starts = range(0, everyone.shape[-1] - n_samples + 1, n_samples)
    places = list(product(range(everyone.shape[1]), starts))
    chosen = [places[index] for index in np.sort(rng.choice(len(places), n_trials, replace=False))]
    people = everyone[rng.choice(len(everyone), n_people, replace=False)]
    return np.stack([people[:, file, :, start : start + n_samples] for file, start in chosen], 1)


def draw_study(rng, family, normalize, effect, folder):
    labels = draw_labels(rng, family)
    name, scope = FAMILIES[family][rng.integers(len(FAMILIES[family]))]
    (n_people, n_trials), n_windows = labels.shape, rng.choice([1, 2, 4])
    n_samples = n_windows * WINDOW * SFREQ
    source = (n_people, n_trials, n_samples)
    signals = real(rng, *source, folder) if folder else noise(rng, *source)
    signals *= (1 + effect * np.eye(len(CHANNELS))[labels])[..., None]
    has_sessions = name == "cross_session" or scope == "session"
    n_sessions = min(n_trials, rng.choice([2, 3])) if has_sessions else 1
    trials = [
        Trial(
            signals[one, place], SFREQ, CHANNELS, label, one, place * n_sessions // n_trials, place
        )
        for (one, place), label in np.ndenumerate(labels)
    ]
    if family == "people and clips":
        trials = [replace(trial, stimulus=trial.trial) for trial in trials]
    if name == "leave_one_trial_out" and labels.size > _MOST_FOLDS:
        name = "trial_kfold"
    protocol = {"name": name} | ({"scope": scope} if scope else {})
    if name in ("subject_kfold", "trial_kfold", "subject_and_stimulus"):
        protocol["k"] = [None, 2, 3][rng.integers(3)]
    if name == "trial_split":
        protocol["train"] = rng.permutation(n_trials)[: -(-n_trials // 2)].tolist()
    seconds = None
    if "calibration" in str(normalize):  # which may well end inside a trial
        seconds = float(WINDOW * rng.integers(2, max(3, n_trials * n_windows // 2 + 1)))
    method, rival = rng.permutation(["de", "covariance"]).tolist()
    return {
        "method": {"name": method, "window": WINDOW},
        "classifier": [None, None, "lda", {"name": "knn", "n_neighbors": 1}][rng.integers(4)],
        "dataset": from_trials(trials),
        "protocol": protocol,
        "normalize": normalize and normalize.split()[-1],
        "calibration_labels": normalize == "labelled calibration",
        "calibration_seconds": seconds,
        "baselines": ["majority", *([rival] if rng.random() < 0.5 else [])],
    }


def one_run(family, normalize, number, effect=0.0, folder=None):
    """What was claimed of a study. One that gpuemo refuses is drawn again."""
    seed = [list(FAMILIES).index(family), CENTRINGS.index(normalize), number]
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore"):
        while True:
            study = draw_study(rng, family, normalize, effect, folder if number % 2 else None)
            try:
                found = gpuemo.evaluate(**study, seed=number, cache=False, threads=1).headline
                break
            except gpuemo.GpuemoError:
                continue
    standings = [standing(found["above_chance"], one) for one in found["baselines"].values()]
    return {
        "leaks": bool(found["leaks"]),
        "too small": found["too_small"],
        "above chance": found["above_chance"],
        "beats": 1 in standings,
        "is worse than": -1 in standings,
        "trials": len(study["dataset"].trials),
    }


def simulate(family, normalize, n_runs, effect=0.0, folder=None, n_jobs=1):
    jobs = (joblib.delayed(one_run)(family, normalize, n, effect, folder) for n in range(n_runs))
    return pd.DataFrame(joblib.Parallel(n_jobs)(jobs))


def table_row(family, normalize, n_runs, folder, n_jobs):
    null = simulate(family, normalize, n_runs, 0.0, folder, n_jobs)
    clean = null[~null.leaks]
    able = clean[~clean["too small"]]
    with_effect = simulate(family, normalize, n_runs // 4, 1.0, folder, n_jobs)
    found = with_effect[~with_effect.leaks & ~with_effect["too small"]]
    claims = [able[claim] for claim in ("above chance", "beats", "is worse than")]
    shares = (null.leaks, clean["too small"], *claims, found["above chance"])
    return [family, str(normalize or "none"), *(f"{100 * one.mean():.1f}" for one in shares)]


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--runs", type=int, default=160)
    options.add_argument("--data", help="a folder that holds sam40/four-tasks.csv")
    options.add_argument("--jobs", type=int, default=-1)
    given = options.parse_args()
    header = ["held out", "centring", "leak named", "too small", "above chance", "beats"]
    print_header([*header, "is worse than", "power"])
    for family, normalize in product(FAMILIES, CENTRINGS):
        print_row(table_row(family, normalize, given.runs, given.data, given.jobs))
