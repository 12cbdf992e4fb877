import numpy as np
import pandas as pd
import pytest
import sklearn
import torch
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics.pairwise import cosine_similarity
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from gpuemo import GpuemoError
from gpuemo.backend import cuda
from gpuemo.features import Standardize
from gpuemo.models import (
    CLASSIFIERS,
    CNN,
    CRNN4D,
    KNN,
    LDA,
    SVM,
    AdaBoost,
    GroupedSearch,
    LeNet5,
    Logistic,
    NaiveBayes,
    OneVsAll,
    RandomForest,
    Template,
    XGBoost,
    networks,
)
from gpuemo.store.estimators import load_estimators, save_estimators

SHAPES = {"lenet": (2, 16, 16), "crnn4d": (1, 12)}
SMALL = {
    "lenet": {"max_epochs": 12, "batch_size": 8},
    "crnn4d": {"max_epochs": 6, "batch_size": 8},
    "cnn": {"max_epochs": 10},
    "adaboost": {"n_estimators": 10},
    "random_forest": {"n_estimators": 10},
}


@parametrize_with_checks(
    [
        Logistic(),
        LDA(),
        NaiveBayes(),
        KNN(),
        SVM(),
        Template(),
        RandomForest(n_estimators=5),
        XGBoost(n_estimators=5),
        AdaBoost(n_estimators=5),
        OneVsAll(estimator=Logistic()),
    ]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def blobs(rng, shape, count=48):
    y = np.arange(count) % 3
    return rng.normal(size=(count, *shape)) / 2 + 2 * rng.normal(size=(3, *shape))[y], np.array(
        ["-1", "b", "ü"]
    )[y]


@pytest.mark.parametrize(
    "device", ["cpu", pytest.param("cuda", marks=pytest.mark.cuda(stack=True))]
)
@pytest.mark.parametrize("name", CLASSIFIERS)
def test_it_learns_repeats_itself_and_survives_saving(rng, tmp_path, name, device):
    X, y = blobs(rng, SHAPES.get(name, (12,)), 60)
    first, second = (
        CLASSIFIERS[name](backend=device, **SMALL.get(name, {})).fit(X[:48], y[:48])
        for _ in range(2)
    )
    probabilities = first.predict_proba(X[48:])
    assert first.score(X[48:], y[48:]) > 0.9
    assert_array_equal(second.predict_proba(X[48:]), probabilities)
    assert_allclose(first.predict_proba(X[50:51]), probabilities[2:3], atol=1e-5)
    save_estimators(first, tmp_path)
    # cuML's forest votes in float32, and its saved copy in float64.
    tolerance = 1e-6 if (name, device) == ("random_forest", "cuda") else 0
    loaded = load_estimators(tmp_path).predict_proba(X[48:])
    assert_allclose(loaded, probabilities, rtol=0, atol=tolerance)
    on_cpu = load_estimators(tmp_path).set_params(backend="cpu")
    assert_allclose(on_cpu.predict_proba(X[48:]), probabilities, atol=1e-3)


def test_the_4dcrnn_has_the_papers_parameter_count():
    module = networks.CRNN4DModule(256, 2, batch_norm=False, learning_rate=1e-3)
    assert sum(p.numel() for p in module.parameters()) - module.lstm.bias_hh_l0.numel() == 1_531_906


def test_lenet_at_32_pixels_has_the_classic_sizes():
    module = networks.LeNet5Module((1, 32, 32), 10, [0.2] * 5, 1e-3, 0.01)
    assert sum(p.numel() for p in module.parameters()) == 61_706 + 2 * (6 + 6 + 16 + 16)


def test_dropout_drops_its_share_and_keeps_the_mean():
    torch.manual_seed(0)
    dropped = networks.Dropout(0.3)(
        torch.ones(50, 6, 30, 31).contiguous(memory_format=torch.channels_last)
    )
    assert_allclose((dropped == 0).float().mean(dim=(0, 2, 3)), 0.3, atol=0.01)
    assert dropped.mean().item() == pytest.approx(1, abs=0.01)


def test_lenet_averages_over_channels_unless_they_are_stacked(rng):
    X, y = blobs(rng, (2, 16, 16), 12)
    lenet = LeNet5(max_epochs=1).fit(X, y)
    alone = [lenet.predict_proba(X[:, [channel] * 2]) for channel in range(2)]
    assert_allclose(lenet.predict_proba(X), np.mean(alone, axis=0), atol=1e-6)
    assert (
        LeNet5(max_epochs=1, stack_channels=True).fit(X, y).weights_["layers.0.weight"].shape[1]
        == 2
    )


@pytest.mark.parametrize("n_people", [1, 4])
def test_early_stopping_holds_out_whole_people_or_trials(rng, n_people):
    rows = pd.DataFrame({"subject": np.arange(64) // (64 // n_people), "trial": np.arange(64) // 4})
    pipeline = make_pipeline(Standardize(), CNN(patience=2, learning_rate=0.01))
    with sklearn.config_context(enable_metadata_routing=True):
        cnn = pipeline.fit(rng.normal(size=(64, 30)), rows.trial % 2, rows=rows)[-1]
    unit = rows.subject if n_people > 1 else rows.trial
    assert_array_equal(np.flatnonzero(unit.isin(unit[cnn.validation_rows_])), cnn.validation_rows_)
    assert 2 < cnn.n_epochs_ < 50


def test_batch_norm_is_a_switch(rng):
    weights = CRNN4D(max_epochs=1, batch_norm=True).fit(*blobs(rng, (1, 300), 12)).weights_
    assert sum(name.endswith("running_mean") for name in weights) == 4


def test_templates_are_cosine_similarities(backend, rng):
    X, y = blobs(rng, (9,))
    given = cuda.cupy().asarray(X) if backend == "cuda" else X
    similarity = cosine_similarity(X, [X[y == label].mean(axis=0) for label in np.unique(y)])
    logs = np.log(Template(temperature=0.5).fit(given, y).predict_proba(given))
    assert_allclose(np.diff(logs), np.diff(similarity) / 0.5, atol=1e-9)
    with pytest.raises(GpuemoError, match="equal lengths"):
        Template().fit([[1, 2], [1, 2, 3]], [0, 1])


def test_a_grid_search_is_not_fooled_by_the_trial(rng):
    # One neighbour recognises a window's trial, and would win with shuffled folds.
    trials = np.arange(400) // 4
    X = ((trials % 2) * 1.5 + rng.normal(size=100)[trials] + rng.normal(size=400) * 1e-6)[:, None]
    search = GroupedSearch(estimator=KNN(), grid={"n_neighbors": [1, 81]})
    assert search.fit(X, trials % 2, rows={"trial": trials}).best_params_ == {"n_neighbors": 81}
    assert search.fit(X, trials % 2).best_params_ == {"n_neighbors": 1}
