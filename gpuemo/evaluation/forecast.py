"""What a run will do, and roughly what it will cost, without doing it."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuemo.backend import memory
from gpuemo.backend.threads import limit_threads, thread_count
from gpuemo.data import Corpus
from gpuemo.evaluation.experiment import prepare
from gpuemo.evaluation.request import Request
from gpuemo.pipeline.costs import fit_seconds
from gpuemo.pipeline.encoding import encode_trials
from gpuemo.pipeline.fitting import fit_bytes, most_workers
from gpuemo.pipeline.plan import Plan
from gpuemo.store.cache import Cache

#: Python with the scientific stack loaded.
_STARTING_BYTES, _STARTING_SECONDS = 450 << 20, 10.0


class Line(NamedTuple):
    """One method under one protocol."""

    protocol: str
    method: str
    n_rows: int
    n_folds: int
    n_fits: int
    n_cached: int
    core_seconds: float


class Forecast(NamedTuple):
    lines: list[Line]
    encoding_core_seconds: float
    seconds: float
    threads: int
    memory_bytes: int
    available_bytes: int
    cache_bytes: int


class _Encoding(NamedTuple):
    row_shape: tuple[int, ...]
    n_bytes: int
    core_seconds: float


def forecast(request: Request, cache: Cache, corpus: Corpus | None = None) -> Forecast:
    """The encoder is timed on one trial. Fits are priced by `gpuemo.pipeline.costs`."""
    corpus = corpus or Corpus(request.dataset)
    designs = prepare(corpus, request, Cache(None))
    encodings: dict[str, _Encoding] = {}
    lines, priced, seconds, peak, stored = [], set[str](), _STARTING_SECONDS, 0, 0
    for title, design in designs.items():
        others = {"shuffled labels": design.shuffles}
        others |= {f"{name} baseline": [one] for name, one in reversed(design.baselines.items())}
        others |= {f"{name} control": [one] for name, (_, one) in design.controls.items() if one}
        groups = design.method | {
            name: [fit for entrant in entrants for fits in entrant.values() for fit in fits]
            for name, entrants in others.items()
            if entrants
        }
        for name, fits in groups.items():
            for plan in {fit.plan.features_key: fit.plan for fit in fits}.values():
                if plan.features_key not in encodings:
                    encodings[plan.features_key] = _measured(corpus, plan)
            cached = [cache.has("classify", fit.key) for fit in fits]
            work = 0.0
            for fit in (f for f, done in zip(fits, cached, strict=True) if not done):
                if fit.key not in priced:
                    cost = fit_seconds(fit, encodings[fit.plan.features_key].row_shape)
                    is_new = fit.represent_key not in priced
                    work += cost.classify + cost.represent * is_new
                    stored += cost.represented_bytes * is_new
                    priced |= {fit.key, fit.represent_key}
            row_bytes = encodings[fits[0].plan.features_key].n_bytes // len(fits[0].rows)
            workers = min(thread_count(), len(fits), most_workers(fits, row_bytes))
            # Spare cores help a fit, though less than another fit would use them.
            seconds += work / math.sqrt(workers * thread_count())
            peak = max(peak, workers * fit_bytes(fits, row_bytes))
            sizes = len(design.rows), len(design.folds), len(fits), sum(cached)
            lines.append(Line(title, name, *sizes, work))
    encoding = sum(one.core_seconds for one in encodings.values())
    encoded = sum(one.n_bytes for one in encodings.values())
    return Forecast(
        lines,
        encoding,
        seconds + encoding / thread_count(),
        thread_count(),
        _STARTING_BYTES + _signal_bytes(corpus) + min(encoded, memory.feature_budget()) + peak,
        memory.available_bytes(),
        (encoded + stored) * (cache.root is not None),
    )


def _measured(corpus: Corpus, plan: Plan) -> _Encoding:
    stretches: Sequence[int] = plan.rows.stretch.unique().tolist()
    ((first, trial),) = corpus.trials(stretches[:1])
    with limit_threads(1):
        for _ in range(2):  # the first time may include compiling
            began = time.perf_counter()
            values = encode_trials(plan.recipe, plan.context, [trial])[0].values["features"]
    seconds = (time.perf_counter() - began) * plan.lengths.sum() / plan.lengths[first]
    return _Encoding(values.shape[1:], values[0].nbytes * len(plan.rows), seconds)


def _signal_bytes(corpus: Corpus) -> int:
    """Those that stay in memory, and one person's that pass through."""
    by_person = 8 * len(corpus.channels) * corpus.table.groupby("subject").n_samples.sum()
    return int(np.minimum(by_person.sum(), memory.resident_budget() + by_person.max()))
