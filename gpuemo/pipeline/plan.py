"""A recipe fitted to a data set's shape: its defaults adapted, and its row table laid out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gpuemo._typing import Array
from gpuemo.data import Corpus, Preprocessing
from gpuemo.data.rows import TRIAL_KEY
from gpuemo.data.trial import TEXT_FIELDS
from gpuemo.errors import GpuemoError, listing, notify
from gpuemo.methods import Context
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.cache import digest

MAX_ROWS = 20_000_000


class Plan:
    """`rows` has a row for each window; `stretch` and `window` say where its encoding is."""

    def __init__(self, corpus: Corpus, recipe: Recipe) -> None:
        self.corpus = corpus
        preprocess = _at_one_rate(corpus, recipe)
        self.lengths = _lengths(corpus, preprocess)
        table = corpus.table.assign(length=self.lengths)
        self.context = Context(
            sfreq=float(preprocess.sfreq or corpus.sfreq),
            channels=corpus.channels,
            shortest=int(table.groupby(TRIAL_KEY).length.max().min()),
            has_baseline=bool(table.n_baseline.all()) and preprocess.baseline != "prepend",
            passband=_passband(corpus, preprocess),
            seed=recipe.seed,
            backend=recipe.backend,
        )
        self.recipe = replace(
            recipe, method=recipe.method.adapt(self.context), preprocess=preprocess
        )
        self.windows = self.recipe.method.windows(self.context.sfreq)
        self.rows = self._lay_out_rows()
        #: Names the signals and what is known of them, wherever their files lie.
        self.data_digest = digest(
            table[[*TRIAL_KEY, "stimulus", "group", "label", "onset", "signal"]].to_numpy()
        )

    def _lay_out_rows(self) -> pd.DataFrame:
        table, sfreq, preprocess = self.corpus.table, self.context.sfreq, self.recipe.preprocess
        spans = [
            self.windows.spans(length) if length else np.empty((0, 2), int)
            for length in self.lengths
        ]
        counts = np.array([len(own) for own in spans])
        if not counts.any():
            raise GpuemoError(
                f"method.window={self.recipe.method.window} s is longer than every trial; "
                f"the longest has {self.lengths.max() / sfreq:g} s."
            )
        if counts.sum() > MAX_ROWS:
            raise GpuemoError(
                f"There would be {counts.sum():,} windows; the limit is {MAX_ROWS:,}."
            )
        if not counts.all():
            notify(
                "Left out stretches that are too short for a window, "
                f"in {_titles(table[counts == 0])}."
            )
        stretch = np.repeat(table.index, counts)
        skipped = [preprocess.time_shift(*sizes) for sizes in _sizes(self.corpus)]
        onsets = (table.onset + skipped).to_numpy()[stretch]
        start, stop = onsets + np.concatenate(spans).T / sfreq
        window = np.concatenate([np.arange(count) for count in counts])
        rows = table.loc[stretch, [*TEXT_FIELDS, "signal"]].reset_index(drop=True)
        return rows.assign(start=start, stop=stop, stretch=stretch, window=window)


def _at_one_rate(corpus: Corpus, recipe: Recipe) -> Preprocessing:
    preprocess = recipe.method.preprocessing(recipe.preprocess, corpus.sfreq, len(corpus.channels))
    rates = sorted(set(corpus.table.sfreq))
    if len(rates) > 1 and not recipe.preprocess.sfreq:
        found = f"The files have rates of {listing(f'{rate:g}' for rate in rates)} Hz"
        if preprocess.sfreq is False:
            raise GpuemoError(f"{found}, so preprocess.sfreq cannot be off.")
        notify(f"{found}; all were resampled to {preprocess.sfreq or corpus.sfreq:g} Hz.")
    return replace(preprocess, sfreq=preprocess.sfreq or corpus.sfreq)


def _sizes(corpus: Corpus) -> list[tuple[int, int, float]]:
    return list(corpus.table[["n_samples", "n_baseline", "sfreq"]].itertuples(index=False))


def _lengths(corpus: Corpus, preprocess: Preprocessing) -> Array:
    lengths = np.array([preprocess.output_length(*sizes) for sizes in _sizes(corpus)])
    longest = corpus.table.assign(length=lengths).groupby(TRIAL_KEY).length.transform("max")
    if not longest.all():
        raise GpuemoError(
            f"preprocess.crop={preprocess.crop} does not fit {_titles(corpus.table[longest == 0])}."
        )
    return lengths


def _passband(corpus: Corpus, preprocess: Preprocessing) -> list[float] | None:
    bands = [band for band in (corpus.passband, preprocess.bandpass) if band]
    if not bands:
        return None
    return [max(low or 0 for low, _ in bands), min(high or corpus.sfreq / 2 for _, high in bands)]


def _titles(stretches: pd.DataFrame) -> str:
    return listing(
        dict.fromkeys("trial " + stretches.trial + " of subject " + stretches.subject), 4
    )
