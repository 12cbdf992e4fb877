"""A recipe fitted to a data set: its defaults adapted, and its row table laid out."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.settings import describe
from gpuemo.core.typing import Array
from gpuemo.data import Corpus, Preprocessing
from gpuemo.data.rows import TRIAL_KEY
from gpuemo.data.windows import Windows
from gpuemo.methods import Context
from gpuemo.pipeline import layout
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.digests import digest


@dataclass(frozen=True, eq=False)
class Plan:
    recipe: Recipe
    context: Context
    #: A row for each window to train or test on; `stretch` and `window` say where it is.
    rows: pd.DataFrame
    #: Such a table of the windows that only calibrate.
    calibration: pd.DataFrame
    #: The samples in each stretch of the corpus, once it is preprocessed.
    lengths: Array
    #: Names the signals and what is known of them, wherever their files lie.
    data_digest: str
    members: dict[str, "Plan"] = field(default_factory=dict)

    @property
    def parts(self) -> dict[str, "Plan"]:
        """What is fitted: the members of a fusion, or else the plan itself."""
        return self.members or {self.recipe.method.name: self}

    @property
    def windows(self) -> Windows:
        return self.recipe.method.windows(self.context.sfreq)

    @cached_property
    def encoding_key(self) -> str:
        """All that a stretch's encoding depends on, apart from its signal."""
        steps = replace(self.recipe.preprocess, reject=None, flat=None)
        return digest(self.recipe.method.encoding_settings(self.context), describe(steps))

    @cached_property
    def features_key(self) -> str:
        places = (t[["stretch", "window"]].to_numpy() for t in (self.rows, self.calibration))
        return digest(self.encoding_key, self.recipe.normalize, self.data_digest, *places)


def make_plan(corpus: Corpus, recipe: Recipe, *, equal_lengths: bool = False) -> Plan:
    preprocess = _at_one_rate(corpus, recipe)
    if equal_lengths:
        preprocess = _cropped_to_shortest(corpus, preprocess)
    lengths = _lengths(corpus, preprocess)
    recipe, context = _adapted(corpus, replace(recipe, preprocess=preprocess), lengths)
    windows = recipe.method.windows(context.sfreq)
    rows = layout.lay_out(corpus, preprocess, windows, lengths)
    rows = layout.without_artefacts(corpus, preprocess, windows, rows)
    calibration = rows[:0]
    if recipe.normalize == "calibration":
        rows, calibration = layout.set_aside(rows, recipe.calibration_seconds)
    known = corpus.table[[*TRIAL_KEY, "stimulus", "group", "label", "onset", "signal"]]
    plan = Plan(recipe, context, rows, calibration, lengths, digest(known.to_numpy()))
    members = {title: on_rows_of(plan, corpus, one) for title, one in recipe.members.items()}
    recipe = replace(recipe, members={title: one.recipe for title, one in members.items()})
    return replace(plan, recipe=recipe, members=members)


def on_rows_of(leader: Plan, corpus: Corpus, recipe: Recipe) -> Plan:
    """Another recipe on the very same windows, so that it can have the very same folds."""
    theirs, cut = leader.recipe.preprocess, leader.recipe.method
    same = {name: getattr(theirs, name) for name in ("baseline", "sfreq", "crop", "reject", "flat")}
    given = replace(recipe.preprocess, **same)
    preprocess = recipe.method.preprocessing(given, corpus.sfreq, len(corpus.channels))
    method = replace(recipe.method, window=cut.window, step=cut.step)
    recipe, context = _adapted(
        corpus, replace(recipe, method=method, preprocess=preprocess), leader.lengths
    )
    plan = replace(leader, recipe=recipe, context=context, members={})
    if plan.windows != leader.windows:  # as where one of them counts in rounded segments
        sfreq, (length, step) = context.sfreq, (leader.windows.length, leader.windows.step)
        method = replace(recipe.method, window=length and length / sfreq, step=step / sfreq)
        plan = replace(plan, recipe=replace(recipe, method=method))
    if plan.windows != leader.windows:
        raise GpuemoError(f"{method.name} cannot cut the same windows as {cut.name}.")
    return plan


def _adapted(corpus: Corpus, recipe: Recipe, lengths: Array) -> tuple[Recipe, Context]:
    preprocess = recipe.preprocess
    context = Context(
        sfreq=float(preprocess.sfreq or corpus.sfreq),
        channels=corpus.channels,
        shortest=int(_longest_stretch(corpus, lengths).min()),
        has_baseline=bool(corpus.table.n_baseline.all()) and preprocess.baseline != "prepend",
        passband=_passband(corpus, preprocess),
        seed=recipe.seed,
        backend=recipe.backend,
        normalized=recipe.normalize is not None,
    )
    return replace(recipe, method=recipe.method.adapt(context)), context


def _at_one_rate(corpus: Corpus, recipe: Recipe) -> Preprocessing:
    preprocess = recipe.method.preprocessing(recipe.preprocess, corpus.sfreq, len(corpus.channels))
    rates = sorted(set(corpus.table.sfreq))
    if len(rates) > 1 and not recipe.preprocess.sfreq:
        found = f"The files have rates of {listing(f'{rate:g}' for rate in rates)} Hz"
        if preprocess.sfreq is False:
            raise GpuemoError(f"{found}, so preprocess.sfreq cannot be off.")
        notify(f"{found}; all were resampled to {preprocess.sfreq or corpus.sfreq:g} Hz.")
    return replace(preprocess, sfreq=preprocess.sfreq or corpus.sfreq)


def _cropped_to_shortest(corpus: Corpus, preprocess: Preprocessing) -> Preprocessing:
    """Within the user's own crop: from its start, or back from its stop if it has no start."""
    seconds = float(_longest_stretch(corpus, _lengths(corpus, preprocess)).min() / preprocess.sfreq)
    start, stop = preprocess.crop or (None, None)
    if (start or 0) >= 0:
        return replace(preprocess, crop=[start or 0, (start or 0) + seconds])
    if stop is None or stop < 0:  # counted from the end, all lengths are equal already
        return preprocess
    return replace(preprocess, crop=[stop - seconds, stop])


def _lengths(corpus: Corpus, preprocess: Preprocessing) -> Array:
    lengths = np.array([preprocess.output_length(*sizes) for sizes in layout.sizes(corpus)])
    if not (longest := _longest_stretch(corpus, lengths)).all():
        raise GpuemoError(
            f"preprocess.crop={preprocess.crop} does not fit "
            f"{layout.titles(corpus.table[longest == 0])}."
        )
    return lengths


def _longest_stretch(corpus: Corpus, lengths: Array) -> pd.Series:
    """For each stretch, the longest of its trial."""
    return corpus.table.assign(length=lengths).groupby(TRIAL_KEY).length.transform("max")


def _passband(corpus: Corpus, preprocess: Preprocessing) -> list[float] | None:
    bands = [band for band in (corpus.passband, preprocess.bandpass) if band]
    if not bands:
        return None
    return [max(low or 0 for low, _ in bands), min(high or corpus.sfreq / 2 for _, high in bands)]
