"""Make the user's own objects, which a config names with Hydra's `_target_`."""

import inspect
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

from gpuemo.core.errors import GpuemoError, check_choice, first_line, listing
from gpuemo.core.typing import Json

TARGET = "_target_"
#: Beside a `_target_`, these keys are the run's, unless the target has a parameter of that name.
_OURS = {
    "method": ("window", "step", "title", "classifier", "preprocess"),
    "classifier": (),
    "protocol": ("title", "groups", "scope", "seed", "repeats", "channel_rows", "equal_lengths"),
}


@contextmanager
def importing_beside(paths: Iterable[Any]) -> Iterator[None]:
    """Find modules in the working folder and beside these paths, after all that is installed."""
    given = [Path(str(path)).expanduser().resolve() for path in paths if path]
    folders = [Path.cwd(), *(path if path.is_dir() else path.parent for path in given)]
    folders += [path.parent for path in given if path.is_dir()]
    added = [one for one in dict.fromkeys(map(str, folders)) if one not in sys.path]
    sys.path += added
    try:
        yield
    finally:
        sys.path[:] = [one for one in sys.path if one not in added]


def built(config: Json) -> Json:
    """The config with objects in place of its `_target_` nodes, as the API takes them."""
    made: Json = {
        key: _of_run(config[key], key) for key in ("method", "classifier") if key in config
    }
    if isinstance(config.get("baselines"), list):
        made["baselines"] = [_of_run(one, "method") for one in config["baselines"]]
    if isinstance(config.get("protocol"), list):
        made["protocol"] = [_of_run(one, "protocol") for one in config["protocol"]]
    return config | made


def as_tags(node: Any, path: str = "", is_own: bool = False) -> Json:
    """Each setting below a `_target_`, by the key with which a sweep would set it."""
    if not isinstance(node, dict | list):
        return {path: node} if is_own else {}
    is_own = is_own or (isinstance(node, dict) and TARGET in node)
    items = node.items() if isinstance(node, dict) else enumerate(node)
    return {
        key: value
        for name, item in items
        if name not in ("name", "window", "step") or item is not None
        for key, value in as_tags(item, f"{path}.{name}".lstrip("."), is_own).items()
    }


def _of_run(node: Any, kind: str) -> Any:
    if not isinstance(node, dict):
        return node
    node = dict(node)
    if isinstance(node.get("members"), list):
        node["members"] = [_of_run(one, "method") for one in node["members"]]
    if TARGET not in node:
        return _with_own_classifier(node)
    target = _found(node[TARGET])
    theirs = _parameters(target)
    ours = {key: node.pop(key) for key in _OURS[kind] if key in node and key not in theirs}
    for key in ("name", "window", "step"):  # as the config group leaves them
        if node.get(key, "") is None:
            del node[key]
    made = _instantiated(node, kind)
    if kind != "protocol":
        return _with_own_classifier(ours) | {"model": made}
    is_whole = isinstance(made, import_module("gpuemo.evaluation").Protocol)
    return made if is_whole and not ours.keys() - {"title"} else ours | {"splitter": made}


def _with_own_classifier(node: Json) -> Json:
    if "classifier" in node:
        return node | {"classifier": _of_run(node["classifier"], "classifier")}
    return node


def _instantiated(node: Json, kind: str) -> Any:
    target = _found(node[TARGET])
    if target in _wrappers():  # these take a function, which a config can only name
        for key in ("function", "module"):
            node |= {key: {TARGET: node[key]}} if isinstance(node.get(key), str) else {}
    try:
        return instantiate(_marked(node), _convert_="all")
    except InstantiationException as error:
        cause = error.__cause__ or error
        cause.add_note(f"gpuemo was making the {kind} {node[TARGET]}.")
        raise cause from None


def _marked(node: Any) -> Any:
    """A target whose arguments are not all given is left for the run to call, with its windows."""
    if isinstance(node, list):
        return [_marked(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {key: _marked(value) for key, value in node.items()}
    if TARGET not in node:
        return node
    parameters = _parameters(_found(node[TARGET]))
    kinds = {one.kind for one in parameters.values()}
    if parameters and inspect.Parameter.VAR_KEYWORD not in kinds:
        for key in (key for key in node if not key.startswith("_")):
            check_choice(f"A setting of {node[TARGET]}", key, parameters)
    waits = any(
        one.default is one.empty and one.kind is one.POSITIONAL_OR_KEYWORD and name not in node
        for name, one in list(parameters.items())[len(node.get("_args_", ())) :]
    )
    return {"_partial_": waits} | node


def _wrappers() -> tuple[Any, ...]:
    from gpuemo import methods, models

    return methods.from_function, methods.from_module, models.TorchModule


def _parameters(target: Any) -> dict[str, inspect.Parameter]:
    try:
        return dict(inspect.signature(target).parameters)
    except (TypeError, ValueError):  # it is written in C
        return {}


def _found(path: Any) -> Any:
    """An error inside the user's file keeps its traceback. A wrong name gets one line."""
    if not isinstance(path, str) or "." not in path.strip(".") or "/" in path or path[0] == ".":
        raise GpuemoError(f"_target_ must be like mine.model, for model in mine.py; got {path!r}.")
    module = path.partition(".")[0]
    try:
        import_module(module)
    except ModuleNotFoundError as error:
        if error.name != module:
            raise
        raise GpuemoError(
            f"_target_={path} needs {module}.py, in the working folder or beside the data."
        ) from None
    try:
        return get_object(path)
    except ImportError as error:
        names = [name for name, one in vars(sys.modules[module]).items() if callable(one)]
        raise GpuemoError(
            f"_target_={path} cannot be found ({first_line(error.__cause__ or error)}). "
            f"{module} has {listing(names, 12)}."
        ) from None
