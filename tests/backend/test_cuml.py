"""cuML builds its estimators without a GPU, and refuses a keyword that it does not know."""

import inspect
from functools import partial

import numpy as np
import pytest

from gpuemo.backend import learners
from gpuemo.features import StateEmbedding
from gpuemo.models import RandomForest
from gpuemo.selection import RFW
from tests.emulator.libraries import KEYWORDS

pytestmark = pytest.mark.cuml


class Built(Exception):
    pass


@pytest.fixture
def built(monkeypatch):
    """Take the GPU path as far as the estimator that it would fit."""

    def stop(make, *arguments, **settings):
        raise Built(make(*arguments, **settings))

    for name in ("make_umap", "make_kmeans", "make_forest"):
        monkeypatch.setattr(learners, name, partial(stop, getattr(learners, name)))
    monkeypatch.setattr(learners, "resolve", lambda backend: "cuda")

    def build(fit):
        with pytest.raises(Built) as caught:
            fit(np.random.default_rng(0).normal(size=(60, 40)), np.arange(60) % 2)
        (estimator,) = caught.value.args
        assert type(estimator).__module__.startswith("cuml.")
        assert hasattr(estimator, "as_sklearn")
        return estimator.get_params()

    return build


def test_umap(built):
    assert (
        built(StateEmbedding().fit).items()
        >= {"n_components": 4, "n_neighbors": 5, "random_state": 0}.items()
    )
    assert (
        built(lambda X, _: learners.umap_at(X, X, 0, "cuda", **StateEmbedding()._settings()))[
            "init"
        ]
        == "random"
    )


def test_kmeans(built):
    assert built(lambda X, _: learners.fit_kmeans(X, 45, 0, "cuda"))["n_clusters"] == 45


def test_forests(built):
    settings = built(RandomForest(n_estimators=800, max_features=30, max_depth=None).fit)
    assert (
        settings.items() >= {"n_estimators": 800, "max_features": 30.5 / 40, "n_bins": 60}.items()
    )
    assert built(RFW().fit)["n_estimators"] == 30


@pytest.mark.parametrize("name", KEYWORDS)
def test_the_stand_ins_take_the_real_keywords(name):
    import cuml

    real = getattr(cuml.ensemble if "Forest" in name else cuml, name)
    assert set(inspect.signature(real.__init__).parameters) == {"self", *KEYWORDS[name].split()}
