"""A recipe fitted to a data set: its defaults adapted, and its row table laid out."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.origins import is_ours
from gpuemo.core.typing import Array
from gpuemo.data import Corpus, Preprocessing
from gpuemo.data.rows import TRIAL_KEY
from gpuemo.data.windows import Windows
from gpuemo.estimators import driving
from gpuemo.features import PerPerson
from gpuemo.methods import Context
from gpuemo.pipeline import layout
from gpuemo.pipeline.recipe import Recipe
from gpuemo.store.cache import Key
from gpuemo.store.digests import digest
from gpuemo.store.identity import Unstable, identity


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
    #: For a method that only averages others: theirs.
    fused: tuple["Plan", ...] = ()
    #: Whether some fold has a person on both sides, who is then centred on training rows alone.
    splits_people: bool = False
    #: If this is set, each window is replaced by a surrogate before it is encoded.
    surrogate_seed: int | None = None

    def on_surrogates(self) -> "Plan":
        fused = tuple(member.on_surrogates() for member in self.fused)
        return replace(self, surrogate_seed=self.recipe.seed, fused=fused)

    @property
    def members(self) -> tuple["Plan", ...]:
        """What is fitted. An ordinary method is its own only member."""
        return self.fused or (self,)

    @property
    def windows(self) -> Windows:
        return self.recipe.method.windows(self.context.sfreq)

    @cached_property
    def steps(self) -> list[Any]:
        """What lies between the encoding and the classifier, unfitted."""
        return [self.fresh(step) for step in self.recipe.method.later_steps(self.context)]

    @property
    def centres_once(self) -> bool:
        """Whether centring is the first step and the same in every fold, and so joins encoding."""
        is_the_same = self.recipe.normalize == "calibration" or not self.splits_people
        return is_the_same and any(isinstance(step, PerPerson) for step in self.steps[:1])

    @property
    def fold_steps(self) -> list[Any]:
        return self.steps[1:] if self.centres_once else self.steps

    def fresh(self, estimator: Any) -> Any:
        run = self.context
        return driving.fresh(estimator, random_state=run.seed, backend=run.backend, sfreq=run.sfreq)

    @cached_property
    def encoding_key(self) -> Key:
        """All that a stretch's encoding depends on, apart from its signal."""
        method, steps = self.recipe.method, replace(self.recipe.preprocess, reject=None, flat=None)
        # Nothing says which of their settings a user's own way of encoding reads.
        kind = type(method) if is_ours(type(method)) else (method, self.context)
        return self._key(kind, method.encoding_settings(self.context), steps, self.surrogate_seed)

    @cached_property
    def features_key(self) -> Key:
        places = (t[["stretch", "window"]].to_numpy() for t in (self.rows, self.calibration))
        centring = self._key(self.steps[0] if self.centres_once else None)
        return Key.of(
            self.encoding_key, centring, self.data_digest, self.recipe.calibration_labels, *places
        )

    @cached_property
    def steps_key(self) -> Key:
        return self._key(self.fold_steps, self.context.seed, self.context.backend)

    @cached_property
    def classifier_key(self) -> Key:
        """With the method, which may build around the classifier."""
        return self._key(self.recipe.method, self.recipe.classifier)

    def _key(self, *things: Any) -> Key:
        try:
            return Key(identity(*things))
        except Unstable as reason:
            notify(f"The work of {self.recipe.title} is not cached, since {reason}.")
            return Key.unstable()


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
        if recipe.calibration_labels:
            rows = layout.without_trials_of(calibration, rows)
    known = corpus.table[[*TRIAL_KEY, "stimulus", "group", "label", "onset", "signal"]]
    plan = Plan(recipe, context, rows, calibration, lengths, digest(known.to_numpy()))
    return _with_members(plan, corpus)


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
    plan = replace(leader, recipe=recipe, context=context, fused=())
    if plan.windows != leader.windows:  # as where one of them counts in rounded segments
        sfreq, (length, step) = context.sfreq, (leader.windows.length, leader.windows.step)
        method = replace(recipe.method, window=length and length / sfreq, step=step / sfreq)
        plan = replace(plan, recipe=replace(recipe, method=method))
    if plan.windows != leader.windows:
        raise GpuemoError(f"{recipe.title} cannot cut the same windows as {leader.recipe.title}.")
    return _with_members(plan, corpus)


def _with_members(plan: Plan, corpus: Corpus) -> Plan:
    fused = tuple(on_rows_of(plan, corpus, one) for one in plan.recipe.fused)
    recipe = replace(plan.recipe, fused=tuple(one.recipe for one in fused))
    return replace(plan, recipe=recipe, fused=fused)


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
