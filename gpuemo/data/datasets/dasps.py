"""DASPS's preprocessed release (Baghdadi et al., arXiv:1901.02942)."""

from collections.abc import Iterator

from gpuemo.core.declaring import setting, settings
from gpuemo.data.channels import EMOTIV_CHANNELS
from gpuemo.data.datasets.base import FilePerSubject
from gpuemo.data.datasets.ratings import THRESHOLD, rated_label
from gpuemo.data.readers.files import reading
from gpuemo.data.trial import Trial

_SFREQ = 128


@settings
class Dasps(FilePerSubject):
    """DASPS: 23 people recall six anxious situations, wearing a 14-channel headset."""

    name = "dasps"
    pattern = r"(S\d+)(?:preprocessed)?\.mat"
    expected = "DASPS's files S01.mat, and so on"

    target: str = setting("arousal", "The rating: `arousal`, `valence` or `quadrants`.")
    threshold: float = setting(5, THRESHOLD)

    def read(self, subject: str) -> Iterator[Trial]:
        import h5py

        path = self.only_file(subject)
        with reading(path), h5py.File(path) as file:
            segments = list(zip(file["data"][()], *file["labels"][()], strict=True))
        for index, (signal, valence, arousal) in enumerate(segments):
            label = rated_label(
                {"valence": valence, "arousal": arousal}, self.target, self.threshold
            )
            situation, half = divmod(index, 2)  # two segments share one situation and one rating
            yield Trial(
                signal.T,
                _SFREQ,
                EMOTIV_CHANNELS,
                label,
                subject,
                session="1",
                trial=str(situation + 1),
                stimulus=str(situation + 1),
                source=str(path),
                onset=half * len(signal) / _SFREQ,
                passband=(4, 45),
            )
