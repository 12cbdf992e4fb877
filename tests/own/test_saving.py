"""Own models save and load, and loading runs only what the user vouches for."""

import json
import re
import sys
import threading
from functools import partial

import numpy as np
import pytest
import torch
from pandas.testing import assert_frame_equal
from sklearn.decomposition import PCA
from sklearn.ensemble import GradientBoostingClassifier, HistGradientBoostingClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import SGDClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import LinearSVC
from skorch import NeuralNetClassifier
from xgboost import XGBClassifier

import gpuemo
from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.data import DATASETS
from gpuemo.features import BandEntropy
from gpuemo.methods import from_module
from tests.own_models import Alpha, Centroids, Lit, Net, RelativePower, log_variance, riemann
from tests.quick import TINY

STRANGER = DATASETS["synthetic"](n_channels=2, duration=8).load("03")
SKORCH = {
    "criterion": torch.nn.CrossEntropyLoss,
    "max_epochs": 1,
    "train_split": None,
    "verbose": 0,
}
MODELS = {
    "pyriemann": {"method": riemann(), "normalize": "subject"},
    "function": {"method": partial(log_variance, power=2)},
    "transformer": {"method": RelativePower(), "normalize": "subject"},
    "method": {"method": Alpha(low=7)},
    "class": {"method": from_module(Net, max_epochs=1)},
    "instance": {"method": from_module(Net(2, 512, 2), max_epochs=1)},
    "lightning": {"method": from_module(Lit(2, 512, 2), max_epochs=1)},
    "skorch": {"method": NeuralNetClassifier(Net(2, 512, 2), **SKORCH)},
    "mixed": {"method": make_pipeline(FunctionTransformer(log_variance), Centroids())},
    "fusion": {"method": {"name": "fusion", "members": [riemann(), log_variance, "de"]}},
    "xgboost": {"classifier": XGBClassifier(n_estimators=2)},
    "knn": {"classifier": make_pipeline(SelectKBest(k=3), KNeighborsClassifier(3))},
    "boosting": {"classifier": GradientBoostingClassifier(n_estimators=2)},
    "histograms": {"classifier": HistGradientBoostingClassifier(max_iter=2, min_samples_leaf=2)},
    "sgd": {"classifier": SGDClassifier()},
}


def answers(model):
    is_centred = model._normalize is not None
    return (model.calibrate(STRANGER) if is_centred else model).predict(STRANGER[0])


def needed(folder):
    try:
        gpuemo.load_model(folder)
    except GpuemoError as error:
        return re.search(r"'trust=\[(.*)\]'", str(error))[1].split(",")
    return []


@pytest.mark.parametrize("name", MODELS)
def test_it_predicts_the_same_with_the_trust_that_the_error_asks_for(name, tmp_path):
    trained = gpuemo.train(**{"method": "de"} | MODELS[name], dataset=TINY, output=tmp_path)
    assert {one.suffix for one in tmp_path.iterdir()} <= {".json", ".safetensors", ".skops", ".ubj"}
    assert_frame_equal(
        answers(gpuemo.load_model(tmp_path, trust=needed(tmp_path))), answers(trained)
    )


@pytest.mark.parametrize(
    "method",
    [
        {"method": "de", "classifier": GridSearchCV(make_pipeline(PCA(3), LinearSVC()), {}, cv=2)},
        {"method": make_pipeline(BandEntropy(), LinearSVC())},
    ],
)
def test_scikit_learn_and_gpuemo_need_no_trust(method, tmp_path):
    trained = gpuemo.train(dataset=TINY, output=tmp_path, **method)
    assert_frame_equal(answers(gpuemo.load_model(tmp_path)), answers(trained))


def test_a_class_may_be_passed_from_wherever_it_now_lives(tmp_path):
    trained = gpuemo.train(Alpha(), TINY, output=tmp_path)
    file = tmp_path / "estimators.json"
    file.write_text(file.read_text().replace("tests.own_models", "__main__"))
    with pytest.raises(GpuemoError, match=r"not gpuemo's: __main__.Centroids\."):
        gpuemo.load_model(tmp_path, trust=[Alpha])
    for trust in ([Alpha, Centroids], ["tests.own_models.Alpha", "tests.own_models.Centroids"]):
        assert_frame_equal(answers(gpuemo.load_model(tmp_path, trust=trust)), answers(trained))


def test_a_file_cannot_choose_what_is_imported(tmp_path, monkeypatch):
    gpuemo.train(log_variance, TINY, output=tmp_path / "model")
    (tmp_path / "planted.py").write_text("log_variance = print\n")
    monkeypatch.syspath_prepend(tmp_path)
    file = tmp_path / "model" / "estimators.json"
    file.write_text(file.read_text().replace("tests.own_models", "planted"))
    for trust in ((), ["tests.own_models.log_variance"]):
        with pytest.raises(GpuemoError, match="must vouch"):
            gpuemo.load_model(tmp_path / "model", trust=trust)
    gpuemo.load_model(tmp_path / "model", trust=[log_variance])
    assert "planted" not in sys.modules


def test_code_that_was_edited_since_gets_a_warning(tmp_path):
    gpuemo.train(sys.modules[__name__].log_variance, TINY, output=tmp_path)

    def log_variance(x):
        return np.log(x.var(-1))

    with pytest.warns(GpuemoWarning, match="has been edited"):
        gpuemo.load_model(tmp_path, trust=[log_variance])


class Locking(Centroids):
    def fit(self, X, y):
        assert len(X) < 50, "the whole training has begun"
        self.lock_ = threading.Lock()
        return super().fit(X, y)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": lambda x: 1 / 0}, "Write it with def"),
        ({"method": make_pipeline(FunctionTransformer(lambda x: 1 / 0), Centroids())}, "with def"),
        ({"method": {"name": "de", "step": 0.1}, "classifier": Locking()}, "holds a lock"),
    ],
)
def test_what_cannot_be_saved_is_refused_before_training(settings, message, tmp_path):
    with pytest.raises(GpuemoError, match=message):
        gpuemo.train(dataset=TINY, output=tmp_path / "model", **settings)
    assert not list(tmp_path.iterdir())


def test_a_lambda_trains_if_it_is_not_to_be_saved():
    model = gpuemo.train(lambda x: np.log(x.var(-1)), TINY)
    assert json.dumps(model.classes) == '["calm", "tense"]'
