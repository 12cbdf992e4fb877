"""Which of a file's channels or columns are EEG."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.typing import Array
from gpuemo.data.channels import electrode, find_channels, standard_names

#: Names, or what picks from a file's own names and those that it calls EEG, as `pick` does.
Wanted = Sequence[str | int] | Callable[..., tuple[list[int], list[str]]] | None

_REFERENCES = {"A1", "A2", "M1", "M2"}
_OTHER_SENSOR = re.compile(
    r"e[ockm]g|^exg ?\d$|^[hv]eo|aux|status|stim|^sti\b|trig|mark|event|annot|gsr|eda|resp|temp"
    r"|pleth|ppg|pulse|s[ap]o2|photic|^acc|gyro|_ear$|^(re)?ref$|^gnd$|^na\d$|^pol\b|^dc ?\d",
    re.IGNORECASE,
)
_BOOKKEEPING = re.compile(
    r"^$|unnamed|time|date|index|count|sample|epoch|trial|subject|session|label|class|target|^id$"
    r"|condition|quality|^[ce]q|_cq$|batt|packet|analog|digital|other|not used|interpolated|^#"
    r"|valence|arousal|dominance|liking|emotion|rating|score|stress|mood",
    re.IGNORECASE,
)
_MARKER = re.compile(
    r"(eeg\.)?(status|sti ?\d*|stim(ulus)?|trig(ger)?s?|events?|markers?)[ _]?"
    r"(channel|code|id|value(int)?|hardware|\d*)",
    re.IGNORECASE,
)
#: As amplifiers number their inputs: EEG 001, EXG Channel 0, ch1, BioSemi's B7, EGI's E12.
_NUMBERED = re.compile(r"(eeg|exg channel|ch(?:an(?:nel)?)?|[a-h]|)[\s._-]*\d+", re.IGNORECASE)
_CAP = 8  # so many numbered channels are a cap, even beside some named electrodes
_ENOUGH_TO_JUDGE = 32


def is_marker(name: str) -> bool:
    return _MARKER.fullmatch(name.strip()) is not None


def pick(
    names: Sequence[str],
    wanted: Wanted,
    source: str,
    values: Callable[[int], Array | None] | None = None,
    candidates: Sequence[int] | None = None,
) -> tuple[list[int], list[str]]:
    """The positions of the wanted channels, or else of the EEG, and their standard names.

    `candidates` are those that the file itself calls EEG, and `values` reads one of them.
    """
    if callable(wanted):
        return wanted(names, values, candidates)
    plain = _without_common_reference(names)
    if wanted is not None:
        known = [
            own if electrode(own) and name not in wanted else name
            for own, name in zip(plain, names, strict=True)
        ]
        picks = find_channels(wanted, known, source)
        return picks, list(standard_names(known[index] for index in picks))
    picks = _judge(plain, range(len(names)) if candidates is None else candidates, values)
    return listed(picks, plain, source)


def listed(picks: list[int], names: Sequence[str], source: str) -> tuple[list[int], list[str]]:
    """Say what these picks leave out."""
    if not picks:
        raise GpuemoError(f"{source} has no EEG among {listing(names)}. Name the channels to use.")
    if others := left_out(names, picks):
        notify(f"Left out channels that are not EEG: {listing(others, 24)}.")
    return picks, list(standard_names(names[index] for index in picks))


def left_out(names: Sequence[str], picks: Sequence[int]) -> tuple[str, ...]:
    return tuple(name or "(unnamed)" for index, name in enumerate(names) if index not in picks)


def is_no_signal(values: Array) -> bool:
    """Counters and clocks rise evenly. Markers and ratings stand still, or take few values."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < _ENOUGH_TO_JUDGE:
        return len(values) >= _ENOUGH_TO_JUDGE and len(steps) == 0
    usual = np.median(steps)
    is_even = np.mean(np.abs(steps - usual) <= 1e-6 * abs(usual)) > 0.9
    return bool(is_even or np.mean(steps >= 0) > 0.99 or len(np.unique(values)) <= 3)


def _judge(
    names: Sequence[str], candidates: Sequence[int], values: Callable[[int], Array | None] | None
) -> list[int]:
    spelled = {index: electrode(names[index]) for index in candidates}
    families = {
        index: match[1].lower()
        for index in candidates
        if (match := _NUMBERED.fullmatch(names[index]))
    }
    sizes = Counter(families.values())
    caps = {
        family for index, family in families.items() if sizes[family] >= _CAP and not spelled[index]
    }
    # A cap that numbers its electrodes A1, A2, A3, ... does not mean the ears.
    references = set() if "A3" in spelled.values() else _REFERENCES
    if named := {index for index, name in spelled.items() if name and name not in references}:
        return sorted(named | {index for index, family in families.items() if family in caps})
    plausible = [
        index
        for index in candidates
        if not (
            spelled[index]
            or _OTHER_SENSOR.search(names[index])
            or _BOOKKEEPING.search(names[index])
        )
    ]
    inputs = [index for index in plausible if len(families.get(index, "")) > 1]
    return [
        index
        for index in [i for i in inputs if families[i][0] == "e"] or plausible
        if values is None or _may_be_eeg(values(index), index in inputs)
    ]


def _may_be_eeg(values: Array | None, is_an_input: bool) -> bool:
    """An amplifier's input may be flat or at its limit, and is then reported as such."""
    if values is None:
        return False
    is_code = np.nanmax(np.abs(values), initial=0) < 1000 and len(np.unique(values)) > 1
    return not is_no_signal(values) or (is_an_input and not is_code)


def _without_common_reference(names: Sequence[str]) -> list[str]:
    """`F3-Pz` is F3 where all are measured against Pz. A chain of pairs keeps its names."""
    halves = [name.rpartition("-") for name in names]
    references = [
        electrode(last) for first, _, last in halves if electrode(first) and electrode(last)
    ]
    references = [name for name in references if name not in _REFERENCES]
    if len(references) < 2 or len(set(references)) > 1:
        return list(names)
    return [
        first if electrode(first) and electrode(last) == references[0] else name
        for name, (first, _, last) in zip(names, halves, strict=True)
    ]
