"""Fit a model on all of a data set."""

from contextlib import suppress

import numpy as np

from gpuemo.core.journal import keep_journal
from gpuemo.data import Corpus
from gpuemo.estimators.traits import is_built_in
from gpuemo.pipeline import quality
from gpuemo.pipeline.encoding import encode, tuned
from gpuemo.pipeline.features import Features
from gpuemo.pipeline.fitting import Fit
from gpuemo.pipeline.member import Member
from gpuemo.pipeline.model import Model
from gpuemo.pipeline.plan import Plan, make_plan
from gpuemo.pipeline.recipe import Recipe
from gpuemo.pipeline.saving import check_can_be_saved, describe_model
from gpuemo.store.cache import Cache

_REHEARSED_ROWS = 32
#: Training that is not this many times longer than its rehearsal is no loss worth avoiding.
_WORTH_REHEARSING = 8


def fit_model(corpus: Corpus, recipe: Recipe, cache: Cache, *, to_save: bool = False) -> Model:
    """With `to_save`, a model that could not be saved is refused before it is trained."""
    whole = make_plan(corpus, recipe)
    everything = np.arange(len(whole.rows))
    for plan in whole.members if to_save else ():
        check_can_be_saved(plan.recipe, plan.steps)
    plans = [tuned(corpus, plan, plan.rows, everything, cache) for plan in whole.members]
    features = encode(corpus, plans, cache)
    for plan in plans if to_save else ():
        _rehearse(plan, features[plan.features_key])
    members = [
        Member.trained(Fit.on_everything(plan), features[plan.features_key], cache)
        for plan in plans
    ]
    return Model(describe_model(whole, plans) | {"signal": quality.of_training(corpus)}, members)


def _rehearse(plan: Plan, encoded: Features) -> None:
    """Only fitting shows what a stranger's estimator will hold, so fit it on a few rows."""
    is_short = len(plan.rows) < _WORTH_REHEARSING * _REHEARSED_ROWS
    if is_short or is_built_in(*plan.steps, plan.recipe.classifier):
        return
    by_class = np.argsort(plan.rows.label.to_numpy(), kind="stable")
    few = np.sort(by_class[np.linspace(0, len(by_class) - 1, _REHEARSED_ROWS).astype(int)])
    member = None
    with suppress(Exception), keep_journal(quiet=True):  # it may well need more rows
        member = Member.trained(Fit(plan, plan.rows, few, few[:0], few), encoded, Cache(None))
    if member:
        check_can_be_saved(member.recipe, member.steps)
