"""Each claim of the verdict must be rare where it is false, and made where it is true."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

import gpuemo
from benchmarks.claims import CENTRINGS, FAMILIES, simulate
from gpuemo.data import DATASETS, Trial, from_trials
from gpuemo.evaluation import compare_runs
from gpuemo.evaluation.cautions import find_cautions
from gpuemo.evaluation.metrics import Scores
from gpuemo.report import plot_roc
from tests.quick import TINY


@pytest.fixture(scope="module")
def noise():
    """Twenty people, who differ in loudness and in how often they answer "high"."""
    rng = np.random.default_rng(0)
    return from_trials(
        Trial(
            rng.normal(0, 5 + 30 * share, (2, 256)),
            128,
            ("F3", "F4"),
            "high" if rank < 40 * share else "low",
            person,
        )
        for person, share in enumerate(np.linspace(0.2, 0.85, 20))
        for rank in rng.permutation(40)
    )


@pytest.mark.parametrize("scope", ["subject", "pooled"])
def test_learning_each_persons_class_share_does_not_score(noise, scope):
    protocol = {"name": "trial_kfold", "scope": scope, "k": 4}
    alpha = {"name": "de", "bands": {"alpha": [8, 13]}}
    run = gpuemo.evaluate(
        alpha, noise, protocol, classifier="lda", baselines=["majority"], permutations=1
    )
    rows, result = run.predictions, run.headline
    people = [own for _, own in rows.groupby("subject")]
    mean = np.mean([balanced_accuracy_score(own.label, own.predicted) for own in people])
    assert balanced_accuracy_score(rows.label, rows.predicted) > 0.58  # what pooling would claim
    assert (
        result["trial"]["balanced_accuracy"] == pytest.approx(mean) == pytest.approx(0.5, abs=0.04)
    )
    assert "not clearly above chance" in run.results["verdict"]
    assert result["baselines"]["majority"]["trial"]["balanced_accuracy"] == pytest.approx(
        0.5, abs=0.01
    )
    assert result["permutation_test"]["scores"] == pytest.approx([0.5], abs=0.05)
    assert compare_runs([run, run]).scores.mean().tolist() == pytest.approx([mean] * 2)
    area = np.mean([roc_auc_score(own.label == "high", own.p_high) for own in people])
    assert result["window"]["auc"] == pytest.approx(area)
    false, true = plot_roc(run).axes[0].lines[0].get_data()
    assert np.trapezoid(true, false) == pytest.approx(area, abs=0.01)


@pytest.mark.parametrize("family", FAMILIES)
def test_drawn_studies_of_noise_rarely_get_a_claim(family):
    runs = pd.concat(simulate(family, normalize, n_runs=6) for normalize in CENTRINGS)
    clean = runs[~runs.leaks]
    assert len(clean) == len(runs) or family == "windows"
    for claim in ("above chance", "beats", "is worse than"):
        assert stats.binomtest(clean[claim].sum(), len(clean), 0.05, "greater").pvalue > 0.1


@pytest.mark.parametrize("family", ["people", "trials, one pooled model"])
def test_an_effect_in_drawn_studies_is_found(family):
    runs = simulate(family, "subject", n_runs=12, effect=2)
    assert runs[runs.trials >= 40]["above chance"].mean() > 0.6


def guesses(labels, hits, subject):
    is_a = np.equal(np.equal(labels, "a"), hits).astype(float)
    return pd.DataFrame({"label": labels, "p_a": is_a, "p_b": 1 - is_a, "subject": subject}).assign(
        session="", trial=np.arange(len(labels))
    )


def test_the_interval_of_a_mean_over_people_is_students(rng):
    labels, people = np.tile(["a", "b"], 600), np.arange(1200) // 200
    hits = rng.random(1200) < np.linspace(0.5, 0.9, 6)[people]
    scores = Scores(guesses(labels, hits, people), ["a", "b"], ["subject"])
    expected = stats.ttest_1samp(hits.reshape(6, -1).mean(axis=1), 0).confidence_interval()
    assert scores.interval() == pytest.approx(list(expected))


def test_ten_trials_leave_f1_and_kappa_in_doubt():
    intervals = Scores(guesses(np.tile(["a", "b"], 5), True, "x"), ["a", "b"]).details()[
        "intervals"
    ]
    least = stats.binomtest(10, 10).proportion_ci(method="wilson").low
    assert intervals["macro_f1"] == pytest.approx([least, 1])
    assert intervals["kappa"] == pytest.approx([2 * least - 1, 1])


def people_with_one_class(n_people):
    source = DATASETS["synthetic"](n_channels=2, duration=4, effect=0)
    return [
        replace(trial, label="ab"[person % 2], data=trial.data * 10 ** (person % 2))
        for person in range(1, n_people + 1)
        for trial in source.load(f"{person:02d}")
    ]


def test_recognising_people_is_not_above_chance():
    run = gpuemo.evaluate(
        "de",
        from_trials(people_with_one_class(8)),
        {"name": "trial_kfold", "scope": "pooled"},
        baselines=[],
    )
    assert run.headline["trial"]["accuracy"] == 1
    assert "telling the people apart" in run.results["verdict"]
    assert "label_follows_person" in [caution["kind"] for caution in run.headline["cautions"]]


@pytest.mark.parametrize(
    ("orders", "is_flagged"),
    [
        (["aaaaaabbbbbb"], True),
        (["aaabbb", "bbbaaa"] * 3, True),
        (["ab"] * 5, True),
        (["ab", "ba"] * 5, False),
        (["abbabaabbaab", "baabbababbaa", "ababbbaabaab"], False),
        (["abababababab"] * 6, False),
    ],
)
def test_labels_that_follow_the_order_of_recording(orders, is_flagged):
    rows = pd.DataFrame(
        {
            "subject": person,
            "trial": place,
            "label": label,
            "start": place,
            "recording": f"{person}.edf",
        }
        for person, order in enumerate(orders)
        for place, label in enumerate(order)
    ).assign(session="", stimulus="")
    rows = rows.sample(frac=1, random_state=0).reset_index(drop=True)  # the clock tells the order
    found = find_cautions(rows, [([0], [1])], pd.Series(np.ones(len(rows))), False)
    assert [caution["kind"] for caution in found] == ["label_follows_order"] * is_flagged


def test_a_fold_that_predicts_one_class_gets_a_note():
    classifier = {"name": "xgboost", "n_estimators": 1, "learning_rate": 1e-30}
    run = gpuemo.evaluate("de", TINY, "subject_kfold", classifier=classifier, baselines=[])
    assert any("2 of the 2 folds" in note and "one class" in note for note in run.results["notes"])


def test_protocols_that_cover_other_people_say_so():
    source = DATASETS["synthetic"](n_channels=2, duration=8, n_classes=3, clips_per_class=2)
    trials = [*source.load("01"), *source.load("02")[:-1]]

    def covered(k):
        protocols = ["window_kfold", {"name": "trial_kfold", "k": k}]
        results = gpuemo.evaluate("de", from_trials(trials), protocols, baselines=[]).results
        said = any("do not cover the same people" in note for note in results["notes"])
        return [len(one["subjects"]) for one in results["evaluations"]], said

    assert (covered(None), covered(2)) == (([2, 1], True), ([2, 2], False))


@pytest.mark.parametrize("preprocess", [None, {"bandpass": [6, 20]}])
def test_a_baseline_is_as_strong_as_alone(preprocess):
    settings = {
        "dataset": TINY | {"n_channels": 8, "effect": 0.2},
        "protocol": "subject_kfold",
        "preprocess": preprocess,
    }
    beside = gpuemo.evaluate("rqa", **settings)
    for name in ("de", "covariance"):
        alone = gpuemo.evaluate(name, baselines=[], **settings).headline["window"]
        assert beside.headline["baselines"][name]["window"]["auc"] == alone["auc"]
    assert gpuemo.evaluate(**beside.results["config"]).headline == beside.headline


@pytest.mark.parametrize(
    ("crop", "span"), [([2, None], (2, 6)), ([-3, None], (5, 8)), (None, (0, 6))]
)
def test_equal_lengths_stays_within_the_users_crop(crop, span):
    trials = DATASETS["synthetic"](n_channels=2, duration=8).load("01")
    trials[0] = replace(trials[0], data=trials[0].data[:, :768])
    protocol = {"name": "trial_kfold", "equal_lengths": True}
    run = gpuemo.evaluate(
        {"name": "de", "window": 1},
        from_trials(trials),
        protocol,
        preprocess={"crop": crop},
        baselines=[],
    )
    rows = run.predictions.query("trial == '2'")
    assert (rows.start.min(), rows.stop.max()) == span
    assert run.results["config"]["preprocess"]["crop"] == crop


@pytest.mark.parametrize(
    ("protocol", "words"),
    [
        ("subject_kfold", "people whom the model never met."),
        ({"name": "subject_and_stimulus", "k": 2}, "with clips that it never met."),
        ("cross_session", "new sessions of the same people."),
        ("trial_kfold", "new trials of the same people."),
        ("window_kfold", "other windows of the very trials"),
    ],
)
def test_the_verdict_says_what_was_held_out(protocol, words):
    source = DATASETS["synthetic"](n_channels=2, duration=8)
    trials = [replace(t, session=int(t.trial) > 4) for s in ("01", "02") for t in source.load(s)]
    run = gpuemo.evaluate("de", from_trials(trials), protocol, baselines=["de", "majority"])
    assert words in run.results["verdict"]
    assert list(run.headline["baselines"]) == ["majority"]
