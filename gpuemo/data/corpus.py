"""A data set after one reading: what it holds, and as many of its signals as fit in memory."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
import pandas as pd
import xxhash

from gpuemo.backend import memory
from gpuemo.backend.threads import each
from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.progress import track
from gpuemo.core.typing import Array, Json
from gpuemo.data.artifacts import clipped_channels, flat_channels
from gpuemo.data.copies import Clocks, shared_clocks
from gpuemo.data.datasets import Dataset
from gpuemo.data.sketch import Sketch
from gpuemo.data.trial import TEXT_FIELDS, Trial


class Corpus:
    """A data set that has been read and checked.

    People who do not fit in memory are read again when they are needed, one at a time.

    Parameters
    ----------
    dataset : Dataset
        What to read.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each stretch. `trials` gives their signals.
    channels : tuple of str
        Those that all files share.
    sfreq : float
        The lowest of the files' rates, in Hz.

    Examples
    --------
    >>> from gpuemo.data import DATASETS
    >>> Corpus(DATASETS["synthetic"](n_subjects=2)).table.subject.unique().tolist()
    ['01', '02']
    """

    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset
        self._held: dict[str, list[Trial]] = {}
        subjects, room, surveys = dataset.chosen_subjects(), memory.resident_budget(), []
        for subject in track(subjects, len(subjects), "read"):
            trials = dataset.load(subject)
            surveys += [own | {"position": i} for i, own in enumerate(each(_survey, trials))]
            size = sum(trial.data.nbytes for trial in trials)
            # To hold a small share of a large data set would cost memory, and save little time.
            room -= size if self._held or size * len(subjects) <= 2 * room else room + 1
            if room >= 0 or len(subjects) == 1:
                self._held[subject] = trials
            del trials
        self.table = pd.DataFrame(surveys)
        dataset.check_classes(set(self.table.get("label", ())))
        self.channels = self._shared_channels()
        self.sfreq = float(self.table.sfreq.min())
        self.passband = next((band for band in self.table.passband if band), None)

    def trials(self, indices: Iterable[int]) -> Iterator[tuple[int, Trial]]:
        """The stretches in these rows of `table`, grouped by subject."""
        chosen = self.table[["subject", "position", "signal"]].loc[list(indices)]
        for subject, stretches in chosen.groupby("subject", sort=False):
            loaded = self._held.get(subject) or self.dataset.load(subject)
            for index, _, position, signal in stretches.itertuples():
                if subject not in self._held and (
                    position >= len(loaded) or _digest(loaded[position]) != signal
                ):
                    raise GpuemoError(f"The data of subject {subject} changed during the run.")
                yield index, loaded[position].with_channels(self.channels)
            del loaded

    def forget_signals(self) -> None:
        """Free their memory. Those that are needed later are read again."""
        self._held.clear()

    @cached_property
    def clocks(self) -> Clocks:
        """Which stretches hold the same EEG, as copies or by overlapping, and at what lag."""
        return shared_clocks(self.table.sketch.tolist())

    @cached_property
    def is_copy(self) -> Array:
        """Whether a stretch's EEG is also another person's, or listed again from its start."""
        table = self.table.assign(clock=self.clocks.number, moment=self.clocks.start.round(1))
        is_shared = table.groupby("clock").subject.transform("nunique") > 1
        return (is_shared | table.duplicated(["clock", "moment"], keep=False)).to_numpy()

    def _shared_channels(self) -> tuple[str, ...]:
        layouts = list(dict.fromkeys(self.table.channels))
        present = [{name.casefold() for name in layout} for layout in layouts]
        everywhere = set.intersection(*present)
        shared = tuple(name for name in layouts[0] if name.casefold() in everywhere)
        if not shared:
            raise GpuemoError(
                f"The files share no channel name: one has {listing(layouts[0])}, and another "
                f"{listing(layouts[-1])}."
            )
        partial = {
            name for layout in layouts for name in layout if name.casefold() not in everywhere
        }
        if partial:
            notify(f"Left out channels that only some files have: {listing(sorted(partial), 20)}.")
        return shared


def _digest(trial: Trial) -> str:
    digest = xxhash.xxh3_128(repr((trial.sfreq, trial.channels)).encode())
    for signal in (trial.data, trial.baseline):
        if signal is not None:
            digest.update(repr(signal.shape).encode())
            digest.update(signal.data)
    return digest.hexdigest()


def _survey(trial: Trial) -> Json:
    names, deviations = np.array(trial.channels), trial.data.std(axis=1)
    return {
        name: getattr(trial, name)
        for name in (*TEXT_FIELDS, "onset", "sfreq", "channels", "passband")
    } | {
        "n_samples": trial.data.shape[1],
        "n_baseline": trial.n_baseline,
        "signal": _digest(trial),
        "means": trial.data.mean(axis=1),
        "deviations": deviations,
        "sketch": Sketch.of(trial, deviations),
        "flat": names[flat_channels(trial.data)].tolist(),
        "clipped": names[clipped_channels(trial.data)].tolist(),
    }
