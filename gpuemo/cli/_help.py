"""`--help` for the commands that take settings: each key, its value and its meaning."""

import dataclasses
import json
import shutil
import textwrap
from collections.abc import Iterator, Mapping, Sequence

from gpuemo import api
from gpuemo.cli import COMMANDS
from gpuemo.core.declaring import declared
from gpuemo.core.describing import describe
from gpuemo.core.paths import shipped
from gpuemo.core.settings import plain
from gpuemo.core.typing import Json
from gpuemo.data import DATASETS, Preprocessing
from gpuemo.data.readers import READING
from gpuemo.evaluation import PROTOCOLS
from gpuemo.methods import METHODS
from gpuemo.models import CLASSIFIERS, Classifier

#: The meanings of the keys that only the command line has.
OWN = {
    "dry_run": "Say what the run would do and cost, and stop.",
    "shards": "Split the folds of one evaluation among this many jobs, which meet in the cache.",
    "shard": "Which of those jobs this is, from 0. With `-m shard=0,1,2,3`, Hydra starts them all.",
}
PREDICT = READING | {
    "model": "The folder of a saved model.",
    "trust": "For a model with code of your own or of another library: a list of those classes and "
    "functions, such as `[mine.make_network]`, or true for whatever the model names.",
    "input": "The recordings to label: a file, a folder, a pattern such as `'p20/*.edf'`, or a "
    "list `[a.edf,b.edf]`.",
    "calibration": "Recordings of the same person to centre the model on, given as `input` is, or "
    "a manifest of them.",
    "calibration_labels": "Use the calibration's labels too, from its manifest or from annotations "
    "that are named as the classes. By default, as the model was trained.",
    "output": "A `.csv` file, or a folder. Each recording gets a table, and a timeline as a "
    "`.png`.",
    "start": "Where to begin, in seconds.",
    "stop": "Where to end, in seconds.",
    "baseline": "`[start,stop]` in seconds, for a model that was trained with baselines.",
}
LIVE = PREDICT | {
    "stream": "The name of the stream, as its sender gives it to Lab Streaming Layer. With "
    "`input`, it chooses among the streams of an XDF file.",
    "input": "A recording to replay in place of a stream.",
    "realtime": "Replay at the recording's own pace; false is as fast as it can.",
    "step": "The seconds from one answer to the next.",
    "duration": "Stop after labelling so many seconds. By default only Ctrl-C stops a stream.",
    "output": "The `.csv` file that gets each row at once. An earlier table of the same columns is "
    "continued.",
    "publish": "Also send the probabilities out, as a stream of this name.",
    "calibration_labels": "Use the calibration's labels too. By default those of a recorded "
    "calibration are used, and those of files if the model was trained so.",
    "record_calibration": "First prompt for each class in turn, record so many seconds of it, and "
    "calibrate on those.",
    "pause": "The seconds to get ready before each class is recorded.",
    "save_model": "A folder in which to keep the calibrated model.",
    "source_id": "Chooses among several streams of one name.",
    "network": "Look for streams on the local network too, and not only on this machine. A file of "
    "your own for liblsl, such as `$LSLAPICFG`, takes the place of this setting.",
    "timeout": "The seconds to wait for the stream to appear.",
    "patience": "The seconds to wait for a sender that has stalled or is starting again.",
    "jitter": "A longer jump in the time stamps, in seconds, counts as lost samples.",
    "sfreq": "The sampling rate in Hz, if the stream or the file does not state the right one.",
    "unit": "The unit of the samples, if the stream or the file does not state the right one: `V`, "
    "`mV`, `uV` or `nV`.",
    "channel_names": "A name for every channel, if the stream or the file has none.",
    "overwrite": "Replace an earlier table at `output`, and an earlier model at `save_model`.",
}
_ONLY_EVALUATE = {
    *OWN,
    "protocol",
    "published",
    "tags",
    "baselines",
    "baseline_preprocess",
    "controls",
    "fit_scope",
    "permutations",
    "split",
}
_KEY_WIDTH = 34


def text(command: str, config: Json) -> str:
    lines = [
        f"gpuemo {command}: {COMMANDS[command]}.",
        "",
        f"usage: gpuemo {command} [key=value ...]",
    ]
    if own := {"predict": PREDICT, "live": LIVE}.get(command):
        return "\n".join([*lines, "", *_entries("", config, api.MEANINGS | own)])
    lines += [
        "Add -m to sweep over comma-separated values. --help shows the settings of what you choose."
    ]
    hidden = set() if command == "evaluate" else _ONLY_EVALUATE | {"search"}
    lines += ["", "Choices"]
    for group in (one for one in sorted(shipped("conf").glob("*/")) if one.name not in hidden):
        lines += _entry(
            f"{group.name}=", ", ".join(sorted(file.stem for file in group.glob("*.yaml")))
        )
    for prefix, values, cls in _sections(config):
        if prefix.partition(".")[0] not in hidden:
            meanings = {name: own.meaning for name, own in declared(cls).items()}
            title = f"{prefix.partition('.')[0]}={values['name']}" if "name" in values else prefix
            lines += ["", f"{title}: {(cls.__doc__ or '').splitlines()[0]}"]
            lines += _entries(f"{prefix}.", values, meanings)
    run = {k: v for k, v in config.items() if k not in hidden and not isinstance(v, dict)}
    return "\n".join([*lines, "", "The run", *_entries("", run, api.MEANINGS | OWN)])


def _sections(config: Json) -> Iterator[tuple[str, Json, type]]:
    if "name" in config["method"]:  # else it is the user's own, which says what it takes itself
        method, given = METHODS[config["method"]["name"]], config["classifier"]
        yield "method", config["method"], method
        chosen = CLASSIFIERS[given["name"]]() if given["name"] else method().default_classifier()
        values = {
            k: v for k, v in (describe(chosen) | given).items() if k not in declared(Classifier)
        }
        if given["name"] or not (method().member_specs() or "_target_" in given):
            yield "classifier", values | {"name": chosen.name}, type(chosen)
    yield "dataset", config["dataset"], DATASETS[config["dataset"]["name"]]
    shared = {
        k: v for k, v in config["protocol"].items() if not isinstance(v, dict) and v is not None
    }
    for title, spec in config["protocol"].items():
        if isinstance(spec, dict) and "name" in spec:
            cls = PROTOCOLS[spec["name"]]
            names = {field.name for field in dataclasses.fields(cls)}
            values = describe(cls()) | spec | {k: v for k, v in shared.items() if k in names}
            yield f"protocol.{title}", values, cls
    yield "preprocess", config["preprocess"], Preprocessing


def _entries(prefix: str, values: Json, meanings: Mapping[str, str]) -> Iterator[str]:
    for key, value in values.items():
        if key in meanings:
            shown = json.dumps(plain(value), separators=(",", ":"), ensure_ascii=False).replace(
                '"', ""
            )
            meaning = (
                meanings[key].replace("`", "").replace("None", "null").replace("False", "false")
            )
            yield from _entry(f"{prefix}{key}={shown}", meaning)


def _entry(key: str, meaning: str) -> Sequence[str]:
    width, indent = min(max(shutil.get_terminal_size().columns, 80), 120), " " * _KEY_WIDTH
    first, *rest = textwrap.wrap(meaning, width, initial_indent=indent, subsequent_indent=indent)
    if len(key) + 3 > _KEY_WIDTH:
        return [f"  {key}", first, *rest]
    return [f"  {key}".ljust(_KEY_WIDTH) + first.lstrip(), *rest]
