"""Electrode names: one spelling for each, which are EEG, and where they sit."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from gpuemo._typing import Array
from gpuemo.errors import GpuemoError, listing, suggestion

EMOTIV_CHANNELS = tuple("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split())

_ROWS = "Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I N CB"
_ROW_SPELLING = {row.lower(): row for row in _ROWS.split()} | {"a": "A", "m": "M"}
_ELECTRODE = re.compile(rf"({'|'.join(_ROW_SPELLING)})(z|\d{{1,2}}h?)", re.IGNORECASE)
_DECORATION = re.compile(r"^(eeg|raw)[\s._:-]+|[-_](ref|le|avg|car|[am][12])$|\.+$", re.IGNORECASE)
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_REFERENCES = {"A1", "A2", "M1", "M2"}
_NOT_EEG = re.compile(
    r"e[ockm]g|^exg ?\d$|^[hv]eo|aux|status|stim|^sti\b|trig|mark|event|annot|gsr|eda|resp|temp"
    r"|pleth|ppg|pulse|spo2|photic|^acc|gyro|_ear$|^(re)?ref$|^gnd$|^na\d$",
    re.IGNORECASE,
)
# In metres. SEED's cerebellar leads are no part of the 10-05 system.
_EXTRA_POSITIONS = {"CB1": (-0.0430, -0.1065, 0.0058), "CB2": (0.0437, -0.1066, 0.0057)}


def electrode(name: str) -> str | None:
    """The 10-05 spelling of a name such as `EEG FP1-Ref` or `T3`; None if it is no electrode."""
    match = _ELECTRODE.fullmatch(_DECORATION.sub("", name.strip()))
    if match is None:
        return None
    spelling = _ROW_SPELLING[match[1].lower()] + match[2].lower()
    return _OLD_NAMES.get(spelling, spelling)


def standard_names(names: Iterable[str]) -> tuple[str, ...]:
    """Electrodes in their standard spelling. Two that would collide keep their own names."""
    given = [str(name).strip() for name in names]
    if repeated := [name for name, count in Counter(given).items() if count > 1]:
        raise GpuemoError(f"Channel names must differ; found {listing(repeated)} more than once.")
    spelled = [electrode(name) or name for name in given]
    counts = Counter(spelled)
    return tuple(new if counts[new] == 1 else old for old, new in zip(given, spelled, strict=True))


def looks_like_eeg(names: Sequence[str]) -> list[bool]:
    """False for other sensors, and for the ear and mastoid references."""
    spelled = [electrode(name) for name in names]
    # A cap that numbers its electrodes A1, A2, A3, ... does not mean the ears.
    references = set() if "A3" in spelled else _REFERENCES
    return [
        spelling not in references if spelling else not _NOT_EEG.search(name)
        for name, spelling in zip(names, spelled, strict=True)
    ]


def find_channels(wanted: Iterable[object], available: Sequence[str], where: str) -> list[int]:
    """The position of each wanted channel, however either side spells it."""
    positions = {(electrode(name) or name).casefold(): i for i, name in enumerate(available)}
    positions |= {name.casefold(): i for i, name in enumerate(available)}
    found, missing = [], []
    for name in map(str, wanted):
        position = positions.get(name.casefold(), positions.get((electrode(name) or "").casefold()))
        if position is None:
            missing.append(name)
        else:
            found.append(position)
    if missing:
        raise GpuemoError(
            f"{where} lacks channel {listing(missing)}. It has {listing(available, 12)}."
            + suggestion(missing[0], available)
        )
    return found


def mirror_positions(channels: Sequence[str]) -> list[int | None]:
    """For each channel, the position of its twin across the midline, if it has one."""
    spelled = [electrode(name) for name in channels]

    def twin(name: str | None) -> int | None:
        other = re.sub(r"\d+", lambda m: str(int(m[0]) + (1 if int(m[0]) % 2 else -1)), name or "")
        return spelled.index(other) if other != name and other in spelled else None

    return [twin(name) for name in spelled]


@cache
def head_positions() -> dict[str, Array]:
    """Standard electrode positions, in metres from the centre of the head."""
    import mne

    montage = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    centre = np.array([0.0, -0.018, 0.0])
    return {name: np.subtract(xyz, centre) for name, xyz in (montage | _EXTRA_POSITIONS).items()}
