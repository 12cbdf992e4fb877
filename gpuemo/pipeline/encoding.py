"""The encode stage: each stretch once, through the cache, and read back in batches."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuemo._lazy import LazyRows
from gpuemo._progress import track
from gpuemo._settings import describe
from gpuemo._typing import Array
from gpuemo.data import Trial
from gpuemo.errors import GpuemoError, notify
from gpuemo.features import Standardize
from gpuemo.methods import Context, Method
from gpuemo.pipeline.plan import Plan
from gpuemo.store.cache import Cache, digest
from gpuemo.store.files import write_json

_FEATURES = "features.npy"
_TUNING_WINDOWS = 16


def signals(plan: Plan, rows: Array) -> Iterator[Array]:
    """The preprocessed signal of each of these rows, which must be in ascending order."""
    chosen = plan.rows.iloc[rows]
    for stretch, trial in plan.corpus.trials(chosen.stretch.unique()):
        windows = plan.windows.cut(plan.recipe.preprocess.apply(trial).data)
        yield from windows[chosen.window[chosen.stretch == stretch].to_numpy()]


def tuned_method(plan: Plan, cache: Cache, train: Array) -> Method:
    """The method with each `auto` setting of its encoder estimated from these rows."""
    method, context = plan.recipe.method, plan.context
    if not method.auto_settings(context):
        return method
    sample = np.sort(train)[:: -(-len(train) // _TUNING_WINDOWS)]

    def build(folder: Path) -> None:
        windows = list(signals(plan, sample))
        length = min(window.shape[1] for window in windows)
        values = method.tune(np.array([window[:, :length] for window in windows]), context)
        notify(f"Estimated from training data: {', '.join(f'{k}={v}' for k, v in values.items())}.")
        write_json(folder / "values.json", values)

    entry = cache.get("tune", digest(_settings(plan, method), plan.data_digest, sample), build)
    return replace(method, **json.loads((entry.folder / "values.json").read_text(encoding="utf-8")))


def fitted_encoder(plan: Plan, method: Method) -> Any:
    """The encoder, ready to name its features."""
    shape = (1, len(plan.context.channels), plan.windows.length or plan.context.shortest)
    return method.encoder(plan.context).fit(np.zeros(shape))


class Encoding:
    """A tuned method's features for the rows of a plan."""

    def __init__(self, plan: Plan, method: Method, cache: Cache) -> None:
        self.plan, self.method, self.cache = plan, method, cache
        self.key = digest(_settings(plan, method))
        self._stretch, self._window = plan.rows.stretch.to_numpy(), plan.rows.window.to_numpy()
        self._subject = plan.rows.subject.to_numpy()
        self._files: dict[int, Path] = {}
        self._shapes: set[tuple[int, ...]] = set()
        self._scalers: dict[str, tuple[Array, Array]] = {}

    def features(self, rows: Array) -> LazyRows:
        """Encode what these rows need, and give a view of them that reads on demand."""
        if self.plan.recipe.normalize is None:
            self._encode(rows)
            return LazyRows(self._read, rows, self._row_shape())
        for subject in sorted(set(self._subject[rows]) - self._scalers.keys()):
            own = np.flatnonzero(self._subject == subject)
            self._encode(own)
            self._scalers[subject] = subject_scale(LazyRows(self._read, own, self._row_shape()))
        return LazyRows(self._read_normalized, rows, self._row_shape())

    def _encode(self, rows: Array) -> None:
        signal = self.plan.corpus.table.signal
        wanted = [one for one in np.unique(self._stretch[rows]).tolist() if one not in self._files]
        keys = {stretch: digest(self.key, signal[stretch]) for stretch in wanted}
        missing = [stretch for stretch in wanted if not self.cache.find("encode", keys[stretch])]
        for stretch, trial in track(
            self.plan.corpus.trials(missing), len(missing), f"encode {self.method.name}"
        ):
            self._encode_one(keys[stretch], trial)
        for stretch in wanted:
            self._files[stretch] = self.cache.used["encode", keys[stretch]].folder / _FEATURES
            self._shapes.add(np.load(self._files[stretch], mmap_mode="r").shape[1:])

    def _encode_one(self, key: str, trial: Trial) -> None:
        def build(folder: Path) -> None:
            prepared = self.plan.recipe.preprocess.apply(trial)
            np.save(folder / _FEATURES, encode_trial(self.method, prepared, self.plan.context))

        self.cache.get("encode", key, build)

    def _row_shape(self) -> tuple[int, ...]:
        if len(self._shapes) > 1:
            lengths = self.plan.lengths[list(self._files)] / self.plan.context.sfreq
            raise GpuemoError(
                f"{self.method.name} compares whole trials sample by sample, but they last from "
                f"{lengths.min():g} to {lengths.max():g} s. Make them equal with "
                f"'preprocess.crop=[0,{self.plan.context.shortest / self.plan.context.sfreq:g}]', "
                "or use a method with windows."
            )
        return next(iter(self._shapes))

    def _read(self, rows: Array, *positions: Array) -> Array:
        """Files are mapped for one read only: a data set has more than a process may keep open."""
        result = np.empty((len(rows), *self._row_shape()[len(positions) :]), np.float32)
        stretches = self._stretch[rows]
        for stretch in np.unique(stretches):
            own = np.flatnonzero(stretches == stretch)
            index = (self._window[rows[own]], *(position[own] for position in positions))
            result[own] = np.load(self._files[stretch], mmap_mode="r")[index]
        return result

    def _read_normalized(self, rows: Array, *positions: Array) -> Array:
        result = self._read(rows, *positions)
        for index, subject in enumerate(self._subject[rows]):
            mean, scale = (
                part[tuple(p[index] for p in positions)] for part in self._scalers[subject]
            )
            result[index] = (result[index] - mean) / scale
        return result


def encode_trial(method: Method, trial: Trial, context: Context) -> Array:
    return np.ascontiguousarray(method.encode(trial, context), np.float32)


def subject_scale(features: LazyRows) -> tuple[Array, Array]:
    """The mean and deviation of each value over one person's rows."""
    width = int(np.prod(features.row_shape))
    scaler = Standardize().fit(
        LazyRows(lambda rows: features[rows].reshape(-1, width), np.arange(len(features)), (width,))
    )
    return scaler.mean_.reshape(features.row_shape), scaler.scale_.reshape(features.row_shape)


def _settings(plan: Plan, method: Method) -> list[Any]:
    return [method.encoding_settings(plan.context), describe(plan.recipe.preprocess)]
