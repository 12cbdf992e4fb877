"""Run a command's job under Hydra, and turn Hydra's config into plain keywords."""

import dataclasses
import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from gpuemo._paths import shipped
from gpuemo._typing import Json
from gpuemo.cli._terminal import progress, showing_notes
from gpuemo.errors import GpuemoError, listing, notify, suggestion

RECIPE_KEYS = ("method", "classifier", "preprocess", "normalize", "seed", "backend")
# Hydra refuses to add keys to a mapping, or to a classifier that the method has yet to choose.
_OPEN_KEYS = re.compile(r"(classifier\.[\w]+|protocol\.\w+\.\w+|dataset\.tags\.\w+)=")
_PATH_KEYS = re.compile(r"(\+*(?:dataset\.path|output|input|model|cache))=(.+)")


def run(
    command: str, job: Callable[[Json], Any], arguments: Sequence[str], config: str = "config"
) -> None:
    refusals: list[GpuemoError] = []

    def task(settings: DictConfig) -> Any:
        if is_sweep():  # a launcher may have started a new process
            return _sweep_job(job, settings)
        try:
            with progress():
                return job(_resolved(settings))
        except GpuemoError as error:  # kept from Hydra, which would add a line of its own
            return refusals.append(error)

    is_multirun = bool({"-m", "--multirun"} & set(arguments))
    argv = [f"gpuemo {command}", *(_override(argument, is_multirun) for argument in arguments)]
    # Hydra reads sys.argv, and only raises its errors under this variable.
    with patch.object(sys, "argv", argv), patch.dict(os.environ, HYDRA_FULL_ERROR="1"):
        try:
            hydra.main(str(shipped("conf")), config, version_base="1.3")(task)()
        except (HydraException, OmegaConfBaseException) as error:
            raise GpuemoError(_explain(error, arguments, config)) from None
    if refusals:
        raise refusals[0]


def is_sweep() -> bool:
    return HydraConfig.get().mode == RunMode.MULTIRUN


def output_path(config: Json) -> Path:
    """In a sweep, each job has a folder of its own below `output`."""
    return Path(
        HydraConfig.get().runtime.output_dir if is_sweep() else str(config["output"])
    ).expanduser()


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


def _sweep_job(job: Callable[[Json], Any], settings: DictConfig) -> Any:
    from gpuemo.backend import cuda
    from gpuemo.backend.devices import resolve

    config, about = _resolved(settings), HydraConfig.get()
    if config["backend"] == "auto" and os.environ.get("CUDA_VISIBLE_DEVICES") == "":
        print(
            "note: This job sees no GPU. With submitit, set hydra.launcher.gpus_per_node.",
            file=sys.stderr,
        )
    if resolve(config["backend"]) == "cuda":
        cuda.use_gpu_for_job(about.job.num)
    print(f"Job {about.job.num}: {' '.join(about.overrides.task)}")
    with showing_notes(), progress():
        return job(config)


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
    return config


def _override(argument: str, is_multirun: bool) -> str:
    if _OPEN_KEYS.match(argument):
        return f"++{argument}"
    path = _PATH_KEYS.fullmatch(argument)
    # A path may hold spaces, brackets or accents, which Hydra's grammar takes only in quotes.
    if (
        path
        and path[2] not in ("null", "false")
        and path[2][0] not in "'\""
        and not (is_multirun and "," in path[2])
    ):
        escaped = re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + ("\\'" if m[2] else ""), path[2])
        return f"{path[1]}='{escaped}'"
    return argument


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
