"""Several runs in one table, with the settings in which they differ."""

from collections.abc import Mapping, Sequence

import pandas as pd

from gpuemo.evaluation.verdict import is_above_chance
from gpuemo.store.runs import Run

SCORE_COLUMNS = [
    "protocol",
    "leaks",
    "per_window",
    "per_trial",
    "low",
    "high",
    "above_chance",
    "not_checked",
]
_IN_A_NAME = 3


def ranking(runs: Mapping[str, Run]) -> pd.DataFrame:
    """A row for each run's headline, the best balanced accuracy per trial first and leaks last."""
    settings, rows = [_settings(run) for run in runs.values()], []
    keys = dict.fromkeys(key for own in settings for key in _differing(own, settings))
    for (name, run), own in zip(runs.items(), settings, strict=True):
        one, trial = run.headline, run.headline["trial"]
        scores = (
            *(one["protocol"], bool(one["leaks"])),
            *(one["window"]["balanced_accuracy"], trial["balanced_accuracy"]),
            *(*trial["intervals"]["balanced_accuracy"], is_above_chance(one)),
            bool(one.get("not_checked")),
        )
        rows.append(
            {"run": name, "folder": str(run.folder or "")}
            | {key.removesuffix(".name"): own.get(key, "") for key in keys}
            | dict(zip(SCORE_COLUMNS, scores, strict=True))
        )
    table = pd.DataFrame(rows)
    order = ["leaks", "per_trial", "per_window"]
    return table.sort_values(order, ascending=[True, False, False], ignore_index=True)


def names(runs: Sequence[Run]) -> list[str]:
    """Each run's method, and whichever settings tell it from other runs of that method."""
    settings, found = [_settings(run) for run in runs], []
    for own in settings:
        peers = [other for other in settings if other["method.name"] == own["method.name"]]
        parts = [
            f"{key.removeprefix('method.').removesuffix('.name')}={own[key]}"
            for key in _differing(own, peers)
            if key != "dataset.path"
        ]
        found.append(" ".join([own["method.name"], *parts[:_IN_A_NAME]]))
    return [
        f"{name} #{found[: i + 1].count(name)}" if found.count(name) > 1 else name
        for i, name in enumerate(found)
    ]


def _settings(run: Run) -> dict[str, str]:
    config = dict(run.results["config"])
    config.pop("baseline_preprocess", None)
    config["protocol"] = {one["title"]: one | {"seed": None} for one in config["protocol"]}
    tags = run.results.get("tags", {})
    # What the user wrote for an object of theirs says the same as its parameters, in their words.
    tagged = {key.partition(".")[0] for key in tags if key.endswith("._target_")}
    if "method" in tagged and config["classifier"].get("name") == config["method"]["name"]:
        tagged.add("classifier")
    for section in tagged & {"method", "classifier"}:
        own = config[section]
        config[section] = {key: own[key] for key in ("name", "window", "step") if key in own}
    if members := config["method"].get("members"):
        config["method"] = config["method"] | {"members": "+".join(one["title"] for one in members)}
    config["baselines"] = [
        one if isinstance(one, str) else one["title"] for one in config.get("baselines", ())
    ]
    flat = dict(pd.json_normalize(config).iloc[0].items()) | tags
    return {key: str(value) for key, value in flat.items() if not key.endswith(".class")}


def _differing(own: Mapping[str, str], others: Sequence[Mapping[str, str]]) -> list[str]:
    """What only follows from the choice of method or classifier is no difference of its own."""

    def is_comparable(key: str, other: Mapping[str, str]) -> bool:
        section = key.partition(".")[0]
        if key.endswith("._target_"):
            return True
        same_method = other["method.name"] == own["method.name"]
        if key == "classifier.name" or section == "preprocess":
            return same_method
        if section == "classifier":
            return same_method and other["classifier.name"] == own["classifier.name"]
        return key.endswith(".name") or other.get(f"{section}.name") == own.get(f"{section}.name")

    return [
        key
        for key, value in own.items()
        if any(is_comparable(key, other) and other.get(key, value) != value for other in others)
    ]
