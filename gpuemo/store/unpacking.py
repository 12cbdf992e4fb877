"""Make estimators again from what `packing` wrote, with no code but ours and what is trusted."""

from collections import OrderedDict
from collections.abc import Iterator, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from gpuemo.backend.learners import load_booster
from gpuemo.core.errors import notify
from gpuemo.core.typing import Array
from gpuemo.store.packing import TREE, our_class
from gpuemo.store.trust import Trust, source_digest


def needs(node: Any) -> Iterator[str]:
    """The names of all code that a structure refers to."""
    match node:
        case {"code": [name, _]}:
            yield name
        case {"object": [[name, _], *state]} | {"skorch": [[name, _], *state]}:
            yield name
            yield from needs(state)
        case {"skops": _, "needs": names}:
            yield from names
        case {"dict": dict(items)} | dict(items):
            yield from needs(list(items.values()))
        case list():
            for item in node:
                yield from needs(item)


class Unpacker:
    def __init__(self, folder: Path, arrays: Mapping[str, Array], trust: Trust) -> None:
        self._folder, self._arrays, self._trust = folder, arrays, trust

    def unpack(self, node: Any) -> Any:
        match node:
            case list():
                return [self.unpack(item) for item in node]
            case {"array": name}:
                return self._arrays[name]
            case {"texts": texts}:
                return np.fromiter(self.unpack(texts), object, len(texts))
            case {"tuple": items}:
                return tuple(self.unpack(items))
            case {"set": items}:
                return set(self.unpack(items))
            case {"dict": items}:
                return {key: self.unpack(item) for key, item in items.items()}
            case {"pairs": pairs}:
                return OrderedDict(self.unpack(pairs))
            case {"estimator": [kind, state]}:
                return _ours(kind, self.unpack(state))
            case {"pipeline": steps}:
                return Pipeline([tuple(step) for step in self.unpack(steps)])
            case {"xgboost": file}:
                return load_booster((self._folder / Path(file).name).read_bytes())
            case {"skops": file}:
                self._trust.check(named := node.get("needs", []))
                path = self._folder / Path(file).name
                return _with_sound_trees(import_module("skops.io").load(path, [TREE, *named]))
            case dict():
                return self._of_a_stranger(node)
        return node

    def _of_a_stranger(self, node: Any) -> Any:
        match node:
            case {"code": reference}:
                return self._code(*reference)
            case {"partial": parts}:
                function, arguments, keywords = self.unpack(parts)
                return partial(function, *arguments, **keywords)
            case {"object": [reference, state, items]}:
                made = _restored(self._code(*reference), self.unpack(state), self.unpack(items))
                return _with_sound_trees(made)
            case {"skorch": [reference, settings]}:
                cls, given = self._code(*reference), self.unpack(settings)
                if not issubclass(cls, import_module("skorch").NeuralNet):
                    raise ValueError(f"{reference[0]} is not a skorch network")
                return cls(**given).initialize() if "classes" in given else cls(**given)
            case {"tensor": name, "is_parameter": is_parameter}:
                torch = import_module("torch")
                values = torch.tensor(self._arrays[name])
                is_real = values.is_floating_point()
                return torch.nn.Parameter(values, is_real) if is_parameter else values
            case {"dtype": name} if isinstance(found := _in_torch(name), _in_torch("dtype")):
                return found
            case {"device": _}:
                return _in_torch("device")("cpu")
        raise ValueError(f"there is no such entry as {list(node)}")

    def _code(self, name: str, saved: str | None) -> Any:
        code = self._trust.find(name)
        if saved and source_digest(code) not in (None, saved):
            notify(f"{name} has been edited since this model was saved with it.")
        return code


def _in_torch(name: str) -> Any:
    return vars(import_module("torch")).get(name)


def _ours(kind: str, state: dict[str, Any]) -> Any:
    if (cls := our_class(kind)) is None:
        raise ValueError(f"{kind} is not one of gpuemo's estimators")
    made = cls()  # so that a parameter added by a later release has its default
    vars(made).update(state)
    return made


def _restored(cls: type, state: Any, items: list[Any]) -> Any:
    made: Any = cls.__new__(cls)  # type: ignore[call-overload]
    for key, item in items:
        made[key] = item
    if state is not None and hasattr(made, "__setstate__"):
        made.__setstate__(state)
    elif state is not None:
        attributes, slots = state if isinstance(state, tuple) else (state, {})
        for name, value in ((attributes or {}) | slots).items():
            object.__setattr__(made, name, value)
    return made


def _with_sound_trees(loaded: Any, n_features: float = np.inf) -> Any:
    """skops does not trust trees, as scikit-learn follows their indices without checking them."""
    if isinstance(loaded, BaseEstimator):
        # A forest checks the width of its input, and then tells its trees not to.
        own = vars(loaded).get("n_features_in_", np.inf)
        is_forest = hasattr(loaded, "estimators_") and hasattr(loaded, "n_estimators")
        if (tree := vars(loaded).get("tree_")) is not None:
            _check_tree(tree, min(own, n_features))
        _with_sound_trees(list(vars(loaded).values()), own if is_forest else np.inf)
    elif isinstance(loaded, list | tuple | dict):
        for item in loaded.values() if isinstance(loaded, dict) else loaded:
            _with_sound_trees(item, n_features)
    elif isinstance(loaded, np.ndarray) and loaded.dtype == object:
        _with_sound_trees(loaded.ravel().tolist(), n_features)
    return loaded


def _check_tree(tree: Any, n_features: float) -> None:
    nodes = np.flatnonzero(tree.children_left != -1)
    children = np.array([tree.children_left[nodes], tree.children_right[nodes]])
    features = tree.feature[nodes]
    if not (
        0 < tree.node_count <= tree.capacity
        and np.all((children > nodes) & (children < tree.node_count))
        and np.all((features >= 0) & (features < n_features) & np.isfinite(n_features))
    ):
        raise ValueError("a decision tree points outside itself")
