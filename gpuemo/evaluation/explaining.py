"""A method's exhibits, drawn from everyone's windows."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gpuemo.core.exhibits import Exhibit
from gpuemo.core.journal import keep_journal
from gpuemo.data import Corpus
from gpuemo.estimators import driving
from gpuemo.estimators.subset import Subset
from gpuemo.estimators.traits import is_built_in
from gpuemo.evaluation.design import Design
from gpuemo.methods import Evidence
from gpuemo.pipeline.encoding import fitted_encoder, signals, tuned
from gpuemo.pipeline.features import Features
from gpuemo.pipeline.fitting import Fit, represent, second_stage
from gpuemo.store.cache import Cache

#: Exhibits look at no more values than this, so that their memory does not grow with the data.
_MOST_VALUES, _LEAST_ROWS, _MOST_ROWS = 8_000_000, 500, 4000


def fits_to_explain(corpus: Corpus, design: Design, cache: Cache) -> dict[str, Fit]:
    """For each member: its last fold if that has every window, and else a fit on them all.

    The last, because what it represents then stays in memory beside no other fold's.
    """
    chosen = {}
    for plan in design.plan.members:
        fit = design.method[plan.recipe.title][-1]
        is_whole = len(fit.used) == len(fit.rows) == len(plan.rows)
        if not is_whole or fit.plan.centres_once != plan.centres_once:
            everything = np.arange(len(plan.rows))
            known = everything
            if not is_built_in(*plan.fold_steps):  # a user's object never sees test rows in a fit
                known = np.unique(fit.train // (len(fit.rows) // len(plan.rows)))
            estimated = tuned(corpus, plan, plan.rows, everything, cache)
            fit = Fit(estimated, plan.rows, known, np.setdiff1d(everything, known), known)
        chosen[plan.recipe.title] = fit
    return chosen


def explain(
    corpus: Corpus, fits: Mapping[str, Fit], features: Mapping[str, Features], cache: Cache
) -> list[Exhibit]:
    exhibits = []
    for name, fit in fits.items():
        method, evidence = fit.plan.recipe.method, _evidence(corpus, fit, features, cache)
        with keep_journal(quiet=True):  # drawing is no part of the run's record
            own = list(method.explain(evidence, fit.plan.context))
        exhibits += [replace(e, title=f"{name}: {e.title}") for e in own] if len(fits) > 1 else own
    return exhibits


def _evidence(corpus: Corpus, fit: Fit, features: Mapping[str, Features], cache: Cache) -> Evidence:
    plan, encoded = fit.plan, features[fit.plan.features_key]
    with fit.running():
        steps, represented = represent(fit, encoded, cache, hold=True)
    most = np.clip(_MOST_VALUES // math.prod(encoded.values.shape[1:]), _LEAST_ROWS, _MOST_ROWS)
    sample = np.linspace(0, len(plan.rows) - 1, min(len(plan.rows), most)).astype(int)
    encoder, values = fitted_encoder(plan), Subset(encoded.values, sample)
    if plan.recipe.method.defers_encoder(plan.context):
        encoder = steps[0]
        values = Subset(driving.transform(encoder, values), np.arange(len(sample)))
    return Evidence(
        rows=plan.rows.iloc[sample].reset_index(drop=True),
        encoder=encoder,
        encoded=values,
        steps=second_stage(plan, steps),
        represented=Subset(represented.values, sample),
        signal=lambda row: next(signals(corpus, plan, plan.rows.iloc[sample[[row]]])),
    )
