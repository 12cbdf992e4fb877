"""Run a command's job under Hydra, and turn Hydra's config into plain keywords."""

import dataclasses
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from gpuemo.cli import _arguments, _gpus, _targets
from gpuemo.cli._terminal import progress, showing_notes
from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.paths import shipped
from gpuemo.core.typing import Json

RECIPE_KEYS = (
    "method",
    "classifier",
    "preprocess",
    "normalize",
    "calibration_seconds",
    "calibration_labels",
    "seed",
    "backend",
)
_FULL_ERROR = "HYDRA_FULL_ERROR"
#: A sweep's folder, and the runs that it held before.
_swept: dict[Path, Any] = {}


def run(
    command: str,
    job: Callable[[Json], Any],
    arguments: Sequence[str],
    config: str = "config",
    after_sweep: Callable[[Path, list[Path]], None] | None = None,
    shows_progress: bool = True,
) -> None:
    """`after_sweep` gets the sweep's folder and the runs that it wrote, even if a job failed."""
    refusals: list[GpuemoError] = []

    def task(settings: DictConfig) -> Any:
        if is_sweep():  # a launcher may have started a new process
            return _sweep_job(job, settings, arguments)
        try:
            config = _resolved(settings)
            with progress() if shows_progress else nullcontext():
                return _job(job, config, arguments)
        except GpuemoError as error:  # kept from Hydra, which would add a line of its own
            return refusals.append(error)

    overrides = _arguments.overrides(arguments)
    _swept.clear()
    with _as_hydras_command_line(command, overrides):
        try:
            if {"-h", "--help"} & set(arguments):
                _print_help(command, config, overrides)
            else:
                hydra.main(str(shipped("conf")), config, version_base="1.3")(task)()
        except (HydraException, OmegaConfBaseException) as error:
            raise GpuemoError(_arguments.explain(error, overrides, config)) from None
        finally:
            for folder, before in _swept.items():
                from gpuemo.store.sweeps import set_apart

                if after_sweep and not isinstance(sys.exception(), KeyboardInterrupt):
                    after_sweep(folder, set_apart(folder, before))
    if refusals:
        raise refusals[0]


@contextmanager
def _as_hydras_command_line(command: str, overrides: Sequence[str]) -> Iterator[None]:
    """`hydra.main` reads sys.argv, and raises its errors only under this variable."""
    argv, variable = sys.argv, os.environ.get(_FULL_ERROR)
    sys.argv, os.environ[_FULL_ERROR] = [f"gpuemo {command}", *overrides], "1"
    try:
        yield
    finally:
        sys.argv = argv
        del os.environ[_FULL_ERROR]
        if variable is not None:
            os.environ[_FULL_ERROR] = variable


class SweepFolder(Callback):
    """Hydra tells only its callbacks where a sweep went, as the jobs may run elsewhere."""

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        from gpuemo.store.sweeps import writings

        folder = Path(config.hydra.sweep.dir).expanduser()
        _swept[folder] = writings(folder)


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


def keywords(config: Json, *keys: str) -> Json:
    """These settings as the API takes them, with the user's own objects made."""
    return _targets.built(pick(config, *keys))


def pick(config: Json, *keys: str) -> Json:
    return {key: config[key] for key in keys}


def protocol_specs(node: Json) -> list[Json]:
    """The chosen protocols, each with the shared settings that it takes."""
    specs = [
        {"title": title} | own
        for title, own in node.items()
        if isinstance(own, dict) and own.keys() & {"name", _targets.TARGET}
    ]
    for spec in specs:
        if spec["title"] == "own" and "name" not in spec:
            del spec["title"]
    for key, value in node.items():
        if isinstance(value, dict) and not value.keys() & {"name", _targets.TARGET}:
            notify(f"The settings under protocol.{key} are unused: that protocol was not chosen.")
        if value is None or isinstance(value, dict):
            continue
        takers = [spec for spec in specs if key in _settings_of(spec)]
        if not takers:
            raise GpuemoError(
                f"protocol.{key} does not apply to "
                f"{listing(spec.get('name') or spec[_targets.TARGET] for spec in specs)}."
            )
        for spec in takers:
            spec[key] = value
    return specs


def _settings_of(spec: Json) -> set[str]:
    from gpuemo.evaluation import PROTOCOLS, Splitter

    cls = Splitter if _targets.TARGET in spec else PROTOCOLS.get(spec["name"], PROTOCOLS["auto"])
    return {field.name for field in dataclasses.fields(cls)}


def _sweep_job(job: Callable[[Json], Any], settings: DictConfig, arguments: Sequence[str]) -> Any:
    from gpuemo.backend import cuda

    about = HydraConfig.get()
    title = f"Job {about.job.num}: {' '.join(about.overrides.task)}"
    print(title)
    try:
        config = _resolved(settings)
        with showing_notes(), progress():
            if config["backend"] in ("auto", "cuda"):
                cuda.use_gpu_for_job(about.job.num)
                _note_gpus(about.runtime.choices["hydra/launcher"], cuda.has_card())
            return _job(job, config, arguments)
    except GpuemoError as error:  # Hydra goes on with the other jobs, and raises only the first
        print(f"Job {about.job.num} failed: {error}", file=sys.stderr)
        raise GpuemoError(f"{error}\nThat ended {title[0].lower()}{title[1:]}") from None


def _job(job: Callable[[Json], Any], config: Json, arguments: Sequence[str]) -> Any:
    from gpuemo.backend.memory import reuse_freed_memory

    reuse_freed_memory()
    sources = [
        one.path
        for one in HydraConfig.get().runtime.config_sources
        if one.provider == "command-line"
    ]
    places = [config.get("dataset", {}).get("path"), config.get("input"), *sources]
    has_own_code = _targets.TARGET in str(config) or config.get("trust")
    with (
        _gpus.hidden_unless_used(_backends(config, arguments)),
        _targets.importing_beside(places) if has_own_code else nullcontext(),
    ):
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
