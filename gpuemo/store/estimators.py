"""Fitted estimators on disk, with no pickles.

Their structure is JSON, their arrays and network weights are safetensors, boosters are in
XGBoost's own format, and scikit-learn's estimators are in skops's. Loading can only ever construct
gpuemo's public estimators and the types that skops trusts.
"""

import json
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from gpuemo.backend.learners import load_booster, portable
from gpuemo.core.errors import GpuemoError
from gpuemo.core.typing import Array
from gpuemo.store.files import write_json

_STRUCTURE, _ARRAYS = "estimators.json", "arrays.safetensors"
_PACKAGES = ("features", "selection", "models")
_TREE = "sklearn.tree._tree.Tree"


def save_estimators(content: Any, folder: Path) -> None:
    """Write estimators, alone or in lists and dictionaries, into an existing folder."""
    arrays: dict[str, Array] = {}

    def pack(value: Any, name: str) -> Any:
        library, _, within = type(value).__module__.partition(".")
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            arrays[name] = np.array(value, order="C")
            return {"array": name}
        if isinstance(value, np.ndarray):
            return {"texts": value.tolist()}
        if isinstance(value, dict):
            return {"dict": {key: pack(item, f"{name}.{key}") for key, item in value.items()}}
        if isinstance(value, list | tuple):
            return [pack(item, f"{name}.{index}") for index, item in enumerate(value)]
        if library == "gpuemo":
            public = {key: item for key, item in vars(value).items() if not key.startswith("_")}
            kind = f"{within.partition('.')[0]}.{type(value).__name__}"
            return {"estimator": [kind, pack(public, name)]}
        if type(value) is Pipeline:
            return {"pipeline": pack([list(step) for step in value.steps], name)}
        if library == "xgboost":
            (folder / f"{name}.ubj").write_bytes(value.save_raw("ubj"))
            return {"xgboost": f"{name}.ubj"}
        if isinstance(value := portable(value), BaseEstimator):
            import_module("skops.io").dump(value, folder / f"{name}.skops")
            return {"skops": f"{name}.skops"}
        return value

    write_json(folder / _STRUCTURE, pack(content, "fitted"))
    (folder / _ARRAYS).write_bytes(safetensors.numpy.save(arrays))


def load_estimators(folder: Path) -> Any:
    def unpack(node: Any) -> Any:
        match node:
            case {"array": name}:
                return arrays[name]
            case {"texts": texts}:
                return np.array(texts, object)
            case {"dict": items}:
                return {key: unpack(item) for key, item in items.items()}
            case {"estimator": [kind, state]}:
                return _estimator(kind, unpack(state))
            case {"pipeline": steps}:
                return Pipeline([tuple(step) for step in unpack(steps)])
            case {"xgboost": file}:
                return load_booster((folder / Path(file).name).read_bytes())
            case {"skops": file}:
                return _checked_trees(
                    import_module("skops.io").load(folder / Path(file).name, [_TREE])
                )
            case list():
                return [unpack(item) for item in node]
        return node

    try:
        arrays = safetensors.numpy.load((folder / _ARRAYS).read_bytes())
        return unpack(json.loads((folder / _STRUCTURE).read_text(encoding="utf-8")))
    except Exception as error:  # each of the four formats has errors of its own
        reason = " ".join(str(error).split())[:200]
        raise GpuemoError(f"The estimators in {folder} cannot be loaded: {reason}") from error


def _estimator(kind: str, state: dict[str, Any]) -> Any:
    package, _, name = kind.partition(".")
    cls = getattr(import_module(f"gpuemo.{package}"), name, None) if package in _PACKAGES else None
    if not (isinstance(cls, type) and issubclass(cls, BaseEstimator)):
        raise ValueError(f"{kind} is not one of gpuemo's estimators")
    estimator = cls()  # so that a parameter added by a later release has its default
    vars(estimator).update(state)
    return estimator


def _checked_trees(estimator: Any) -> Any:
    """skops does not trust trees, as scikit-learn follows their indices without checking them."""
    for member in (estimator, *getattr(estimator, "estimators_", ())):
        if (tree := getattr(member, "tree_", None)) is None:
            continue
        nodes = np.flatnonzero(tree.children_left != -1)
        children = np.array([tree.children_left[nodes], tree.children_right[nodes]])
        features = tree.feature[nodes]
        if not (
            0 < tree.node_count <= tree.capacity
            and np.all((children > nodes) & (children < tree.node_count))
            and np.all((features >= 0) & (features < estimator.n_features_in_))
        ):
            raise ValueError("a decision tree points outside itself")
    return estimator
