"""Run a command's job under Hydra, and turn Hydra's config into plain keywords."""

import dataclasses
import json
import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

import hydra
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from hydra.experimental.callback import Callback
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from gpuemo.cli import _gpus
from gpuemo.cli._terminal import progress, showing_notes
from gpuemo.core.errors import GpuemoError, listing, notify, suggestion
from gpuemo.core.paths import shipped
from gpuemo.core.typing import Json

RECIPE_KEYS = (
    "method",
    "classifier",
    "preprocess",
    "normalize",
    "calibration_seconds",
    "seed",
    "backend",
)
# Hydra refuses to add keys to a mapping, or to a classifier that the method has yet to choose.
_OPEN_KEYS = re.compile(r"(classifier\.[\w]+|protocol\.\w+\.\w+|dataset\.tags\.\w+)=")
_PATH_KEYS = re.compile(
    r"(\+*(?:dataset\.path|output|input|model|cache|calibration|(?:dataset\.)?(?:variable|stream)))=(.+)"
)
_EVENTS = re.compile(r"\+*dataset\.events=\{(.*)\}")
_LIST_KEYS = re.compile(r"(\+*(?:calibration|dataset\.(?:classes|channels|subjects)))=\[(.*)\]")
_swept: list[Path] = []


def run(
    command: str, job: Callable[[Json], Any], arguments: Sequence[str], config: str = "config"
) -> Path | None:
    """After a sweep, returns its folder."""
    refusals: list[GpuemoError] = []

    def task(settings: DictConfig) -> Any:
        if is_sweep():  # a launcher may have started a new process
            return _sweep_job(job, settings, arguments)
        try:
            config = _resolved(settings)
            with progress(), _gpus.hidden_unless_used(_backends(config, arguments)):
                return job(config)
        except GpuemoError as error:  # kept from Hydra, which would add a line of its own
            return refusals.append(error)

    is_multirun = bool({"-m", "--multirun"} & set(arguments))
    overrides = [_override(argument, is_multirun) for argument in arguments]
    _swept.clear()
    # Hydra reads sys.argv, and only raises its errors under this variable.
    with (
        patch.object(sys, "argv", [f"gpuemo {command}", *overrides]),
        patch.dict(os.environ, HYDRA_FULL_ERROR="1"),
    ):
        try:
            if {"-h", "--help"} & set(arguments):
                _print_help(command, config, overrides)
            else:
                hydra.main(str(shipped("conf")), config, version_base="1.3")(task)()
        except (HydraException, OmegaConfBaseException) as error:
            raise GpuemoError(_explain(error, arguments, config)) from None
    if refusals:
        raise refusals[0]
    return next(iter(_swept), None)


class SweepFolder(Callback):
    """Hydra tells only its callbacks where a sweep went, as the jobs may run elsewhere."""

    def on_multirun_end(self, config: DictConfig, **_: Any) -> None:
        _swept.append(Path(config.hydra.sweep.dir).expanduser())


def _print_help(command: str, config: str, overrides: Sequence[str]) -> None:
    from gpuemo.cli import _help

    with hydra.initialize_config_dir(str(shipped("conf")), version_base="1.3"):
        composed = hydra.compose(config, [one for one in overrides if not one.startswith("-")])
    values: Any = OmegaConf.to_container(composed, resolve=True)
    print(_help.text(command, values))


def is_sweep() -> bool:
    return HydraConfig.get().mode == RunMode.MULTIRUN


def output_path(config: Json) -> Path:
    """In a sweep, each job has a folder of its own below `output`."""
    return Path(
        HydraConfig.get().runtime.output_dir if is_sweep() else str(config["output"])
    ).expanduser()


def refuse_dry_run(config: Json) -> None:
    if config["dry_run"]:
        raise GpuemoError("dry_run is for evaluate, of which one fold costs about as much as this.")


def pick(config: Json, *keys: str) -> Json:
    return {key: config[key] for key in keys}


def protocol_specs(node: Json) -> list[Json]:
    """The chosen protocols, each with the shared settings that it takes."""
    from gpuemo.evaluation import PROTOCOLS

    specs = [
        {"title": title} | own
        for title, own in node.items()
        if isinstance(own, dict) and "name" in own
    ]
    for key, value in node.items():
        if isinstance(value, dict) and "name" not in value:
            notify(f"The settings under protocol.{key} are unused: that protocol was not chosen.")
        if value is None or isinstance(value, dict):
            continue
        takers = [
            spec
            for spec in specs
            if key
            in {
                field.name
                for field in dataclasses.fields(PROTOCOLS.get(spec["name"], PROTOCOLS["auto"]))
            }
        ]
        if not takers:
            raise GpuemoError(
                f"protocol.{key} does not apply to {listing(spec['name'] for spec in specs)}."
            )
        for spec in takers:
            spec[key] = value
    return specs


def _sweep_job(job: Callable[[Json], Any], settings: DictConfig, arguments: Sequence[str]) -> Any:
    from gpuemo.backend import cuda

    config, about = _resolved(settings), HydraConfig.get()
    print(f"Job {about.job.num}: {' '.join(about.overrides.task)}")
    with showing_notes(), progress():
        if config["backend"] in ("auto", "cuda"):
            cuda.use_gpu_for_job(about.job.num)
            _note_gpus(about.runtime.choices["hydra/launcher"], cuda.has_card())
        with _gpus.hidden_unless_used(_backends(config, arguments)):
            return job(config)


