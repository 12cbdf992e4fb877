"""Put what the user typed into Hydra's grammar, and say what is wrong where Hydra refuses it."""

import json
import re
from collections.abc import Sequence

import hydra
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig

from gpuemo.core.errors import GpuemoError, listing, suggestion
from gpuemo.core.paths import shipped

# Hydra refuses to add keys to a mapping, or to a classifier that the method has yet to choose.
_OPEN_KEYS = re.compile(r"((?:classifier|tags)\.[\w.]+|protocol\.\w+\.\w+|dataset\.tags\.\w+)=")
_PATH_KEYS = re.compile(
    r"(\+*(?:dataset\.path|output|input|model|cache|calibration|save_model|publish|source_id"
    r"|(?:dataset\.)?(?:variable|stream)))=(.+)"
)
_EVENTS = re.compile(r"\+*dataset\.events=\{(.*)\}")
_LIST_KEYS = re.compile(
    r"(\+*(?:calibration|input|dataset\.(?:classes|channels|subjects)))=\[(.*)\]"
)
_TARGET = re.compile(r"\+*(method|classifier|protocol)(?:\._target_=|=\{.*_target_)")


def overrides(arguments: Sequence[str]) -> list[str]:
    """With a `_target_`, a group has no settings of ours, and takes any of the user's."""
    own = {match[1] for argument in arguments if (match := _TARGET.match(argument))}
    chosen = {one.partition("=")[0] for one in arguments if "={" not in one}
    own |= {group for group in ("method", "protocol") if f"{group}=own" in arguments}
    is_multirun = bool({"-m", "--multirun"} & set(arguments))

    def opened(argument: str) -> str:
        group = re.split(r"[.=]", argument.lstrip("+"))[0]
        if group in own and not re.match(r"\w+=(?!\{)", argument):
            argument = "++" + argument.lstrip("+")
            return argument.replace("protocol", "protocol.own", group == "protocol")
        return _override(argument, is_multirun)

    groups = [f"{group}=own" for group in sorted(own - chosen - {"classifier"})]
    typed = [opened(argument) for argument in arguments]
    # argparse wants Hydra's overrides in one run, so the groups go before the first of them.
    first = next((i for i, one in enumerate(typed) if "=" in one and one[0] != "-"), 0)
    return [*typed[:first], *groups, *typed[first:]]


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


def explain(error: Exception, given: Sequence[str], config: str) -> str:
    """By reading the overrides with Hydra's parser, and never by the wording of its errors."""
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        hint = suggestion(name, error.options)
        return f"{group} must be one of {listing(error.options, 30)}; got {name!r}.{hint}"
    if override := getattr(error, "override", None):
        return f"Cannot read {override!r}. Write settings as key=value, and quote odd characters."
    try:
        problem = _first_problem(given, config)
    except HydraException:  # as where the config comes from a folder of the user's
        problem = None
    return problem or str(error).strip().splitlines()[0]


def _first_problem(given: Sequence[str], config: str) -> str | None:
    parsed = OverridesParser.create().parse_overrides(
        [a for a in given if "=" in a and a[0] != "-"]
    )
    is_multirun = bool({"-m", "--multirun"} & set(given))
    for one in (one for one in parsed if one.is_sweep_override() and not is_multirun):
        if config != "config":
            return (
                f"{one.input_line!r} has several values. Only input and calibration take several."
            )
        return (
            f"Ambiguous value in {one.input_line!r}. Add -m to sweep over values, or write a list "
            "as [a,b]."
        )
    groups = [one for one in parsed if (shipped("conf") / one.key_or_group).is_dir()]
    choices = [
        f"{one.key_or_group}={next(one.sweep_string_iterator())}"
        if one.is_sweep_override()
        else str(one.input_line)
        for one in groups
    ]
    with hydra.initialize_config_dir(str(shipped("conf")), version_base="1.3"):
        known = _keys(hydra.compose(config, choices))
    for one in parsed:
        key, is_plain = (
            one.key_or_group,
            not (one.is_add() or one.is_force_add() or one.is_delete()),
        )
        if is_plain and one not in groups and key not in known and not key.startswith("hydra"):
            hint = suggestion(key, known)
            if key == "dataset.path":
                hint = " Choose its data set too, such as dataset=manifest."
            return f"There is no setting {key!r} here.{hint}"
    return None


def _keys(node: DictConfig, prefix: str = "") -> list[str]:
    keys = []
    for key, value in node.items_ex(resolve=False):
        keys += [
            f"{prefix}{key!s}",
            *(_keys(value, f"{prefix}{key!s}.") if isinstance(value, DictConfig) else ()),
        ]
    return keys
