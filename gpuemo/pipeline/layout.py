"""Which windows a run has, and which of them are dropped or set aside."""

import numpy as np
import pandas as pd

from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.typing import Array
from gpuemo.data import Corpus, Preprocessing
from gpuemo.data.identities import in_recording_order, is_numbered
from gpuemo.data.rows import trial_codes
from gpuemo.data.trial import TEXT_FIELDS
from gpuemo.data.windows import Windows

MAX_ROWS = 20_000_000


def lay_out(
    corpus: Corpus, preprocess: Preprocessing, windows: Windows, lengths: Array
) -> pd.DataFrame:
    table, sfreq = corpus.table, float(preprocess.sfreq or corpus.sfreq)
    spans = [windows.spans(length) if length else np.empty((0, 2), int) for length in lengths]
    counts = np.array([len(own) for own in spans])
    if not counts.any():
        raise GpuemoError(
            f"method.window={(windows.length or 0) / sfreq:g} s is longer than every trial; "
            f"the longest has {lengths.max() / sfreq:g} s."
        )
    if counts.sum() > MAX_ROWS:
        raise GpuemoError(f"There would be {counts.sum():,} windows; the limit is {MAX_ROWS:,}.")
    if not counts.all():
        short = titles(table[counts == 0])
        notify(f"Left out stretches that are too short for a window, in {short}.")
    stretch = np.repeat(table.index, counts)
    onsets = table.onset + [preprocess.time_shift(*own) for own in sizes(corpus)]
    start, stop = onsets.to_numpy()[stretch] + np.concatenate(spans).T / sfreq
    window = np.concatenate([np.arange(count) for count in counts])
    rows = table.loc[stretch, [*TEXT_FIELDS, "signal"]].reset_index(drop=True)
    return rows.assign(channel="", start=start, stop=stop, stretch=stretch, window=window)


def without_artefacts(
    corpus: Corpus, preprocess: Preprocessing, windows: Windows, rows: pd.DataFrame
) -> pd.DataFrame:
    if not (preprocess.reject or preprocess.flat):
        return rows
    trials = corpus.trials(rows.stretch.unique())
    spoilt = np.concatenate(
        [preprocess.spoilt(windows.cut(preprocess.apply(trial).data)) for _, trial in trials]
    )
    counts = pd.Series(spoilt).groupby(rows.label).agg(["sum", "size"])
    dropped = listing((f"{n} of {size} {label}" for label, n, size in counts.itertuples()), 20)
    if (counts["sum"] == counts["size"]).any():
        raise GpuemoError(
            f"preprocess.reject and preprocess.flat would drop {dropped} windows, and so a whole "
            "class. They are in µV, peak to peak; gpuemo inspect lists flat channels."
        )
    notify(f"Dropped {dropped} windows as artefacts.")
    return rows[~spoilt].reset_index(drop=True)


def set_aside(rows: pd.DataFrame, seconds: float | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows to train and test on, and each person's first session or first seconds."""
    calibrates, is_left = np.zeros((2, len(rows)), bool)
    for subject, own in in_recording_order(rows).groupby("subject", sort=False):
        if len(sessions := own.session.unique().tolist()) > 1 and not is_numbered(sessions):
            notify(
                f"The sessions were taken in the order {listing(sessions)}; the first calibrates."
            )
        if seconds is None:
            early = own.session == sessions[0]
            late = ~early
        else:
            stretches = own.groupby("stretch", sort=False)
            spans = stretches.stop.max() - stretches.start.min()
            shift = own.stretch.map(spans.cumsum() - spans) - stretches.start.transform("min")
            early, late = own.stop + shift <= seconds + 1e-6, own.start + shift >= seconds - 1e-6
        if seconds is None and not late.any():
            raise GpuemoError(
                f"normalize=calibration sets each person's first session aside, and subject "
                f"{subject} has no other. Give calibration_seconds to set a length of time aside."
            )
        if early.sum() < 2 or not late.any():
            raise GpuemoError(
                f"Calibration needs two windows or more, and must leave some to score. Subject "
                f"{subject} would have {early.sum()} and {late.sum()}; change calibration_seconds "
                "or method.window."
            )
        calibrates[own.index], is_left[own.index] = early, late
    return rows[is_left].reset_index(drop=True), rows[calibrates].reset_index(drop=True)


def without_trials_of(calibration: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """A classifier that was given the start of a trial, with its label, would know the rest."""
    trials = trial_codes(pd.concat([calibration, rows]))
    is_begun = np.isin(trials[len(calibration) :], trials[: len(calibration)])
    if spent := set(rows.subject) - set(rows.subject[~is_begun]):
        raise GpuemoError(
            f"The labelled calibration of subject {listing(sorted(spent))} reaches into their last "
            "trial, which leaves none to score. Lower calibration_seconds."
        )
    if is_begun.any():
        notify(f"Left out the other {is_begun.sum()} windows of trials that calibrate with labels.")
    return rows[~is_begun].reset_index(drop=True)


def sizes(corpus: Corpus) -> list[tuple[int, int, float]]:
    return list(corpus.table[["n_samples", "n_baseline", "sfreq"]].itertuples(index=False))


def titles(stretches: pd.DataFrame) -> str:
    names = "trial " + stretches.trial + " of subject " + stretches.subject
    return listing(dict.fromkeys(names), 4)
