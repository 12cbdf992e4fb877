"""Each method at a size for tests."""

import pytest

METHODS = {
    "awrp": ({"window": 2, "n_windows": 8, "size": 28}, {"max_epochs": 6, "batch_size": 16}),
    "covariance": ({"window": 2}, None),
    "fusion": ({"window": 2}, None),
    "joint_recurrence": ({"window": 2}, None),
    "de": ({"window": 2}, None),
    "mhra": (
        {"window": 2, "n_points": 400, "n_states": 5, "population": 20, "lasso_runs": 3},
        {"n_estimators": 20},
    ),
    "rfw_4dcrnn": (
        {"window": 0.5, "step": 2, "n_features": 32, "n_weights": 2, "n_estimators": 5},
        {"max_epochs": 5, "batch_size": 8, "epoch_steps": 3},
    ),
    "rqa": ({"window": 2}, None),
    "spsp": ({}, None),
    "topology": ({"window": 2}, {"n_estimators": 20}),
}
TINY = {"name": "synthetic", "n_subjects": 2, "clips_per_class": 2, "n_channels": 2, "duration": 8}


def recipe(name):
    settings, classifier = METHODS[name]
    return {"method": {"name": name} | settings, "classifier": classifier}


each_method = pytest.mark.parametrize("name", METHODS)
