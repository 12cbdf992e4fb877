import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn import metrics

from gpuemo.evaluation import baselines
from gpuemo.evaluation.comparison import holm, overall_tests, paired_tests
from gpuemo.evaluation.metrics import Scores, per_trial
from gpuemo.evaluation.splitting import Fold
from gpuemo.evaluation.verdict import verdict

CLASSES = ["a", "b", "c"]


def predictions(rng, count=90, n_subjects=6):
    labels = rng.choice(3, count, p=[0.5, 0.3, 0.2])
    table = pd.DataFrame(
        rng.dirichlet([1, 1, 1], count) * 0.8 + 0.2 * np.eye(3)[labels],
        columns=["p_a", "p_b", "p_c"],
    )
    return table.assign(
        label=np.take(CLASSES, labels),
        subject=np.arange(count) % n_subjects,
        session="",
        trial=np.arange(count),
        repeat=0,
    )


def test_metrics_match_scikit_learn(rng):
    table = predictions(rng)
    truth, probabilities = table.label, table.iloc[:, :3].to_numpy()
    guesses = np.take(CLASSES, probabilities.argmax(axis=1))
    scores = Scores(table, CLASSES)
    assert scores.values() == pytest.approx(
        {
            "accuracy": metrics.accuracy_score(truth, guesses),
            "balanced_accuracy": metrics.balanced_accuracy_score(truth, guesses),
            "macro_f1": metrics.f1_score(truth, guesses, average="macro"),
            "kappa": metrics.cohen_kappa_score(truth, guesses),
            "auc": metrics.roc_auc_score(truth, probabilities, multi_class="ovr"),
        }
    )
    own = scores.details()["classes"]["b"]
    assert [own["precision"], own["recall"], own["f1"]] == pytest.approx(
        metrics.precision_recall_fscore_support(truth == "b", guesses == "b", average="binary")[:3]
    )
    assert own["accuracy"] == pytest.approx(np.mean((truth == "b") == (guesses == "b")))


@pytest.mark.parametrize(("n_subjects", "unit"), [(1, "trials"), (6, "subjects")])
def test_more_windows_of_the_same_trials_do_not_narrow_an_interval(rng, n_subjects, unit):
    table = predictions(rng, n_subjects=n_subjects)
    once, tenfold = (Scores(one, CLASSES).details() for one in (table, pd.concat([table] * 10)))
    assert once["resampled"] == unit
    assert_allclose(list(tenfold["intervals"].values()), list(once["intervals"].values()))


def test_ten_out_of_ten_is_not_certainty(rng):
    table = predictions(rng, 10).assign(label=list("ab") * 5, p_a=[1, 0] * 5, p_b=[0, 1] * 5, p_c=0)
    table["subject"] = "one"  # people with one class each would count instead of their trials
    assert Scores(table, CLASSES).details()["intervals"]["accuracy"] == pytest.approx(
        stats.binomtest(10, 10).proportion_ci(method="wilson")
    )


def test_a_trial_takes_its_mean_probability_not_a_vote(rng):
    table = predictions(rng, 3, 1).assign(
        trial=0, label="a", p_a=[0.4, 0.4, 1], p_b=[0.6, 0.6, 0], p_c=0
    )
    assert per_trial(table, CLASSES).p_a.tolist() == pytest.approx([0.6])


def test_the_clip_baseline_never_sees_the_persons_own_label():
    rows = pd.DataFrame(
        {
            "subject": list("xxyyzz"),
            "stimulus": list("121212"),
            "label": list("abbaba"),
            "session": "",
            "trial": [1, 2] * 3,
        }
    )
    for fold in (
        Fold(np.arange(2, 6), np.arange(2), "everyone", 0),
        Fold(np.array([0]), np.arange(2), "subject x", 0),
    ):
        assert baselines.by_clip(rows, fold, ["a", "b"]).argmax(axis=1).tolist() == [1, 0]
    assert baselines.majority(
        rows, Fold(np.array([0, 1, 2]), np.array([5]), "", 0), ["a", "b"]
    ).tolist() == [[1 / 3, 2 / 3]]


def test_holm_worked_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_paired_tests_match_scipy(rng):
    scores = pd.DataFrame(rng.normal(size=(12, 2)) + np.array([1, 0]), columns=["x", "y"])
    (row,) = paired_tests(scores).itertuples()
    t_test, signed = stats.ttest_rel(scores.x, scores.y), stats.wilcoxon(scores.x, scores.y)
    assert (row.p_t, row.p_wilcoxon, row.cohen_dz) == pytest.approx(
        (t_test.pvalue, signed.pvalue, t_test.statistic / 12**0.5)
    )
    assert row.rank_biserial == pytest.approx(1 - 2 * signed.statistic / 78)
    assert paired_tests(scores.assign(y=scores.x))[["p_t", "p_wilcoxon"]].to_numpy().tolist() == [
        [1, 1]
    ]


def test_anova_and_friedman_worked_by_hand():
    # Run means 2, 3 and 7 give 42 between runs. The residuals are 0, ±1 and ∓1 in two rows: 4.
    found = overall_tests(np.array([[1, 2, 6], [2, 4, 6], [3, 3, 9]]) + np.array([[0], [5], [-1]]))
    assert (found["anova"]["F"], found["anova"]["partial_eta_squared"]) == pytest.approx(
        (21, 42 / 46)
    )
    assert overall_tests(np.array([[1, 2, 6], [2, 4, 6], [3, 4, 9]]))["friedman"][
        "kendall_w"
    ] == pytest.approx(1)


@pytest.mark.parametrize(
    ("low", "lead", "expected"),
    [
        (0.6, [0.1, 0.5], "It beats the majority class."),
        (0.49, [0.1, 0.5], "It is not clearly different from the majority class."),
        (0.1, [-0.4, -0.1], "It is worse than the majority class."),
    ],
)
def test_only_a_score_above_chance_beats_the_majority(low, lead, expected):
    intervals = {"balanced_accuracy": [low, low + 0.35]}
    trial = {"balanced_accuracy": low + 0.2, "chance": 0.5, "intervals": intervals}
    evaluation = {"leaks": [], "trial": trial, "baselines": {"majority": {"lead_interval": lead}}}
    assert verdict(evaluation, "rqa").endswith(expected)
