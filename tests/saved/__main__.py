"""Add samples of a new format of models: python -m tests.saved"""

import json
from pathlib import Path

import numpy as np

import gpuemo
from gpuemo.data import DATASETS, Trial
from gpuemo.models import CRNN4D
from gpuemo.pipeline.model import FORMAT_VERSION
from tests import own_models
from tests.quick import METHODS, TINY, recipe

MODELS = {name: recipe(name) for name in METHODS} | {
    f"de_{name}": {"method": "de", "classifier": {"name": name} | settings}
    for name, settings in {"random_forest": {"n_estimators": 2}, "cnn": {"max_epochs": 2}}.items()
}
MODELS["rfw_4dcrnn"]["classifier"] = "logistic"  # the 4DCRNN takes 6 MB, so only its layout is kept
MODELS["mhra"]["normalize"] = MODELS["fusion"]["normalize"] = "subject"
MODELS |= {
    "own_function": {"method": own_models.log_variance},
    "own_pipeline": {"method": own_models.riemann(), "normalize": "subject"},
    "own_module": {"method": own_models.Net, "classifier": {"max_epochs": 2}},
}

folder = Path(__file__).parent / f"v{FORMAT_VERSION}"
folder.mkdir()
signal = DATASETS["synthetic"](n_channels=2, duration=8).load("03")[0].data.astype(np.float32)
np.save(folder / "signal.npy", signal)
trial, expected = Trial(signal, 128, ("F3", "F4")), {}
for name, settings in MODELS.items():
    model = gpuemo.train(dataset=TINY, backend="cpu", **settings)
    if "normalize" in settings:
        model = model.calibrate([trial, Trial(signal[::-1], 128, ("F3", "F4"))])
    model.save(folder / "models" / name)
    expected[name] = model.predict(trial).p_calm.tolist()
weights = CRNN4D(max_epochs=1, patience=None).fit(np.eye(2)[:, None], [0, 1]).weights_
layout = {name: values.shape for name, values in weights.items()}
(folder / "expected.json").write_text(json.dumps({"p_calm": expected, "crnn4d": layout}) + "\n")
