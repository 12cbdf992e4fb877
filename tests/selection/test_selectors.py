import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.utils.estimator_checks import parametrize_with_checks

from gpuemo import GpuemoWarning
from gpuemo.features import Standardize
from gpuemo.selection import RFW, FeatureChannelSelector, LassoStability
from gpuemo.selection.rfw import coarse_to_fine

ROWS = pd.DataFrame({"subject": np.repeat(list("abcd"), 40), "trial": np.arange(160) // 5})
Y = np.arange(160) // 5 % 2


@parametrize_with_checks(
    [
        Standardize(),
        LassoStability(n_runs=2),
        RFW(n_weights=1, n_estimators=2),
        FeatureChannelSelector(n_estimators=2),
    ]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.fixture
def planted(rng):
    """Features 0-3 follow the emotion, 4-7 the person, and 8-11 the emotion but the person more."""
    X = rng.normal(size=(160, 3, 40))
    identity = 3 * rng.permuted(np.tile(np.arange(4), (8, 1)), axis=1).T[np.arange(160) // 40]
    X[..., [0, 1, 2, 3, 8, 9, 10, 11]] += 1.5 * Y[:, None, None]
    X[..., 4:12] += identity[:, None]
    return X


@pytest.mark.parametrize(
    "device", ["cpu", pytest.param("cuda", marks=pytest.mark.cuda(stack=True))]
)
def test_rfw_keeps_emotion_and_drops_identity(planted, device):
    rfw = RFW(n_features=4, backend=device).fit(planted, Y, rows=ROWS)
    assert set(rfw.columns_) == {0, 1, 2, 3}
    assert rfw.accuracies_.max() > 0.85
    assert_array_equal(rfw.transform(planted), planted[..., rfw.columns_])


def test_rfw_for_one_person(planted):
    rfw = RFW(n_features=8).fit(planted[:40], Y[:40], rows=ROWS[:40])
    assert set(rfw.columns_) == {0, 1, 2, 3, 8, 9, 10, 11}


def test_rfw_statistics_match_scipy(rng):
    X, labels = rng.normal(size=(30, 400)) + np.arange(30)[:, None] % 3 * 0.3, np.arange(30) % 3
    assert_array_equal(
        RFW()._tied(X, labels),
        stats.f_oneway(*(X[labels == k] for k in range(3))).pvalue < 0.05,
    )
    for rfw, codes in ((RFW(), labels % 2), (RFW(correlation="pearson"), labels)):
        assert_allclose(
            rfw._squared_correlation(X, codes),
            stats.pearsonr(X, codes[:, None]).statistic ** 2,
            atol=1e-12,
        )


@pytest.mark.parametrize(("rule", "order"), [("divide", [3, 0, 1, 2]), ("multiply", [3, 2, 1, 0])])
def test_negative_scores_do_not_gain_from_fewer_people(rule, order):
    rfw = RFW(negative_scores=rule)
    rfw.shares_ = np.array([1, 0.5, 0, 0.5])
    assert rfw._rank(np.array([-2.0, -2, -2, 1])).tolist() == order


def test_lasso_keeps_each_classs_own_feature(rng):
    y = np.arange(300) % 3
    X = rng.normal(size=(300, 50))
    X[:, [7, 8, 9]] += 4 * np.eye(3)[y]
    lasso = LassoStability(penalty=0.6, min_features=1).fit(X, y)
    assert [lasso.columns_[own].tolist() for own in lasso.class_columns_] == [[7], [8], [9]]
    with pytest.warns(GpuemoWarning, match="most often chosen"):
        assert (
            len(
                LassoStability(penalty=0.3, fallback_features=4)
                .fit(rng.normal(size=(160, 50)), Y)
                .columns_
            )
            == 4
        )


def test_features_and_channels(rng):
    X = rng.normal(size=(160, 4, 5))
    X[:, 2, 1] += 4 * Y
    settings = {"channels": ["F3", "F4", "O1", "O2"], "n_features": 1, "n_always": 1}
    assert FeatureChannelSelector(n_channels=1, **settings).fit(
        X.reshape(160, -1), Y, ROWS
    ).columns_.tolist() == [11, 14]
    assert FeatureChannelSelector(n_channels=2, paired=True, **settings).fit(
        X.reshape(160, -1), Y, ROWS
    ).channels_.tolist() == [2, 3]


@pytest.mark.parametrize("best", [0, 7, 33, 50, 88, 100])
def test_coarse_to_fine_finds_a_single_peak_in_a_few_tries(best):
    scores = coarse_to_fine(lambda index: -abs(index - best), 101)
    assert np.nanargmax(scores) == best
    assert np.isfinite(scores).sum() <= 14


def test_the_cheap_search_scores_some_of_the_exhaustive_ones_weights(planted):
    full, cheap = (
        RFW(n_features=6, n_weights=101, search=one).fit(planted, Y, ROWS)
        for one in ("exhaustive", "coarse_to_fine")
    )
    tried = np.isfinite(cheap.accuracies_)
    assert_array_equal(cheap.accuracies_[tried], full.accuracies_[tried])
    assert np.nanmax(cheap.accuracies_) > full.accuracies_.max() - 0.02
