"""Controls, presets, calibration and users' own models: python -m benchmarks.findings DATA

docs/results.md says what DATA holds. Everything has four folds of people.
"""

import argparse
import re
import warnings
from dataclasses import replace
from pathlib import Path

import hydra
import numpy as np
from omegaconf import OmegaConf

import gpuemo
from benchmarks.tables import print_header, print_row
from gpuemo.cli.evaluate import keywords
from gpuemo.core.paths import shipped
from gpuemo.data import DATASETS, from_trials

FOLDS = {"name": "subject_kfold", "k": 4}
CHAOS = {"name": "synthetic", "difference": "dynamics", "n_subjects": 8, "clips_per_class": 6}
WORDS = {"name": "spsp", "variant": "words"}
PUBLISHED = ("topology", "awrp", "mhra", "rfw_4dcrnn")
REGIONS = ["eyes", "muscle", "central"]


def scored(method, dataset, protocol=FOLDS, **settings):
    settings = {"normalize": "subject", "baselines": []} | settings
    return gpuemo.evaluate(method, dataset, protocol, **settings).headline


def scores(entry):
    return np.array([100 * entry[level]["balanced_accuracy"] for level in ("window", "trial")])


def cell(values):
    return "{:.1f} / {:.1f}".format(*values)


def listed(data, name, file="manifest.csv"):
    return DATASETS["manifest"](path=data / name / file)


def controls(data):
    for name in ("sam40", "eegmat"):
        print_header([name, "score", "control", "the score's lead per trial"])
        for method in ("covariance", "joint_recurrence", "rqa"):
            wanted = ["surrogate", *REGIONS * (method == "covariance")]
            found = scored(method, listed(data, name), controls=wanted)
            for title, own in found["controls"].items():
                lead = "{:+.0f} to {:+.0f}".format(*100 * np.array(own["lead_interval"]))
                lead += "" if own["above_chance"] else ", control not above chance"
                print_row([f"`{method}`, {title}", cell(scores(found)), cell(scores(own)), lead])


def positive_control(data):
    print_header(["method", "score", "on surrogates"])
    for method in ("de", "covariance", "rqa", "joint_recurrence", WORDS, *PUBLISHED):
        found = scored(method, CHAOS | {"duration": 20}, controls=["surrogate"])
        print_row([method, cell(scores(found)), cell(scores(found["controls"]["surrogate"]))])


def presets(data):
    print_header(["preset", "seed 0", "seed 1", "seed 2", "mean"])
    for name in ("topology_new_people", "mhra_new_people"):
        with hydra.initialize_config_dir(str(shipped("conf")), version_base="1.3"):
            config = hydra.compose("config", [f"experiment={name}", "protocol.k=4", "output=none"])
        given = keywords(OmegaConf.to_container(config, resolve=True))
        given |= {"dataset": listed(data, "sam40"), "baselines": []}
        found = [scores(scored(**given | {"seed": seed})) for seed in range(3)]
        print_row([f"`{name}`", *map(cell, [*found, np.mean(found, axis=0)])])


def calibration(data):
    """The first round is cut down to so many seconds of each class."""
    print_header(["seconds of each class", "2 classes", "with labels", "4 classes", "with labels"])
    studies = [listed(data, "sam40", file) for file in ("manifest.csv", "four-tasks.csv")]
    trials = [[t for who in one.chosen_subjects() for t in one.load(who)] for one in studies]
    for seconds in (4, 8, 16, 24):
        cells = []
        for own in trials:
            cut = from_trials(
                replace(t, data=t.data[:, : round(seconds * t.sfreq)]) if t.session == "1" else t
                for t in own
            )
            for labelled in (False, True):
                found = scored(
                    "covariance", cut, normalize="calibration", calibration_labels=labelled
                )
                cells.append(cell(scores(found)))
        print_row([seconds, *cells])


def own_models(data):
    """The five cases of docs/own_model.md."""
    from sklearn.decomposition import PCA
    from sklearn.model_selection import LeaveOneGroupOut
    from sklearn.pipeline import make_pipeline
    from sklearn.svm import LinearSVC

    page, mine = Path(__file__).parents[1] / "docs" / "own_model.md", {"__name__": "__main__"}
    exec(re.search(r"```python\n(.*?)```", page.read_text(), re.DOTALL)[1], mine)
    cases = {
        "pyRiemann's pipeline": (mine["riemann"](), {}),
        "`de` with PCA and a linear SVM": (
            "de",
            {"classifier": make_pipeline(PCA(20), LinearSVC())},
        ),
        "log variance": (mine["log_variance"], {}),
        "the small network": (mine["make_network"], {}),
        "`de` with `LeaveOneGroupOut`": ("de", {"protocol": LeaveOneGroupOut()}),
    }
    print_header(["model", "not centred", "centred"])
    for title, (method, settings) in cases.items():
        found = (
            scored(method, listed(data, "sam40"), normalize=one, **settings)
            for one in (None, "subject")
        )
        print_row([title, *(cell(scores(one)) for one in found)])


TABLES = {
    one.__name__: one for one in (controls, positive_control, presets, calibration, own_models)
}

if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path)
    options.add_argument("--tables", nargs="+", default=list(TABLES), choices=TABLES)
    given = options.parse_args()
    warnings.simplefilter("ignore", gpuemo.GpuemoWarning)
    for table in given.tables:
        TABLES[table](given.data)
        print()
