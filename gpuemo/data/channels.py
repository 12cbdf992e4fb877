"""Electrode names: one spelling for each, and where they sit."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache

import numpy as np

from gpuemo.core.errors import GpuemoError, listing, suggestion
from gpuemo.core.typing import Array

_CAPS = {
    "emotiv": "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4",
    "deap": "Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz Fp2 AF4 Fz F4 F8 FC6 FC2 Cz "
    "C4 T8 CP6 CP2 P4 P8 PO4 O2",
    "seed": "Fp1 Fpz Fp2 AF3 AF4 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8 "
    "T7 C5 C3 C1 Cz C2 C4 C6 T8 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 P7 P5 P3 P1 Pz P2 P4 "
    "P6 P8 PO7 PO5 PO3 POz PO4 PO6 PO8 CB1 O1 Oz O2 CB2",
    "sam40": "Cz Fz Fp1 F7 F3 FC1 C3 FC5 FT9 T7 CP5 CP1 P3 P7 PO9 O1 Pz Oz O2 PO10 P8 P4 CP2 CP6 "
    "T8 FT10 FC6 C4 FC2 F4 F8 Fp2",
    "faced": "Fp1 Fp2 Fz F3 F4 F7 F8 FC1 FC2 FC5 FC6 Cz C3 C4 T7 T8 CP1 CP2 CP5 CP6 Pz P3 P4 P7 P8 "
    "PO3 PO4 Oz O1 O2 A2 A1",
}
#: The channels of headsets and public data sets, in the order of their files.
CAPS = {name: tuple(channels.split()) for name, channels in _CAPS.items()}
EMOTIV_CHANNELS = CAPS["emotiv"]

_ROWS = "Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I N CB"
_ROW_SPELLING = {row.lower(): row for row in _ROWS.split()} | {"a": "A", "m": "M"}
_ELECTRODE = re.compile(rf"({'|'.join(_ROW_SPELLING)})(z|\d{{1,2}}h?)", re.IGNORECASE)
_DECORATION = re.compile(r"^(eeg|raw)[\s._:-]+|[-_](ref|le|avg|car|[am][12])$|\.+$", re.IGNORECASE)
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
# In metres. SEED's cerebellar leads are no part of the 10-05 system.
_EXTRA_POSITIONS = {"CB1": (-0.0430, -0.1065, 0.0058), "CB2": (0.0437, -0.1066, 0.0057)}


@lru_cache(maxsize=4096)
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


def cap_channels(names: Sequence[str] | str | None) -> Sequence[str] | None:
    """From a list, from names with spaces or commas between them, or from a data set's name."""
    if not isinstance(names, str):
        return None if names is None else [str(name) for name in names]
    return CAPS.get(names.strip().lower()) or re.split(r"[\s,;|]+", names.strip())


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
    if missing and all(re.fullmatch(r"(ch)?\d+", name) for name in available):
        raise GpuemoError(
            f"{where} lacks channel {listing(missing)}, since it names no channels, and only "
            f"numbers them: {listing(available, 4)}. Say which they are with channel_names=[...]."
        )
    if missing:
        raise GpuemoError(
            f"{where} lacks channel {listing(missing)}. It has {listing(available, 12)}."
            + suggestion(missing[0], available)
        )
    return found


def mirrored(name: str) -> str:
    """The electrode across the midline from one in its standard spelling."""
    return re.sub(r"\d+", lambda m: str(int(m[0]) + (1 if int(m[0]) % 2 else -1)), name)


def mirror_positions(channels: Sequence[str]) -> list[int | None]:
    """For each channel, the position of its twin across the midline, if it has one."""
    spelled = [electrode(name) for name in channels]

    def twin(name: str | None) -> int | None:
        other = mirrored(name or "")
        return spelled.index(other) if other != name and other in spelled else None

    return [twin(name) for name in spelled]


@cache
def head_positions() -> dict[str, Array]:
    """Standard electrode positions, in metres from the centre of the head."""
    import mne

    montage = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    centre = np.array([0.0, -0.018, 0.0])
    return {name: np.subtract(xyz, centre) for name, xyz in (montage | _EXTRA_POSITIONS).items()}
