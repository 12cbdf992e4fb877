"""All that is known of earlier releases: how to read their settings and their models.

Runs and models record gpuemo's version. The first two releases both wrote 0.1.0, and a run's
config.yaml has no version at all, so those two are told apart by their keys.
"""

from collections.abc import Mapping
from typing import Any

from gpuemo.core.settings import build_named
from gpuemo.core.typing import Json
from gpuemo.features import PerPerson
from gpuemo.methods import METHODS, Context, Method

_FIRST_STEPS = set("baseline sfreq bandpass notch interpolate reference remove_blinks crop".split())


def preprocessing(method: Method, steps: Any) -> Any:
    """In the first release, rfw_4dcrnn had no reference of its own for None to stand for."""
    is_first = isinstance(steps, Mapping) and steps.keys() == _FIRST_STEPS
    if is_first and isinstance(method, METHODS["rfw_4dcrnn"]) and steps["reference"] is None:
        return {**steps, "reference": False}
    return steps


def model(description: Json, fitted: Any) -> tuple[Json, list[Json]]:
    """A saved model's description and fitted members, in today's format."""
    if description["format_version"] > 1:
        return description, fitted
    # Only a fusion had a list of members, and each person was centred before all other steps.
    members = description.get("members") or [{key: description[key] for key in ("data", "recipe")}]
    upgraded = []
    for member, own in zip(members, fitted if "members" in description else [fitted], strict=True):
        steps = list(own["steps"])
        if member["recipe"]["normalize"]:
            method = build_named(METHODS, member["recipe"]["method"], "method")
            centring = PerPerson(step=method.personal(Context(**member["data"])))
            if own.get("person") is not None:
                centring.step_ = own["person"]
            steps.insert(0, centring)
        upgraded.append({"method": None, "steps": steps, "classifier": own["classifier"]})
    return description | {"members": members}, upgraded
