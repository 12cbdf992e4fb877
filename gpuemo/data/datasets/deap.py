"""DEAP's preprocessed release, in Python or MATLAB form."""

from collections.abc import Iterator, Mapping

import scipy

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError, check_choice
from gpuemo.data.channels import CAPS
from gpuemo.data.datasets.base import FilePerSubject
from gpuemo.data.datasets.ratings import THRESHOLD, rated_label
from gpuemo.data.readers.files import reading
from gpuemo.data.readers.pickles import load_arrays
from gpuemo.data.trial import Trial

CHANNELS = CAPS["deap"]
_SFREQ = 128
_BASELINE = 3 * _SFREQ
_RATINGS = ("valence", "arousal", "dominance", "liking")
_TAGGED = {"happy": 11, "sad": 24, "joy": 3, "terrible": 31, "mellow": 26}


@settings
class Deap(FilePerSubject):
    """DEAP's preprocessed release: 32 people rate 40 music videos."""

    name = "deap"
    in_recording_order = False
    pattern = r"s(\d+)\.(dat|mat)"
    expected = "DEAP's preprocessed files s01.dat or s01.mat, and so on"

    target: str = setting(
        "valence",
        "The rating: `valence`, `arousal`, `dominance` or `liking`; or `quadrants`, or `tags`.",
    )
    threshold: float = setting(5, THRESHOLD)
    tags: Mapping[str, int] = setting(_TAGGED, "With `target=tags`, the clip of each class.")

    def read(self, subject: str) -> Iterator[Trial]:
        check_choice("dataset.target", self.target, [*_RATINGS, "quadrants", "tags"])
        is_pickle = any(path.suffix.lower() == ".dat" for path in self.files[subject])
        path = self.only_file(subject, ".dat" if is_pickle else ".mat")
        with reading(path):
            content = load_arrays(path) if is_pickle else scipy.io.loadmat(path)
            data, ratings = content["data"], content["labels"]
        shaped = data.ndim == 3 and data.shape[1] >= len(CHANNELS) and data.shape[2] > _BASELINE
        if not shaped or ratings.shape != (len(data), len(_RATINGS)):
            raise GpuemoError(
                f"{path} has data {data.shape} and labels {ratings.shape}; "
                "DEAP has (40, 40, 8064) and (40, 4)."
            )
        tag_of = {clip: tag for tag, clip in self.tags.items()}
        # Rows are in the order of the clips, not of their showing.
        for clip, (signal, rating) in enumerate(zip(data, ratings, strict=True), start=1):
            if self.target != "tags":
                label = rated_label(
                    dict(zip(_RATINGS, rating, strict=True)), self.target, self.threshold
                )
            elif not (label := tag_of.get(clip, "")):
                continue
            eeg = signal[: len(CHANNELS)]
            yield Trial(
                eeg[:, _BASELINE:],
                _SFREQ,
                CHANNELS,
                label,
                subject,
                session="1",
                trial=str(clip),
                stimulus=str(clip),
                source=str(path),
                baseline=eeg[:, :_BASELINE],
                passband=(4, 45),
            )
