"""DREAMER, which is one MATLAB file."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from gpuemo.core.declaring import setting, settings
from gpuemo.data.channels import EMOTIV_CHANNELS
from gpuemo.data.datasets.base import OnDisk
from gpuemo.data.datasets.ratings import THRESHOLD, rated_label
from gpuemo.data.readers.files import find_files, reading
from gpuemo.data.trial import Trial

_RATINGS = ("valence", "arousal", "dominance")


@settings
class Dreamer(OnDisk):
    """DREAMER: 23 people rate 18 film clips, wearing a 14-channel headset."""

    name = "dreamer"

    target: str = setting(
        "valence", "The rating: `valence`, `arousal`, `dominance` or `quadrants`."
    )
    threshold: float = setting(3, THRESHOLD)

    @cached_property
    def _file(self) -> Path:
        return (
            self.root
            if self.root.is_file()
            else find_files(self.root, r"dreamer\.mat", "DREAMER.mat")[0][0]
        )

    @cached_property
    def _people(self) -> list[Any]:
        """The file is a single variable, which cannot be read in parts."""
        with reading(self._file):
            people = scipy.io.loadmat(self._file, simplify_cells=True)["DREAMER"]["Data"]
        return [people] if isinstance(people, dict) else list(people)

    def all_subjects(self) -> Iterable[str]:
        return map(str, range(1, len(self._people) + 1))

    def read(self, subject: str) -> Iterator[Trial]:
        person = self._people[int(subject) - 1]
        with reading(self._file):
            scores = np.column_stack([person[f"Score{name.title()}"] for name in _RATINGS])
            clips = list(
                zip(person["EEG"]["stimuli"], person["EEG"]["baseline"], scores, strict=True)
            )
        for clip, (signal, baseline, score) in enumerate(clips, start=1):
            label = rated_label(
                dict(zip(_RATINGS, score, strict=True)), self.target, self.threshold
            )
            yield Trial(
                signal.T,
                128,
                EMOTIV_CHANNELS,
                label,
                subject,
                session="1",
                trial=str(clip),
                stimulus=str(clip),
                source=str(self._file),
                baseline=baseline.T,
            )
