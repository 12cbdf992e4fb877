from itertools import product

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GridSearchCV, cross_val_score

from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.evaluation import (
    PROTOCOLS,
    SubjectKFold,
    TrialKFold,
    TrialSplit,
    WindowChronological,
    WindowHoldout,
    find_leaks,
)
from gpuemo.evaluation.cautions import find_cautions
from gpuemo.evaluation.design import shuffle_labels

HELD_OUT = {
    "auto": [],
    "trial_kfold": [],
    "leave_one_trial_out": [],
    "trial_split": [],
    "cross_session": ["session"],
    "leave_one_subject_out": ["subject"],
    "subject_kfold": ["subject"],
    "subject_and_stimulus": ["subject", "stimulus"],
}


def table(n_windows=5, n_trials=12):
    """Three people, two sessions, and windows that overlap by half."""
    keys = product("abc", "12", range(1, n_trials + 1), range(n_windows))
    rows = pd.DataFrame(keys, columns=["subject", "session", "trial", "start"])
    return rows.assign(
        stop=rows.start + 2, label=rows.trial % 2, stimulus=rows.trial.astype(str), group=""
    )


def kinds(findings):
    return [finding["kind"] for finding in findings]


@pytest.mark.parametrize("name", HELD_OUT)
def test_leak_free_protocols_hold_out_what_they_say(name):
    rows = table()
    folds = PROTOCOLS[name]().folds(rows)
    for train, test, *_ in folds:
        for columns in [["subject", "session", "trial"], *([one] for one in HELD_OUT[name])]:
            assert rows.iloc[train][columns].merge(rows.iloc[test][columns].drop_duplicates()).empty
    tested = np.sort(np.concatenate([fold.test for fold in folds]))
    assert tested.tolist() == rows.index[rows.trial > (9 if name == "trial_split" else 0)].tolist()
    assert find_leaks(rows, folds) == []


@pytest.mark.parametrize("name", HELD_OUT)
def test_folds_do_not_depend_on_the_windows(name):
    def tested(rows):
        return [
            rows.iloc[fold.test, :3].drop_duplicates().to_numpy().tolist()
            for fold in PROTOCOLS[name]().folds(rows)
        ]

    assert tested(table(1)) == tested(table(4))


@pytest.mark.parametrize("name", ["window_kfold", "window_holdout", "window_chronological"])
def test_published_protocols_leak_only_where_trials_have_several_windows(name):
    assert kinds(find_leaks(table(), PROTOCOLS[name]().folds(table()))) == [
        "same_trial",
        "same_moment",
    ]
    if name != "window_chronological":
        assert find_leaks(table(1), PROTOCOLS[name]().folds(table(1))) == []


def test_counting_along_the_recording_leaks_only_if_the_cut_falls_within_a_trial():
    def leaks(share):
        return find_leaks(
            table(), WindowChronological(within="subject", test_share=share).folds(table())
        )

    assert leaks(0.25) == []
    assert leaks(0.2)[0]["share"] == pytest.approx(4 / 24)


def test_the_audit_finds_copies_and_overlaps_between_trials():
    rows = pd.DataFrame(
        {
            "signal": list("pqrp"),
            "recording": list("ffgh"),
            "start": [0, 9, 0, 0],
            "stop": [10, 19, 9, 9],
        }
    )
    assert [(leak["kind"], leak["share"]) for leak in find_leaks(rows, [([0], [1, 2, 3])])] == [
        ("same_moment", 1 / 3),
        ("duplicate", 1 / 3),
    ]
    assert kinds(find_leaks(rows, [([0], [2])], fitted_on_all=True)) == ["fitted_on_all"]


def test_cautions(rng):
    rows = table(1)
    by_subject, by_both = (
        PROTOCOLS[name]().folds(rows) for name in ("subject_kfold", "subject_and_stimulus")
    )
    assert kinds(find_cautions(rows, by_subject, rows.stop, True)) == [
        "shared_stimuli",
        "subject_normalization",
    ]
    assert kinds(find_cautions(rows, by_both, 200 + 3 * rows.trial, False)) == [
        "length_follows_label"
    ]
    assert find_cautions(rows, by_both, pd.Series(rng.uniform(50, 70, len(rows))), False) == []


def test_the_default_follows_the_data():
    auto = PROTOCOLS["auto"]()
    one_session = table(2, 6).query("session == '1'")
    assert (auto.choose(one_session).name, len(auto.folds(one_session))) == ("trial_kfold", 3 * 3)
    assert auto.choose(one_session.query("trial <= 3")).name == "subject_kfold"


def test_scope_and_repeats():
    assert [
        len(TrialKFold(k=2, scope=scope, repeats=2).folds(table()))
        for scope in ("pooled", "subject", "session")
    ] == [4, 12, 24]
    first, second = WindowHoldout(scope="pooled", repeats=2, test_share=0.1).folds(table())
    assert len(first.test) == 36
    assert set(first.test) != set(second.test)


def test_a_subject_with_one_class_is_skipped_and_named():
    rows = table().query("subject != 'b' or label == 1")
    with pytest.warns(GpuemoWarning, match="skipped subject b"):
        assert {fold.unit for fold in TrialKFold().folds(rows)} == {"subject a", "subject c"}


@pytest.mark.parametrize(
    ("protocol", "message"),
    [
        (SubjectKFold(k=4), "4 folds need as many subjects; found 3"),
        (TrialSplit(train=[1, 99]), "lists trial 99"),
        (TrialSplit(test=[9]), "both sides"),
    ],
)
def test_errors(protocol, message):
    with pytest.raises(GpuemoError, match=message):
        protocol.folds(table())


def test_as_scikit_learn_splitters():
    rows = table().drop(columns="label")
    X, y = np.zeros((len(rows), 1)), table().label
    assert (
        cross_val_score(DummyClassifier(), X, y, groups=rows, cv=TrialKFold(k=3)).tolist()
        == [0.5] * 9
    )
    assert (
        GridSearchCV(DummyClassifier(), {}, cv=SubjectKFold())
        .fit(X, y, groups=rows.subject)
        .n_splits_
        == 3
    )
    with sklearn.config_context(enable_metadata_routing=True):
        assert (
            len(
                cross_val_score(DummyClassifier(), X, y, params={"groups": rows}, cv=SubjectKFold())
            )
            == 3
        )


def test_labels_are_shuffled_between_whole_trials_within_people(rng):
    rows = table()
    shuffled = rows.assign(label=shuffle_labels(rows, rng))
    assert (shuffled.groupby(["subject", "session", "trial"]).label.nunique() == 1).all()
    assert shuffled.groupby("subject").label.mean().tolist() == [0.5] * 3
    assert 0.3 < np.mean(shuffled.label == rows.label) < 0.7
