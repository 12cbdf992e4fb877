"""SEED, SEED-IV and SEED-V."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

import scipy

from gpuemo.core.declaring import settings
from gpuemo.core.errors import GpuemoError, listing
from gpuemo.data.channels import CAPS
from gpuemo.data.datasets.base import FilePerSubject
from gpuemo.data.readers import read_recording
from gpuemo.data.readers.files import reading
from gpuemo.data.trial import Trial

CHANNELS = CAPS["seed"]
_SIGNAL = re.compile(r".+_eeg(\d+)")

_SEED_CLASSES = {-1: "negative", 0: "neutral", 1: "positive"}
_SEED_LABELS = (1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1)
_IV_CLASSES = ("neutral", "sad", "fear", "happy")
_IV_LABELS = {
    "1": "123020010121112322330303",
    "2": "213002023323201121030131",
    "3": "122133311210233023002010",
}
_V_CLASSES = ("disgust", "fear", "sad", "neutral", "happy")
_V_LABELS = {"1": "413204132041320", "2": "213044032134120", "3": "213044032134120"}
_V_SECONDS = {
    "1": "30-102 132-228 287-524 555-742 773-920 982-1240 1271-1568 1628-1697 1730-1994 "
    "2025-2166 2227-2401 2435-2607 2667-2901 2932-3172 3204-3359",
    "2": "30-267 299-488 548-614 646-773 836-967 1000-1059 1091-1331 1392-1622 1657-1777 "
    "1809-1908 1966-2153 2186-2302 2333-2428 2490-2709 2741-2817",
    "3": "30-321 353-418 478-643 674-764 825-877 908-1147 1200-1284 1346-1418 1451-1679 "
    "1711-1996 2055-2275 2307-2425 2457-2664 2726-2857 2888-3066",
}


@settings
class _MatlabSessions(FilePerSubject):
    pattern = r"([^_]+)_(\d{8})\.mat"

    @cached_property
    def files(self) -> dict[str, list[Path]]:
        """The feature folders beside the signals use the same file names."""
        found = super().files
        samples = {path.parent: path for paths in found.values() for path in paths}
        with_signals = {folder for folder, path in samples.items() if _holds_signals(path)}
        if not with_signals:
            raise GpuemoError(f"{self.root} holds features, not signals. Expected {self.expected}.")
        kept = {
            name: [p for p in paths if p.parent in with_signals] for name, paths in found.items()
        }
        return {name: paths for name, paths in kept.items() if paths}

    def _session(
        self, path: Path, subject: str, session: str, labels: Sequence[str], clip_prefix: str = ""
    ) -> Iterator[Trial]:
        with reading(path):
            content = scipy.io.loadmat(path)
        signals = {
            int(m[1]): value for key, value in content.items() if (m := _SIGNAL.fullmatch(key))
        }
        if sorted(signals) != list(range(1, len(labels) + 1)):
            raise GpuemoError(
                f"{path} has trials {listing(sorted(signals), 24) or 'none'}; "
                f"{self.name} has 1 to {len(labels)}."
            )
        for number, label in enumerate(labels, start=1):
            yield Trial(
                signals.pop(number),
                200,
                CHANNELS,
                label,
                subject,
                session=session,
                trial=str(number),
                stimulus=f"{clip_prefix}{number}",
                source=str(path),
            )


@settings
class Seed(_MatlabSessions):
    """SEED: 15 people watch film clips of three emotions, in three sessions."""

    name = "seed"
    expected = "SEED's Preprocessed_EEG folder, with files such as 1_20131027.mat"

    def read(self, subject: str) -> Iterator[Trial]:
        paths = sorted(self.files[subject], key=lambda path: path.name)
        if len({path.name for path in paths}) < len(paths):
            raise GpuemoError(f"Subject {subject} is in {listing(paths)}. Choose one folder.")
        for session, path in enumerate(paths, start=1):
            codes = _SEED_LABELS
            if (label_file := path.with_name("label.mat")).exists():
                with reading(label_file):
                    codes = scipy.io.loadmat(label_file)["label"].ravel()
            yield from self._session(path, subject, str(session), [_SEED_CLASSES[c] for c in codes])


@settings
class SeedIV(_MatlabSessions):
    """SEED-IV: 15 people watch film clips of four emotions, in three sessions."""

    name = "seed_iv"
    expected = "SEED-IV's eeg_raw_data folder, with files such as 1/1_20160518.mat"

    def read(self, subject: str) -> Iterator[Trial]:
        for path in self.files[subject]:
            session = path.resolve().parent.name if path.parent == Path() else path.parent.name
            if session not in _IV_LABELS:
                raise GpuemoError(f"{path} must lie in its session's folder: 1, 2 or 3.")
            labels = [_IV_CLASSES[int(code)] for code in _IV_LABELS[session]]
            yield from self._session(path, subject, session, labels, f"{session}.")


@settings
class SeedV(FilePerSubject):
    """SEED-V's raw recordings: film clips of five emotions, in three sessions."""

    name = "seed_v"
    pattern = r"(\d+)_[123]_\d{8}\.cnt"
    expected = "SEED-V's EEG_raw folder, with files such as 1_1_20180804.cnt"

    def read(self, subject: str) -> Iterator[Trial]:
        for path in self.files[subject]:
            session = path.name.split("_")[1]  # dates are not always in session order
            recording = read_recording(path, channels=CHANNELS)
            clips = zip(_V_LABELS[session], _V_SECONDS[session].split(), strict=True)
            for number, (code, seconds) in enumerate(clips, start=1):
                start, stop = map(int, seconds.split("-"))
                yield from recording.cut(
                    start,
                    stop,
                    label=_V_CLASSES[int(code)],
                    subject=subject,
                    session=session,
                    trial=number,
                    stimulus=f"{session}.{number}",
                )


def _holds_signals(path: Path) -> bool:
    with reading(path):
        return any(_SIGNAL.fullmatch(name) for name, *_ in scipy.io.whosmat(path))
