"""The represent and classify stages. Both are given training rows, and nothing else, to fit on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from gpuemo._lazy import LazyRows, lazy
from gpuemo._settings import describe
from gpuemo._typing import Array
from gpuemo.errors import GpuemoError
from gpuemo.methods import Method
from gpuemo.models import Classifier
from gpuemo.pipeline.encoding import Encoding, tuned_method
from gpuemo.pipeline.plan import Plan
from gpuemo.store.cache import Cache, digest
from gpuemo.store.estimators import load_estimators, save_estimators


class Task(NamedTuple):
    """Row numbers, each in ascending order, and a label for every row of the table."""

    train: Array
    test: Array
    labels: Array
    #: The rows that the represent stage is fitted on: `train`, unless a protocol leaks on purpose.
    represent: Array


@dataclass(frozen=True, eq=False)
class Represented:
    method: Method  #: tuned
    steps: list[Any]
    rows: Array
    features: LazyRows

    def of(self, rows: Array) -> LazyRows:
        return self.features.subset(np.searchsorted(self.rows, rows))


class Fitter:
    """Fits a plan's recipe. With `channel_rows`, each channel of a window is a row of its own."""

    def __init__(self, plan: Plan, cache: Cache, channel_rows: bool = False) -> None:
        self.plan, self.cache = plan, cache
        self._encodings: dict[str, Encoding] = {}
        channels = plan.context.channels if channel_rows else ("",)
        if channel_rows and not plan.recipe.method.has_channel_rows:
            raise GpuemoError(f"{plan.recipe.method.name} cannot treat channels as separate rows.")
        self._per_window = len(channels)
        rows = plan.rows.loc[plan.rows.index.repeat(len(channels))].reset_index(drop=True)
        self.rows: pd.DataFrame = rows.assign(channel=np.tile(channels, len(plan.rows)))

    @property
    def learns_representation(self) -> bool:
        method, context = self.plan.recipe.method, self.plan.context
        return bool(method.represent(context) or method.auto_settings(context))

    def encoded(self, method: Method, rows: Array) -> LazyRows:
        key = digest(describe(method))
        if key not in self._encodings:
            self._encodings[key] = Encoding(self.plan, method, self.cache)
        windows = self._encodings[key].features(rows // self._per_window)
        return (
            windows
            if self._per_window == 1
            else _one_channel(windows, rows % self._per_window, self._per_window)
        )

    def tuned(self, task: Task) -> Method:
        return tuned_method(self.plan, self.cache, np.unique(task.represent // self._per_window))

    def represent(self, task: Task) -> Represented:
        method, rows = self.tuned(task), np.union1d(task.represent, task.test)
        encoded, steps = self.encoded(method, rows), method.represent(self.plan.context)
        if not steps:
            return Represented(method, [], rows, encoded)

        def build(folder: Path) -> None:
            features, known = encoded, np.searchsorted(rows, task.represent)
            for step in steps:
                step.fit(
                    features.subset(known), task.labels[task.represent], self._known(task.represent)
                )
                features = lazy(step.transform(features))
            save_estimators(steps, folder)
            np.save(folder / "features.npy", features[:].astype(np.float32))

        folder = self.cache.get("represent", digest(self._represent_key(task), rows), build).folder
        features = lazy(np.load(folder / "features.npy", mmap_mode="r"))
        return Represented(method, load_estimators(folder), rows, features)

    def classifier(self, task: Task, represented: Represented) -> Classifier:
        chosen = represented.method.classifier(
            clone(self.plan.recipe.classifier), represented.steps
        )
        return chosen.fit(
            represented.of(task.train), task.labels[task.train], self._known(task.train)
        )

    def is_done(self, task: Task, classes: Sequence[str]) -> bool:
        return self.cache.find("classify", self._classify_key(task, classes)) is not None

    def probabilities(self, task: Task, classes: Sequence[str]) -> Array:
        """For the test rows, with a column for each class; 0 for one that training lacked."""
        represented = self.represent(task)

        def build(folder: Path) -> None:
            classifier = self.classifier(task, represented)
            result = np.zeros((len(task.test), len(classes)))
            columns = [classes.index(label) for label in classifier.classes_]
            result[:, columns] = classifier.predict_proba(represented.of(task.test))
            np.save(folder / "probabilities.npy", result)

        entry = self.cache.get("classify", self._classify_key(task, classes), build)
        return np.load(entry.folder / "probabilities.npy")

    def _known(self, rows: Array) -> pd.DataFrame:
        return self.rows.iloc[rows].drop(columns="label")

    def _represent_key(self, task: Task) -> str:
        settings = self.plan.recipe.describe() | {"classifier": None}
        labels = task.labels[task.represent]
        return digest(settings, self.plan.data_digest, self._per_window, task.represent, labels)

    def _classify_key(self, task: Task, classes: Sequence[str]) -> str:
        classifier = describe(self.plan.recipe.classifier)
        return digest(self._represent_key(task), classifier, task.train, task.test, classes)


def _one_channel(windows: LazyRows, channels: Array, n_channels: int) -> LazyRows:
    """From each window, the features of one channel."""
    if windows.ndim > 2:

        def read_image(rows: Array, *plane: Array) -> Array:
            images = windows.pick(rows, channels[rows])
            return images if plane else images[:, None]

        return LazyRows(read_image, np.arange(len(windows)), (1, *windows.row_shape[1:]))

    def read(rows: Array) -> Array:
        return windows[rows].reshape(len(rows), n_channels, -1)[
            np.arange(len(rows)), channels[rows]
        ]

    width = windows.row_shape[0] // n_channels
    return replace(windows, read=read, indices=np.arange(len(windows)), row_shape=(width,))
