"""The cache answers only for the very same code."""

import importlib
import sys
import threading
from functools import partial

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

import gpuemo
from gpuemo.core.declaring import settings
from gpuemo.methods import METHODS
from gpuemo.models import Logistic
from gpuemo.store.cache import Cache
from gpuemo.store.identity import identity
from tests.own_models import Net, log_variance, riemann
from tests.quick import TINY

SOURCE = """
import functools
import numpy as np
import helper
from sklearn.base import BaseEstimator

BANDS = {"low": np.array([4, 8])}

@functools.cache
def weight(): return 2

def features(x, floor=1e-3):
    import late
    return [helper.clean(one) * weight() * BANDS["low"] + late.GAIN for one in x]

class Base(BaseEstimator):
    shift = 5
    @property
    def scale(self): return 7

class Model(Base):
    def fit(self, X, y): return features(X) + self.scale

def enclosing(order=3):
    return lambda x: Model().fit(x, order)
"""
FILES = {"mine": SOURCE, "helper": "def clean(x): return x - 1\n", "late": "GAIN = 10\n"}


@pytest.fixture
def imported(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(old="", new=""):
        for name, text in FILES.items():
            (tmp_path / f"{name}.py").write_text(text.replace(old, new))
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return identity(importlib.import_module("mine").enclosing())

    yield load
    for name in FILES:
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("x - 1", "x + 1"),
        ("GAIN = 10", "GAIN = 11"),
        ("[4, 8]", "[4, 9]"),
        ("return 2", "return 3"),
        ("1e-3", "1e-4"),
        ("shift = 5", "shift = 6"),
        ("return 7", "return 8"),
        ("order=3", "order=4"),
        ("+ self.scale", "- self.scale"),
    ],
)
def test_an_edit_anywhere_changes_the_identity(imported, old, new):
    assert (
        imported() == imported("import helper", "import helper  # a remark\n") != imported(old, new)
    )


def test_parameters_weights_and_files_count(tmp_path):
    net, file = Net(2, 8, 2), tmp_path / "weights.pt"
    file.write_text("old")
    things = [riemann(), riemann(2), partial(log_variance, power=2), log_variance, net, str(file)]
    before = [identity(one) for one in things]
    assert len(set(before)) == len(before)
    assert identity(riemann()) == before[0]
    net.classes[1].bias.data += 1
    file.write_text("newer")
    assert identity(net) != before[4]
    assert identity(str(file)) != before[5]


@settings
class Noise(METHODS["de"]):
    def encode(self, trial, context):
        return np.cos(1000 * super().encode(trial, context))


@pytest.mark.parametrize("is_cached", [True, False])
def test_a_subclass_is_never_taken_for_its_parent(tmp_path, is_cached):
    run = partial(gpuemo.evaluate, dataset=TINY, protocol="subject_kfold", baselines=["de"])
    alone = run("de", cache=False).headline["window"]["auc"]
    own = run(Noise(), cache=is_cached and tmp_path)
    assert own.results["method"] == "Noise"
    assert (
        own.headline["window"]["auc"] != own.headline["baselines"]["de"]["window"]["auc"] == alone
    )
    assert run("de", cache=is_cached and tmp_path).headline["window"]["auc"] == alone


class Contrary(Logistic):
    def _probabilities(self, X):
        return 1 - super()._probabilities(X)


@settings
class WithContrary(METHODS["de"]):
    def default_classifier(self):
        return Contrary()


def test_a_methods_own_classifier_is_not_rebuilt_by_its_name():
    usual, own = (gpuemo.evaluate(one, TINY, baselines=[]) for one in ("de", WithContrary()))
    assert own.predictions.p_calm.tolist() == pytest.approx(usual.predictions.p_tense.tolist())


def test_own_work_is_cached_unless_it_has_no_identity(tmp_path):
    def entries(method):
        settings = {"classifier": LogisticRegression(), "baselines": [], "cache": tmp_path}
        notes = gpuemo.evaluate(method, TINY, "subject_kfold", **settings).results["notes"]
        return Cache(tmp_path).sizes()["classify"][0], any("not cached" in one for one in notes)

    lock = threading.Lock()
    assert entries(lambda x: lock and log_variance(x)) == (0, True)
    assert entries(log_variance) == entries(log_variance) == (2, False)