def _backends(config: Json, arguments: Sequence[str]) -> set[str]:
    """Of this job, and of the others of its sweep, which may run in the same process."""
    swept = [*arguments, *(f"{key}={value}" for key, value in _swept_in_config().items())]
    values = " ".join(one for one in swept if one.lstrip("+").startswith("backend="))
    insists = re.search("gpu_hist|_target_", f"{config} {swept}")  # or may: it is the user's code
    return {config["backend"], *re.findall("auto|cuda", values), *(["cuda"] if insists else [])}


def _swept_in_config() -> Json:
    return dict(HydraConfig.get().sweeper.get("params") or {})


def _note_gpus(launcher: str, has_card: bool) -> None:
    if os.environ.get("CUDA_VISIBLE_DEVICES") == "":
        notify("This job sees no GPU. With submitit, set hydra.launcher.gpus_per_node.")
    elif launcher == "submitit_local" and has_card:
        notify(
            "submitit_local gives every job the same GPUs, from the first on. To spread jobs over "
            "this machine's GPUs, use hydra/launcher=joblib."
        )


def _resolved(settings: DictConfig) -> Json:
    try:
        config: Any = OmegaConf.to_container(settings, resolve=True, throw_on_missing=True)
    except MissingMandatoryValue as error:
        raise GpuemoError(f"Give {error.full_key}=...") from None
    except OmegaConfBaseException as error:
        if "paper.row" in str(error):
            counts = (name[1:] for name in settings.paper.table if name[1:].isdigit())
            raise GpuemoError(
                f"The paper has settings for method.n_windows={listing(counts, 20)}."
            ) from None
        raise GpuemoError(f"{error.full_key}: {str(error).splitlines()[0]}") from None
    if isinstance(events := config.get("dataset", {}).get("events"), str) and events[:1] == "{":
        config["dataset"]["events"] = yaml.load(events, yaml.BaseLoader)
    return config


def _override(argument: str, is_multirun: bool) -> str:
    if _OPEN_KEYS.match(argument):
        return f"++{argument}"
    if (events := _EVENTS.fullmatch(argument)) and "},{" not in argument:
        # Hydra's grammar has no place for an accent or a quote in a key, so this goes as text.
        try:
            pairs = yaml.load(f"{{{_spaced(events[1])}}}", yaml.BaseLoader)
        except yaml.YAMLError:
            raise GpuemoError(
                f"Cannot read {argument!r}. Write it as {{mark:class,...}}."
            ) from None
        return f"dataset.events={_quoted(json.dumps(pairs, ensure_ascii=False))}"
    if (listed := _LIST_KEYS.fullmatch(argument)) and not re.search(r"""['"\]]""", listed[2]):
        items = (item.strip() for item in listed[2].split(","))
        quoted = (i if re.fullmatch(r"[\w.+/*-]*", i, re.ASCII) else _quoted(i) for i in items)
        return f"{listed[1]}=[{','.join(quoted)}]"
    path = _PATH_KEYS.fullmatch(argument)
    # A path may hold spaces, brackets or accents, which Hydra's grammar takes only in quotes.
    if (
        path
        and path[2] not in ("null", "false")
        and path[2][0] not in "'\""
        and not listed
        and not (is_multirun and "," in path[2])
    ):
        return f"{path[1]}={_quoted(path[2])}"
    return argument


def _quoted(text: str) -> str:
    return "'" + re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + ("\\'" if m[2] else ""), text) + "'"


def _spaced(pairs: str) -> str:
    """With the space that YAML wants after each colon that is not in quotes."""
    return re.sub(r"""('[^']*'|"[^"]*")|\\(.)|:""", lambda m: m[1] or m[2] or ": ", pairs)


def _explain(error: Exception, arguments: Sequence[str], config: str) -> str:
    message = str(error)
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        return f"{group} must be one of {listing(error.options, 30)}; got {name!r}." + suggestion(
            name, error.options
        )
    if unknown := re.search(r"Could not override '([^']+)'", message):
        groups = [
            one
            for one in arguments
            if "=" in one and (shipped("conf") / one.split("=")[0]).is_dir()
        ]
        with hydra.initialize_config_dir(str(shipped("conf")), version_base="1.3"):
            known = _keys(hydra.compose(config, [one for one in groups if "," not in one]))
        hint = " Choose its data set too, such as dataset=manifest." * (
            unknown[1] == "dataset.path"
        )
        return f"There is no setting {unknown[1]!r} here." + (hint or suggestion(unknown[1], known))
    if "Ambiguous value" in message:
        return f"{message.splitlines()[0]}. Add -m to sweep over values, or write a list as [a,b]."
    if override := getattr(error, "override", None):
        return f"Cannot read {override!r}. Write settings as key=value, and quote odd characters."
    return message.strip().splitlines()[0]


def _keys(node: DictConfig, prefix: str = "") -> list[str]:
    keys = []
    for key, value in node.items_ex(resolve=False):
        keys += [
            f"{prefix}{key!s}",
            *(_keys(value, f"{prefix}{key!s}.") if isinstance(value, DictConfig) else ()),
        ]
    return keys
