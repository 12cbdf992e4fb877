"""What a data set holds, and what may be wrong with it."""

from collections import Counter

from gpuemo.core.typing import Json
from gpuemo.data.corpus import Corpus
from gpuemo.data.rows import TRIAL_KEY, natural_sorted


def summarise(corpus: Corpus) -> Json:
    table = corpus.table.assign(seconds=corpus.table.n_samples / corpus.table.sfreq)
    trials = table.groupby([*TRIAL_KEY, "label"], sort=False).seconds.sum().reset_index()
    titles = "trial " + table.trial + " of subject " + table.subject
    exact = titles[~corpus.is_copy].groupby(table.signal, sort=False).agg(list)
    copies = (
        titles[corpus.is_copy].groupby(corpus.clocks.number[corpus.is_copy], sort=False).agg(list)
    )
    classes_of = trials.groupby("subject").label.nunique()
    return {
        "synthetic": corpus.dataset.synthetic,
        "subjects": natural_sorted(table.subject),
        "n_trials": len(trials),
        "classes": dict(sorted(Counter(trials.label).items())),
        "one_class_subjects": natural_sorted(classes_of.index[classes_of == 1]),
        "sfreqs": sorted(set(table.sfreq)),
        "channels": list(corpus.channels),
        "seconds": [float(trials.seconds.min()), float(trials.seconds.max())],
        "flat": dict(Counter(name for names in table.flat for name in names)),
        "clipped": dict(Counter(name for names in table.clipped for name in names)),
        "duplicates": [names for names in (*copies, *exact) if len(names) > 1],
    }
