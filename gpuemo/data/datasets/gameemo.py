"""GAMEEMO (Alakus et al. 2020, doi 10.17632/b3pn4kwpmn.3)."""

import re
from collections.abc import Iterator
from typing import Literal

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.data.datasets.base import FilePerSubject
from gpuemo.data.readers import read_recording
from gpuemo.data.trial import Trial

_SFREQ = 128
_GAMES = {"1": "boring", "2": "calm", "3": "horror", "4": "funny"}


@settings
class Gameemo(FilePerSubject):
    """GAMEEMO, which is open: four computer games, each meant to bring on one emotion."""

    name = "gameemo"
    pattern = r"S(\d+)G[1-4]All(?:Raw)?Channels\.csv"
    expected = "GAMEEMO's folders (S01) and so on, with files such as S01G1AllRawChannels.csv"

    signals: Literal["raw", "preprocessed"] | None = setting(
        None,
        "Which of the download's two versions to read; by default the raw one, if it is there.",
    )

    def read(self, subject: str) -> Iterator[Trial]:
        versions: dict[str, dict[str, list[str]]] = {}
        for path in self.files[subject]:
            # Some raw files are named like the preprocessed ones, so the folder decides.
            is_raw = "raw" in f"{path.name} {path.parent.parent.name}".lower()
            game = re.split("[Gg]", path.name)[1][0]
            versions.setdefault("raw" if is_raw else "preprocessed", {}).setdefault(
                game, []
            ).append(str(path))
        version = self.signals or max(versions)
        if version not in versions:
            raise GpuemoError(f"Subject {subject} has no {version} files in {self.root}.")
        if self.signals is None and version != "raw":
            notify("Some people have no raw files, so their preprocessed ones were read.")
        for game, paths in sorted(versions[version].items()):
            if len(paths) > 1:
                raise GpuemoError(f"Subject {subject} is in {listing(paths)}. Choose one folder.")
            yield from read_recording(paths[0], sfreq=_SFREQ).cut(
                label=_GAMES[game], subject=subject, session="1", trial=game, stimulus=f"G{game}"
            )
