"""FACED's processed release."""

from collections.abc import Iterator
from typing import Literal

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError
from gpuemo.data.channels import CAPS
from gpuemo.data.datasets.base import FilePerSubject
from gpuemo.data.readers.files import reading
from gpuemo.data.readers.pickles import load_array
from gpuemo.data.readers.units import in_microvolts
from gpuemo.data.trial import Trial

_SFREQ = 250
_N_SCALP = 30  # the mastoids follow
#: The emotion and the valence of each clip, in the order of the files.
_CLIPS = [
    *((name, "negative") for name in ("anger", "disgust", "fear", "sadness") for _ in range(3)),
    *[("neutral", "neutral")] * 4,
    *(
        (name, "positive")
        for name in ("amusement", "inspiration", "joy", "tenderness")
        for _ in range(3)
    ),
]


@settings
class Faced(FilePerSubject):
    """FACED: 123 people watch 28 clips of nine emotions."""

    name = "faced"
    pattern = r"sub(\d+)\.pkl"
    expected = "FACED's Processed_data folder, with files such as sub000.pkl"
    in_recording_order = False

    target: Literal["emotion", "valence"] = setting(
        "emotion", "The clip's `emotion`, of nine, or its `valence`: negative, neutral or positive."
    )

    def read(self, subject: str) -> Iterator[Trial]:
        path = self.only_file(subject, ".pkl")
        with reading(path):
            data = load_array(path)
        if data.shape[:2] != (len(_CLIPS), len(CAPS["faced"])) or data.ndim != 3:
            raise GpuemoError(
                f"{path} has an array of shape {data.shape}; FACED has (28, 32, 7500)."
            )
        n_channels = _N_SCALP if self.channels is None else len(CAPS["faced"])
        for clip, (signal, labels) in enumerate(zip(data, _CLIPS, strict=True), start=1):
            yield Trial(
                in_microvolts(
                    signal[:n_channels].astype(float), ["uV"] * n_channels, None, str(path)
                ),
                _SFREQ,
                CAPS["faced"][:n_channels],
                labels[self.target == "valence"],
                subject,
                session="1",
                trial=str(clip),
                stimulus=str(clip),
                source=str(path),
            )
