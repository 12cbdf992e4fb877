"""Every method on real EEG: python -m benchmarks.accuracy DATA

DATA holds the folders sam40, dasps, eegmat and eegmmidb; docs/results.md says what is in them. Each
method runs with its defaults and seed 0. Runs are saved, and finished folds are cached.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import gpuemo
from benchmarks.tables import print_header, print_row
from gpuemo.evaluation.verdict import percent, with_interval
from gpuemo.methods import METHODS

VARIANTS = {name: {"name": name} for name in METHODS} | {
    "spsp, words": {"name": "spsp", "variant": "words"}
}
QUICK = ("fusion", "covariance", "joint_recurrence", "de", "rqa")
FOUR_FOLDS, THREE_FOLDS = ({"name": "subject_kfold", "k": k} for k in (4, 3))
#: Of SAM 40: the manifest, and how people are centred.
CONDITIONS = {
    "not centred": ({"path": "manifest.csv"}, None),
    "centred": ({"path": "manifest.csv"}, "subject"),
    "calibrated": ({"path": "manifest.csv"}, "calibration"),
    "four tasks": ({"path": "four-tasks.csv"}, "subject"),
    "self-rated stress": ({"path": "ratings.csv", "threshold": 5}, "subject"),
}
#: The reader, the leak-free protocol, and the folds of the shuffled one, if there is one.
OTHERS = {
    "eegmmidb": ("manifest", "leave_one_subject_out", None),
    "eegmat": ("manifest", THREE_FOLDS, 3),
    "dasps": ("dasps", THREE_FOLDS, 3),
}
#: DASPS's people who have at least two trials of each class.
BOTH_CLASSES = [2, 4, 6, 7, 8, 9, 11, 12]


def evaluated(given, place, method, dataset, protocol, **settings):
    folder = given.output.joinpath(*(part.replace(",", "").replace(" ", "_") for part in place))
    run = gpuemo.evaluate(
        method, dataset, protocol, baselines=[], output=folder, overwrite=True, **settings
    )
    return run.results["evaluations"]


def per_window(evaluation):
    return percent(evaluation["window"]["balanced_accuracy"])


def on_sam40(given, title, condition):
    settings, normalize = CONDITIONS[condition]
    dataset = settings | {"name": "manifest", "path": given.data / "sam40" / settings["path"]}
    place = ("sam40", condition, title)
    return evaluated(given, place, VARIANTS[title], dataset, FOUR_FOLDS, normalize=normalize)[0]


def new_people(given):
    print_header(["method", "per window", "per trial"])
    for title in given.methods:
        found = on_sam40(given, title, "centred")
        print_row([title, per_window(found), with_interval(found["trial"])])


def conditions(given):
    print_header(["method", *CONDITIONS])
    for title in (title for title in QUICK if title in given.methods):
        found = [on_sam40(given, title, condition) for condition in CONDITIONS]
        per_trial = [percent(one["trial"]["balanced_accuracy"]) for one in found]
        print_row([title, *map("{} / {}".format, map(per_window, found), per_trial)])


def leak_free_and_shuffled(name, given):
    reader, leak_free, k = OTHERS[name]
    dataset = {"name": reader, "path": given.data / name}
    protocols = [leak_free] + [{"name": "window_kfold", "k": k, "scope": "pooled"}] * bool(k)
    titles = ["leak-free, per trial", "leak-free, per window"] + ["shuffled, per window"] * bool(k)
    print_header([name, *titles])
    for title in (title for title in given.methods if name != "eegmat" or title in QUICK):
        found = evaluated(given, (name, title), VARIANTS[title], dataset, protocols)
        print_row([title, with_interval(found[0]["trial"]), *map(per_window, found)])


def within_one_person(given):
    dataset = {"name": "dasps", "path": given.data / "dasps", "subjects": BOTH_CLASSES}
    protocols = [{"name": "trial_kfold"}, {"name": "window_kfold"}]
    short = {"name": "de", "window": 1}
    runs = {
        f"de, {name}": (short, name, protocols) for name in ("logistic", "knn", "random_forest")
    }
    runs["awrp, channels as rows"] = (
        {"name": "awrp", "window": 15, "n_windows": 72, "size": 32, "scale": True},
        {"stack_channels": False, "max_epochs": 20},
        [one | {"channel_rows": True, "k": 3} for one in protocols],
    )
    print_header(["method", "trials held out", "rows shuffled"])
    for title, (method, classifier, own) in runs.items():
        found = evaluated(given, ("leak", title), method, dataset, own, classifier=classifier)
        print_row([title, *map(per_window, found)])


TABLES = (
    {"new_people": new_people, "conditions": conditions}
    | {name: partial(leak_free_and_shuffled, name) for name in OTHERS}
    | {"leak": within_one_person}
)

if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path)
    options.add_argument("--output", type=Path, default=Path("runs/accuracy"))
    options.add_argument("--tables", nargs="+", default=list(TABLES), choices=TABLES)
    options.add_argument("--methods", nargs="+", default=sorted(VARIANTS), choices=VARIANTS)
    given = options.parse_args()
    warnings.simplefilter("ignore", gpuemo.GpuemoWarning)  # each run's report has its notes
    for name in given.tables:
        TABLES[name](given)
        print()
