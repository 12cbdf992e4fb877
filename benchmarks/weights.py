"""Whether RFW's cheap search picks as good a W: python -m benchmarks.weights DATA/sam40

On each of four folds of people, both searches choose among 101 values. A forest on the chosen
features is then scored on the test people, whom neither search has seen.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np

import gpuemo
from benchmarks.tables import print_header, print_row
from gpuemo.evaluation import SubjectKFold
from gpuemo.models import RandomForest
from gpuemo.selection import RFW

SEARCHES = ("exhaustive", "coarse_to_fine")


def tried(search, X, rows, train, test):
    y, began = rows.label.to_numpy(), time.perf_counter()
    rfw = RFW(n_weights=101, search=search).fit(X[train], y[train], rows=rows.iloc[train])
    seconds, means = time.perf_counter() - began, rfw.transform(X).mean(axis=1)
    unseen = RandomForest().fit(means[train], y[train]).score(means[test], y[test])
    n_tried = np.isfinite(rfw.accuracies_).sum()
    return rfw.weight_, n_tried, 100 * np.nanmax(rfw.accuracies_), 100 * unseen, seconds


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path)
    warnings.simplefilter("ignore", gpuemo.GpuemoWarning)
    dataset = {"name": "manifest", "path": options.parse_args().data / "manifest.csv"}
    table = gpuemo.extract("rfw_4dcrnn", dataset, normalize="subject")
    rows = table.loc[:, :"label"]
    X = table.drop(columns=rows.columns).to_numpy(np.float32).reshape(len(rows), 6, -1)
    folds = list(SubjectKFold(k=4).split(X, rows.label, rows))
    print_header(["search", "W", "values tried", "inner accuracy", "unseen people", "seconds"])
    for search in SEARCHES:
        weights, *figures = np.array([tried(search, X, rows, *fold) for fold in folds]).T
        chosen = ", ".join(f"{weight:g}" for weight in weights)
        print_row([search, chosen, *(f"{own.mean():.1f}" for own in figures)])
