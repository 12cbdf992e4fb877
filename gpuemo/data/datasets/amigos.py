"""AMIGOS's preprocessed release."""

from collections.abc import Iterator

import numpy as np
import scipy

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import notify
from gpuemo.data.channels import EMOTIV_CHANNELS
from gpuemo.data.datasets.base import FilePerSubject
from gpuemo.data.datasets.ratings import THRESHOLD, rated_label
from gpuemo.data.readers.files import reading
from gpuemo.data.trial import Trial

_SFREQ = 128
_RATINGS = ("arousal", "valence", "dominance", "liking")  # arousal first, unlike DEAP


@settings
class Amigos(FilePerSubject):
    """AMIGOS's preprocessed release: people rate videos, wearing a 14-channel headset."""

    name = "amigos"
    in_recording_order = False
    pattern = r"Data_Preprocessed_P(\d+)\.mat"
    expected = "AMIGOS's files Data_Preprocessed_P01.mat, and so on"

    target: str = setting(
        "valence", "The rating: `valence`, `arousal`, `dominance`, `liking` or `quadrants`."
    )
    threshold: float = setting(5, THRESHOLD)
    baseline: float = setting(
        5, "The seconds at a trial's start that are its baseline; readers differ."
    )

    def read(self, subject: str) -> Iterator[Trial]:
        path = self.only_file(subject)
        with reading(path):
            content = scipy.io.loadmat(path)
            clips = list(
                zip(content["joined_data"][0], content["labels_selfassessment"][0], strict=True)
            )
        first = round(self.baseline * _SFREQ)
        for clip, (signal, ratings) in enumerate(clips, start=1):
            eeg, ratings = signal[:, : len(EMOTIV_CHANNELS)].T, ratings.ravel()[: len(_RATINGS)]
            if not (
                eeg.size and ratings.size and np.isfinite(eeg).all() and np.isfinite(ratings).all()
            ):
                notify(f"Left out trial {clip} of {path}: it is empty, unrated or has NaN.")
                continue
            label = rated_label(
                dict(zip(_RATINGS, ratings, strict=True)), self.target, self.threshold
            )
            yield Trial(
                eeg[:, first:],
                _SFREQ,
                EMOTIV_CHANNELS,
                label,
                subject,
                session="1",
                trial=str(clip),
                stimulus=str(clip),
                source=str(path),
                baseline=eeg[:, :first] if first > 0 else None,
            )
