"""Guesses that use no EEG."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from gpuemo.core.typing import Array
from gpuemo.data.rows import TRIAL_KEY
from gpuemo.evaluation.splitting import Fold

Guess = Callable[[pd.DataFrame, Fold, Sequence[str]], Array]

DEFAULT_BASELINES = ("majority", "stimulus", "de", "covariance")


def majority(rows: pd.DataFrame, fold: Fold, classes: Sequence[str]) -> Array:
    """The share of each class among the training rows, for every test row."""
    shares = rows.label.iloc[fold.train].value_counts(normalize=True).reindex(classes, fill_value=0)
    return np.tile(shares.to_numpy(), (len(fold.test), 1))


def shares_clips(rows: pd.DataFrame) -> bool:
    return bool((rows[rows.stimulus != ""].groupby("stimulus").subject.nunique() > 1).any())


def by_clip(rows: pd.DataFrame, fold: Fold, classes: Sequence[str]) -> Array:
    """How other people labelled the same clip; the majority breaks ties and covers unseen clips.

    With a model for each subject, the others are all other subjects. Otherwise they are the other
    people among the training rows.
    """
    is_pooled = fold.unit == "everyone"
    known = (rows.iloc[fold.train] if is_pooled else rows).drop_duplicates([*TRIAL_KEY, "label"])
    known, tested = known[known.stimulus != ""], rows.iloc[fold.test]
    votes = np.zeros((len(tested), len(classes)))
    for subject in tested.subject.unique():
        others, own = known[known.subject != subject], (tested.subject == subject).to_numpy()
        counts = others.groupby(["stimulus", "label"]).size().unstack(fill_value=0)
        votes[own] = counts.reindex(index=tested.stimulus[own], columns=classes, fill_value=0)
    votes += majority(rows, fold, classes) / 2
    return votes / votes.sum(axis=1, keepdims=True)


GUESSES: dict[str, Guess] = {"majority": majority, "stimulus": by_clip}


def guesses(rows: pd.DataFrame, names: Sequence[str]) -> dict[str, Guess]:
    """Those of the named baselines that use no EEG, and that these rows allow."""
    return {
        name: GUESSES[name]
        for name in names
        if name in GUESSES and (name != "stimulus" or shares_clips(rows))
    }
