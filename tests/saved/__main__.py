"""Add samples of a new format version: python -m tests.saved"""

import json
from pathlib import Path

import numpy as np

import gpuemo
from gpuemo.data import DATASETS, Trial
from gpuemo.models import CRNN4D
from gpuemo.pipeline.model import FORMAT_VERSION
from tests.quick import METHODS, TINY, recipe

MODELS = {name: recipe(name) for name in METHODS} | {
    f"de_{name}": {"method": "de", "classifier": {"name": name} | settings}
    for name, settings in {
        "lda": {},
        "naive_bayes": {},
        "knn": {},
        "svm": {},
        "cnn": {"max_epochs": 2},
        "random_forest": {"n_estimators": 2},
        "adaboost": {"n_estimators": 2},
    }.items()
}
MODELS["rfw_4dcrnn"]["classifier"] = "logistic"  # the 4DCRNN takes 6 MB, so only its layout is kept

folder = Path(__file__).parent / f"v{FORMAT_VERSION}"
folder.mkdir()
signal = DATASETS["synthetic"](n_channels=2, duration=8).load("03")[0].data.astype(np.float32)
np.save(folder / "signal.npy", signal)
expected = {}
for name, settings in MODELS.items():
    model = gpuemo.train(dataset=TINY, backend="cpu", output=folder / "models" / name, **settings)
    expected[name] = model.predict(Trial(signal, 128, ("F3", "F4"))).p_calm.tolist()
weights = CRNN4D(max_epochs=1, patience=None).fit(np.eye(2)[:, None], [0, 1]).weights_
layout = {name: values.shape for name, values in weights.items()}
(folder / "expected.json").write_text(json.dumps({"p_calm": expected, "crnn4d": layout}) + "\n")
gpuemo.evaluate("de", TINY, ["subject_kfold", "window_kfold"], backend="cpu", output=folder / "run")
