"""Controls: the same rows and folds, with the signal changed in one way."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from gpuemo.core.errors import GpuemoError, check_choice
from gpuemo.core.typing import Json
from gpuemo.data import Corpus, Preprocessing, sites
from gpuemo.features.bands import USABLE_SPECTRUM
from gpuemo.methods._sites import SiteCovariance
from gpuemo.pipeline.plan import Plan, on_rows_of

SURROGATE = "surrogate"
#: The least share of a control's band that the recording and the preprocessing must have left.
_ENOUGH_OF_A_BAND = 0.5


class Region(NamedTuple):
    choose: Callable[[Sequence[str]], list[str]]
    place: str
    #: In Hz.
    bands: Mapping[str, tuple[float, float]]


REGIONS = {
    "eyes": Region(sites.near_the_eyes, "near the eyes", {"delta": (1, 4)}),
    "muscle": Region(sites.on_the_rim, "on the rim of the cap", {"gamma": (30, 45)}),
    "central": Region(
        sites.inner, "well inside the cap", {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}
    ),
}


class Control(NamedTuple):
    #: For results.json: its `sites` and `band`, or a `note` on why it has no score.
    about: Json
    plan: Plan | None = None


def checked_names(given: Any) -> list[str]:
    names = [given] if isinstance(given, str) else given or []
    if not isinstance(names, list | tuple):
        raise GpuemoError(f"controls must be a list, such as [surrogate,eyes]; got {given!r}.")
    for name in names:
        check_choice("A control", name, [SURROGATE, *REGIONS])
    return list(dict.fromkeys(names))


def make_control(name: str, corpus: Corpus, leader: Plan, steps: Preprocessing) -> Control:
    """A region is scored by one fixed model, since a method's own bands may exclude its band."""
    if name == SURROGATE:
        return Control({}, leader.on_surrogates())
    region = REGIONS[name]
    if not (chosen := region.choose(corpus.channels)):
        return Control({"note": f"no channel has the name of a standard site {region.place}"})
    method = SiteCovariance(sites=chosen)
    plan = on_rows_of(leader, corpus, replace(leader.recipe.beside(method, steps), title=name))
    least, most = plan.context.passband or (0, plan.context.sfreq)
    most = min(most, USABLE_SPECTRUM * plan.context.sfreq)
    left = {key: [max(low, least), min(high, most)] for key, (low, high) in region.bands.items()}
    bands = {
        key: [low, high]
        for key, (low, high) in left.items()
        if high - low >= _ENOUGH_OF_A_BAND * (region.bands[key][1] - region.bands[key][0])
    }
    if not bands:
        low, high = _span(region.bands)
        return Control(
            {"note": f"it needs {low:g}–{high:g} Hz, and the signal has only {least:g}–{most:g} Hz"}
        )
    recipe = replace(plan.recipe, method=replace(plan.recipe.method, bands=bands))  # type: ignore[call-arg]
    return Control({"sites": chosen, "band": _span(bands)}, replace(plan, recipe=recipe))


def _span(bands: Mapping[str, Sequence[float]]) -> list[float]:
    return [min(map(min, bands.values())), max(map(max, bands.values()))]
