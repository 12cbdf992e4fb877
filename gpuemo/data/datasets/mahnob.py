"""MAHNOB-HCI's emotion sessions."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from defusedxml import ElementTree

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.data.channels import CAPS
from gpuemo.data.datasets.base import OnDisk
from gpuemo.data.datasets.ratings import THRESHOLD, rated_label
from gpuemo.data.readers import read_recording
from gpuemo.data.readers.files import find_files, reading
from gpuemo.data.rows import natural_sorted
from gpuemo.data.trial import Trial

_RATINGS = {"valence": "feltVlnc", "arousal": "feltArsl"}
_BASELINE = 30  # seconds before the clip


class _Showing(NamedTuple):
    recording: Path
    ratings: dict[str, float]
    clip: str


@settings
class Mahnob(OnDisk):
    """MAHNOB-HCI: people rate 20 film clips. Its EEG has no reference, so set one."""

    name = "mahnob"

    target: str = setting("valence", "The rating: `valence`, `arousal` or `quadrants`.")
    threshold: float = setting(5, THRESHOLD)

    @cached_property
    def _showings(self) -> dict[str, list[_Showing]]:
        found = find_files(
            self.root, r"session\.xml", "MAHNOB-HCI's Sessions folder, with 2/session.xml and so on"
        )
        people: dict[str, list[_Showing]] = {}
        unrated = []
        for path in natural_sorted(path for path, _ in found):
            with reading(path):
                session = ElementTree.parse(path).getroot()
                recordings = sorted(path.parent.glob("[!.]*_emotion.bdf"))
                if recordings and all(session.get(key) for key in _RATINGS.values()):
                    ratings = {name: float(session.get(key)) for name, key in _RATINGS.items()}
                    showing = _Showing(recordings[0], ratings, session.get("mediaFile", ""))
                    people.setdefault(session.find("subject").get("id"), []).append(showing)
                else:
                    unrated.append(path.parent.name)
        if unrated:
            notify(f"Left out sessions with no rating or no EEG: {listing(unrated)}.")
        return people

    def all_subjects(self) -> Iterable[str]:
        return self._showings

    def read(self, subject: str) -> Iterator[Trial]:
        for path, ratings, clip in self._showings[subject]:
            recording = read_recording(path, channels=self.channels or CAPS["deap"])
            if len(onsets := [event.onset for event in recording.annotations]) < 2:
                raise GpuemoError(f"{path} lacks the two Status events that frame its clip.")
            # The time before the clip may be padded at its start.
            moves = np.diff(recording.data[:, : round(onsets[0] * recording.sfreq)]).any(axis=0)
            first = (
                max(onsets[0] - _BASELINE, (moves.argmax() + 1) / recording.sfreq)
                if moves.any()
                else onsets[0]
            )
            yield from recording.cut(
                onsets[0],
                onsets[1],
                (first, onsets[0]) if onsets[0] - first >= 1 else None,
                label=rated_label(ratings, self.target, self.threshold),
                subject=subject,
                session="1",
                trial=path.parent.name,
                stimulus=clip,
            )
