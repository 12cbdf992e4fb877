"""Whether a trial's class can be told from how it was recorded, without looking at its EEG."""

from pathlib import PurePath

import numpy as np
import pandas as pd
from scipy import stats

from gpuemo.core.typing import Array
from gpuemo.data.rows import codes

_SIGNIFICANCE = 0.01
_SHUFFLES = 499
#: The share of the variance of a trial's place in its session that the label must explain.
_STRONG_ORDER = 0.25
#: So many sessions in one and the same order are a design, whatever a test says.
_SESSIONS_OF_A_DESIGN = 4


def equipment(stretches: pd.DataFrame) -> dict[str, pd.Series]:
    """What may tell of each stretch's device, by the name of its caution."""
    pairs = zip(stretches.channels, stretches.flat, strict=True)
    live = [" ".join(sorted({*map(str.casefold, a)} - {*map(str.casefold, b)})) for a, b in pairs]
    return {
        "rate": stretches.sfreq.round().map("{:g} Hz".format),
        "format": stretches.source.map(lambda source: PurePath(source).suffix.lower()),
        "channels": pd.Series(live, stretches.index),
    }


def follows_label(values: pd.Series, trials: pd.DataFrame, *, within_people: bool) -> bool:
    """Whether some values go with some classes: for everyone, or for each person in their way."""
    kinds, labels = pd.factorize(values)[0], pd.factorize(trials.label)[0]
    if kinds.max() == 0:
        return False
    if _gives_away(kinds, labels):
        return True
    people = codes(trials, ["subject"])
    groupings = [np.zeros_like(people), *([people] if within_people else [])]
    return any(
        _is_rare(_purity(pd.factorize(own * len(kinds) + kinds)[0], _shuffled(labels, own)))
        for own in groupings
    )


def length_follows_label(trials: pd.DataFrame, *, within_people: bool) -> bool:
    """Lengths differ between classes, overall or within people, or each always has one label."""
    lengths = trials.seconds.round(1)
    if lengths.nunique() < 2:
        return False
    relative = (lengths - lengths.groupby(trials.subject).transform("mean")).round(2)
    p_values = [
        stats.kruskal(*(own for _, own in measure.groupby(trials.label))).pvalue
        for measure in (lengths, relative)
        if measure.nunique() > 1
    ]
    return bool(min(p_values) < _SIGNIFICANCE) or follows_label(
        lengths, trials, within_people=within_people
    )


def label_follows_order(trials: pd.DataFrame) -> bool:
    """Against labels shuffled within people: runs of one label, or one order for everyone."""
    trials = trials.iloc[np.argsort(codes(trials, ["subject"]), kind="stable")]
    people, labels = codes(trials, ["subject"]), pd.factorize(trials.label)[0]
    orders = _shuffled(labels, people)

    def is_ordered_within(*columns: str) -> bool:
        units = trials.groupby(list(columns), sort=False).label
        places = ((units.cumcount() + 0.5) / units.transform("size") - 0.5).to_numpy()
        by_class = [((orders == k) @ places) ** 2 / np.sum(labels == k) for k in set(labels)]
        explained = np.sum(by_class, axis=0) / max(places @ places, 1e-12)
        is_fixed = explained[0] > 0.99 and units.ngroups >= _SESSIONS_OF_A_DESIGN
        return is_fixed or (explained[0] >= _STRONG_ORDER and _is_rare(explained))

    repeats = ((orders[:, 1:] == orders[:, :-1]) & (people[1:] == people[:-1])).sum(axis=1)
    return (
        _is_rare(repeats) or is_ordered_within("subject", "session") or is_ordered_within("subject")
    )


def _gives_away(kinds: Array, labels: Array) -> bool:
    """Each value comes more than once, and always with one class. That needs no test."""
    n_pairs = len(np.unique(np.column_stack([kinds, labels]), axis=0))
    return bool(n_pairs == kinds.max() + 1 and np.bincount(kinds).min() > 1)


def _shuffled(labels: Array, groups: Array) -> Array:
    """The labels as they are, and below them, exchanged within groups many times."""
    draws = np.random.default_rng(0).random((_SHUFFLES, len(labels)))
    in_order, shuffles = np.argsort(groups, kind="stable"), np.empty(draws.shape, int)
    shuffles[:, in_order] = labels[np.argsort(groups + draws, axis=1)]
    return np.vstack([labels, shuffles])


def _purity(kinds: Array, orders: Array) -> Array:
    """For each order of labels, how often two trials of one kind are of one class."""
    n_classes, sizes = orders.max() + 1, np.bincount(kinds)
    cells = (np.bincount(kinds * n_classes + own, None, len(sizes) * n_classes) for own in orders)
    return np.array([np.sum(own.reshape(len(sizes), -1) ** 2 / sizes[:, None]) for own in cells])


def _is_rare(statistic: Array) -> bool:
    return bool(np.mean(statistic >= statistic[0] - 1e-9) <= _SIGNIFICANCE)
