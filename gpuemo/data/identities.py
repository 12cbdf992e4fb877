"""Who is who, and which session came first. A wrong answer is a leak that no audit can see."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.data.rows import clock_codes, natural_sorted

_PERSON = re.compile(
    r"(sub(j(ect)?)?|sbj|s|p|pp|vp|part(icipant)?|pat(ient)?|person|user|id)[-_ ]?\d+",
    re.IGNORECASE,
)
_OCCASION = re.compile(
    r"((day|ses(s|sion)?|run|visit|block|round|week|night|trial|task|rec(ording)?|eeg|data|raw"
    r"|pre|post|rest|baseline)[-_ ]?\d*)+|\d{4}-?\d\d-?\d\d.*",
    re.IGNORECASE,
)
#: Words for sessions, from the earliest to the latest.
_STAGES = (
    "screening intake",
    "baseline pre before first morning am train training",
    "mid during second afternoon",
    "post after third evening pm test",
    "followup follow retest",
)


def spelling(text: str) -> str:
    """What two spellings of one value have in common: `Clip01` and `clip1`."""
    plain = unicodedata.normalize("NFKC", text).casefold().rstrip(".,;")
    if re.fullmatch(r"[-+]?\d+([.,]\d+)?", plain):
        return re.sub(r"^0+(?=\d)|[.,]0+$", "", plain)
    return re.sub(r"(?<![\d.,])0+(?=\d)", "", plain)


def person_spelling(name: str) -> str:
    """The same for people, for whom `sub-01` is `1`, and `P 1` is `p1`."""
    plain = re.sub(r"(?<=\D)[\s_-]+(?=\d)", "", spelling(name))
    return re.sub(r"^sub(j(ect)?)?(?=\d)", "", plain)


def check_one_spelling(people: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in people:
        if (first := seen.setdefault(person_spelling(name), name)) != name:
            raise GpuemoError(
                f"Subject {name!r} is also written {first!r}; use one spelling, or for two people, "
                "names that differ by more."
            )


def people_of(paths: Sequence[Path], root: Path, source: str) -> list[str]:
    """Whose each file is, by the start of its `name`, by its `folder`, or by `auto`."""
    names = [_start_of(path.name) for path in paths]
    folders = [path.relative_to(root).parts[:-1] if root.is_dir() else () for path in paths]
    by_folder = [_owner(own) for own in folders]
    if source == "folder" and not all(by_folder):
        raise GpuemoError(f"dataset.subject_from=folder needs a folder for each person in {root}.")
    if source != "auto":
        return by_folder if source == "folder" else names
    is_numbered = all(map(_PERSON.fullmatch, names))
    is_occasion = all(map(_OCCASION.fullmatch, names))
    if (
        all(by_folder)
        and not is_numbered
        and (is_occasion or all(map(_PERSON.fullmatch, by_folder)))
    ):
        if by_folder != names:
            notify(f"People were named by their folders: {listing(natural_sorted(by_folder))}.")
        return by_folder
    places = {
        name: {own for n, own in zip(names, by_folder, strict=True) if n == name} for name in names
    }
    if shared := [name for name, own in places.items() if len(own - {""}) > 1]:
        if not is_numbered or all(map(_PERSON.fullmatch, by_folder)):
            raise GpuemoError(
                f"Files of {shared[0]!r} lie in several folders "
                f"({listing(sorted(places[shared[0]]))})."
                " Say who the people are, with dataset.subject_from=name or =folder."
            )
    elif len(places) > 1 and (is_occasion or (not is_numbered and len(set(by_folder) - {""}) > 1)):
        notify(
            f"People were named by their files: {listing(natural_sorted(names))}. If those are not "
            "people, set dataset.subject_from or dataset.subject_pattern."
        )
    return names


def in_recording_order(rows: pd.DataFrame) -> pd.DataFrame:
    """By session, then by time within each recording; separate files are taken as listed."""
    sessions = np.zeros(len(rows), int)
    for own in rows.groupby("subject").indices.values():
        names = rows.session.iloc[own]
        sessions[own] = pd.Index(in_session_order(names)).get_indexer(names)
    return rows.iloc[np.lexsort([rows.start, clock_codes(rows), sessions])]


def in_session_order(listed: Iterable[str]) -> list[str]:
    """By their numbers, dates or words such as pre and post, and failing those, as listed."""
    names = list(dict.fromkeys(listed))
    if is_numbered(names):
        return natural_sorted(names)
    for keys in (_dates(names), [_stage(name) for name in names]):
        if None not in keys and len(set(keys)) == len(names):
            return [name for _, name in sorted(zip(keys, names, strict=True))]
    return names


def is_numbered(names: Sequence[str]) -> bool:
    """Whether names differ by one number alone, or by a date that starts with its year."""
    shapes = {re.sub(r"\d+", "#", name.casefold()) for name in names}
    is_simple = all(len(re.findall(r"\d+", n)) == 1 or re.match(r"\D*\d{4}\D", n) for n in names)
    return len(shapes) == 1 and is_simple


def _start_of(name: str) -> str:
    """Up to the first `_` or `.`, unless it starts with a person's number: S001R02 is S001's."""
    numbered = _PERSON.match(name)
    if numbered and re.match(r"[-_. ]|[a-z]+[-_]?\d", name[numbered.end() :], re.IGNORECASE):
        return numbered[0]
    return re.split("[_.]", name)[0]


def _owner(folders: Sequence[str]) -> str:
    """The folder that looks most like a person's."""
    named = [one for one in reversed(folders) if not _OCCASION.fullmatch(one)]
    return next(filter(_PERSON.fullmatch, reversed(named)), named[0] if named else "")


def _dates(names: Sequence[str]) -> list[date | None]:
    """Where it makes no difference to their order whether the day or the month comes first."""
    readings = []
    for day, month in ((0, 1), (1, 0)):
        try:
            parts = [[int(n) for n in re.split(r"[./-]", name)] for name in names]
            readings.append([date(own[2], own[month], own[day]) for own in parts])
        except (ValueError, IndexError):
            continue
    orders = {tuple(sorted(range(len(names)), key=own.__getitem__)) for own in readings}
    return list(readings[0]) if len(orders) == 1 else [None]


def _stage(name: str) -> tuple[int, ...] | None:
    words = re.findall(r"[a-z]+", name.casefold())
    for stage, own in enumerate(_STAGES):
        if any(word in own.split() or word.removesuffix("test") in own.split() for word in words):
            return stage, *map(int, re.findall(r"\d+", name))
    return None
