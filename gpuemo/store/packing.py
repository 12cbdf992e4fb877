"""Turn fitted estimators into JSON, arrays and files. `unpacking` does the reverse."""

import copy
import re
import sys
from collections import OrderedDict
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from gpuemo.backend.learners import portable
from gpuemo.core.describing import title_of
from gpuemo.core.errors import GpuemoError, first_line
from gpuemo.core.origins import import_path, is_library, is_ours, module_of, package_of
from gpuemo.core.typing import Array, Json
from gpuemo.store.trust import source_digest

TREE = "sklearn.tree._tree.Tree"
_PACKAGES = ("features", "selection", "models", "methods", "evaluation")
#: All that a skorch classifier needs in order to predict.
_SKORCH_SETTINGS = ("batch_size", "predict_nonlinearity")
#: skops would hand these their state as the file has it, which may hold a pickle.
_NOT_FOR_SKOPS = ("gpuemo", "torch", "skorch", "lightning")


class Packer:
    def __init__(self, folder: Path) -> None:
        self.arrays: dict[str, Array] = {}
        self._folder, self._files = folder, set[str]()

    def pack(self, value: Any, name: str) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if type(value) in (type(None), bool, int, float, str):
            return value
        if type(value) is np.ndarray and value.dtype.kind in "biuf":
            return {"array": self._keep(value, name)}
        if type(value) is np.ndarray and value.ndim == 1:
            return {"texts": self._each(value.tolist(), name)}
        if type(value) is list:
            return self._each(value, name)
        if type(value) in (tuple, set, range):
            return {"set" if type(value) is set else "tuple": self._each(value, name)}
        if type(value) is dict and all(type(key) is str for key in value):
            return {"dict": {key: self.pack(item, f"{name}.{key}") for key, item in value.items()}}
        if type(value) in (dict, OrderedDict):
            return {"pairs": self._each(map(list, value.items()), name)}
        if isinstance(value, partial):
            return {"partial": self._each([value.func, value.args, value.keywords], name)}
        if callable(value) and hasattr(value, "__name__"):
            return {"code": _reference(value)}
        return self._object(value, name)

    def _object(self, value: Any, name: str) -> Json:
        if is_ours(type(value)):
            public = {key: item for key, item in vars(value).items() if not key.startswith("_")}
            kind = f"{module_of(type(value)).split('.')[1]}.{type(value).__name__}"
            if our_class(kind) is not type(value):
                raise _refusal(value, "it is not one of the steps that gpuemo can load")
            return {"estimator": [kind, self.pack(public, name)]}
        if type(value) is Pipeline:
            return {"pipeline": self._each(map(list, value.steps), name)}
        if hasattr(value, "best_estimator_") and package_of(type(value)) == "sklearn":
            return self.pack(value.best_estimator_, name)  # a search predicts with this alone
        if import_path(type(value)) == "xgboost.core.Booster":
            return {"xgboost": self._write(value.save_raw("ubj"), name, "ubj")}
        value = portable(value)
        return (
            self._of_torch(value, name) or self._by_skops(value, name) or self._state(value, name)
        )

    def _of_torch(self, value: Any, name: str) -> Json | None:
        torch, skorch = sys.modules.get("torch"), sys.modules.get("skorch")
        if torch and torch.is_tensor(value):
            values = self._keep(value.detach().cpu().numpy(), name)
            return {"tensor": values, "is_parameter": isinstance(value, torch.nn.Parameter)}
        if torch and isinstance(value, torch.dtype):
            return {"dtype": str(value).removeprefix("torch.")}
        if torch and isinstance(value, torch.device):
            return {"device": "cpu"}
        if not (skorch and isinstance(value, skorch.NeuralNet)):
            return None
        settings = {key: getattr(value, key) for key in _SKORCH_SETTINGS}
        if value.initialized_:
            settings |= {"module": value.module_, "criterion": value.criterion_}
            settings["classes"] = np.asarray(value.classes_)
        else:
            settings["module"] = value.module
        return {"skorch": [_reference(type(value)), self.pack(settings, name)]}

    def _by_skops(self, value: Any, name: str) -> Json | None:
        """For an object that is a library's through and through."""
        if not _suits_skops(import_path(type(value))):
            return None
        skops = import_module("skops.io")
        try:
            copy.deepcopy(value)  # skops would write what has no state, such as a lock, as if empty
            content = skops.dumps(value)
            needs = [kind for kind in skops.get_untrusted_types(data=content) if kind != TREE]
        except Exception:  # it cannot take some part, which `_state` will meet and name
            return None
        if not all(map(_suits_skops, needs)):
            return None
        return {"skops": self._write(content, name, "skops")} | ({"needs": needs} if needs else {})

    def _state(self, value: Any, name: str) -> Json:
        try:
            maker, arguments, *rest = value.__reduce_ex__(4)
        except Exception as error:  # each kind of object refuses in its own way
            raise _refusal(value, first_line(error)) from None
        state, entries, items = [*rest, None, None, None][:3]
        is_blank = getattr(maker, "__name__", "") == "__newobj__" and len(arguments) == 1
        if not is_blank or entries is not None:
            raise _refusal(value, "it is not made of attributes alone")
        parts = self._each([state, [list(item) for item in items or ()]], name)
        return {"object": [_reference(type(value)), *parts]}

    def _each(self, items: Any, name: str) -> list[Any]:
        return [self.pack(item, f"{name}.{index}") for index, item in enumerate(items)]

    def _keep(self, array: Array, name: str) -> str:
        while name in self.arrays:
            name += "+"
        self.arrays[name] = np.array(array, order="C")
        return name

    def _write(self, content: bytes, name: str, suffix: str) -> str:
        stem = re.sub(r"[^\w.]", "_", name, flags=re.ASCII)[-100:].lower()
        while stem in self._files:
            stem += "_"
        self._files.add(stem)
        (self._folder / f"{stem}.{suffix}").write_bytes(content)
        return f"{stem}.{suffix}"


def our_class(kind: str) -> type | None:
    """The class that a name such as `features.RQA` stands for, if a model may hold one."""
    package, _, name = kind.partition(".")
    cls = getattr(import_module(f"gpuemo.{package}"), name, None) if package in _PACKAGES else None
    methods = import_module("gpuemo.methods").Method
    splitters = import_module("sklearn.model_selection").BaseCrossValidator
    is_allowed = isinstance(cls, type) and issubclass(cls, BaseEstimator | methods | splitters)
    return cls if is_allowed else None


def _reference(code: Any) -> list[str | None]:
    if code.__name__ == "<lambda>":
        raise GpuemoError(
            "A model with a lambda cannot be saved, since loading finds a function by its name. "
            "Write it with def."
        )
    if hasattr(code, "__func__"):
        raise _refusal(code, "it is a method of an object")
    path = import_path(code)
    if package_of(code) == "torch" and "_VariableFunctions" in path:
        path = f"torch.{code.__name__}"
    return [path, source_digest(code)]


def _suits_skops(path: str) -> bool:
    is_named = "<" not in path and path.partition(".")[0] not in _NOT_FOR_SKOPS
    return is_named and is_library(path.rpartition(".")[0])


def _refusal(value: Any, reason: str) -> GpuemoError:
    return GpuemoError(
        f"A model that holds a {title_of(value)} cannot be saved ({reason}). Keep its attributes "
        "to plain values, arrays, named functions and other estimators."
    )
