"""Scores and their intervals, from a table of predictions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import roc_auc_score

from gpuemo._typing import Array, Json
from gpuemo.backend.arrays import divide
from gpuemo.data.rows import TRIAL_KEY, codes, trial_codes

METRICS = ("accuracy", "balanced_accuracy", "macro_f1", "kappa", "auc")
N_RESAMPLES = 2000
_SUBJECTS_TO_RESAMPLE = 5
_TAILS = (0.025, 0.975)


def probability_columns(classes: Sequence[str]) -> list[str]:
    return [f"p_{label}" for label in classes]


def per_trial(predictions: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    """The mean probabilities of each trial, in each repeat."""
    trials = predictions.groupby(["repeat", *TRIAL_KEY, "label"], sort=False)
    return trials[probability_columns(classes)].mean().reset_index()


def from_confusion(matrices: Array) -> dict[str, Array]:
    """The first four `METRICS` of matrices `(..., true, predicted)`. Absent classes drop out."""
    truths, guesses = matrices.sum(axis=-1), matrices.sum(axis=-2)
    hits, total = np.diagonal(matrices, axis1=-2, axis2=-1), truths.sum(axis=-1)
    accuracy, by_chance = hits.sum(axis=-1) / total, (truths * guesses).sum(axis=-1) / total**2
    return {
        "accuracy": accuracy,
        "balanced_accuracy": divide(hits, truths).sum(axis=-1) / (truths > 0).sum(axis=-1),
        "macro_f1": divide(2 * hits, truths + guesses).sum(axis=-1)
        / (truths + guesses > 0).sum(axis=-1),
        "kappa": divide(accuracy - by_chance, np.asarray(1 - by_chance)),
    }


class Scores:
    """Of a table with `label`, the trial's key and a probability for each class."""

    def __init__(self, predictions: pd.DataFrame, classes: Sequence[str]) -> None:
        self._rows, self._classes = predictions, list(classes)
        self._probabilities = predictions[probability_columns(classes)].to_numpy()
        self._truth = pd.Index(classes).get_indexer(predictions.label)
        by_subject = predictions.subject.nunique() >= _SUBJECTS_TO_RESAMPLE
        self.resampled_unit = "subjects" if by_subject else "trials"
        units = codes(predictions, ["subject"]) if by_subject else trial_codes(predictions)
        self._by_unit = np.zeros((units.max() + 1, len(classes), len(classes)), int)
        np.add.at(self._by_unit, (units, self._truth, self._probabilities.argmax(axis=1)), 1)
        self.confusion = self._by_unit.sum(axis=0)

    def values(self) -> Json:
        areas = [area for area in self._areas() if area is not None]
        scores = {name: float(value) for name, value in from_confusion(self.confusion).items()}
        return scores | {"auc": float(np.mean(areas)) if areas else None}

    def summary(self) -> Json:
        counts = {"n": len(self._truth), "confusion": self.confusion.tolist()}
        return self.values() | counts | {"classes": self._one_vs_all()}

    def details(self) -> Json:
        per_class = (summary := self.summary())["classes"]
        return summary | {
            "chance": 1 / len(set(self._truth)),
            "intervals": self._intervals(),
            "resampled": self.resampled_unit,
            "one_vs_all_accuracy": float(np.mean([own["accuracy"] for own in per_class.values()])),
            "always_no_accuracy": float(
                np.mean([own["always_no_accuracy"] for own in per_class.values()])
            ),
        }

    def lead_over(self, other: "Scores") -> list[float]:
        """The 95 % interval of the difference in balanced accuracy, on the same resamples."""
        leads = self._resampled()["balanced_accuracy"] - other._resampled()["balanced_accuracy"]
        return np.quantile(leads, _TAILS).tolist()

    def _resampled(self) -> dict[str, Array]:
        """Whole subjects or trials are drawn, never windows, which are not independent."""
        n_units = len(self._by_unit)
        draws = np.random.default_rng(0).multinomial(
            n_units, np.full(n_units, 1 / n_units), N_RESAMPLES
        )
        return from_confusion(np.tensordot(draws.astype(float), self._by_unit, 1))

    def _intervals(self) -> dict[str, list[float]]:
        intervals = {
            name: np.quantile(values, _TAILS).tolist() for name, values in self._resampled().items()
        }
        # Ten right out of ten resample to [1, 1]. So widen to Wilson's interval over trials.
        n_trials, z = trial_codes(self._rows).max() + 1, stats.norm.ppf(_TAILS[1])
        for name in ("accuracy", "balanced_accuracy"):
            score, pull = from_confusion(self.confusion)[name], z**2 / n_trials
            reach = np.sqrt(pull * score * (1 - score) + pull**2 / 4)
            low, high = np.clip(
                (score + pull / 2 + np.array([-reach, reach])) / (1 + pull), 0, 1
            ).tolist()
            intervals[name] = [min(intervals[name][0], low), max(intervals[name][1], high)]
        return intervals

    def _areas(self) -> list[float | None]:
        """Under each class's ROC curve against the rest; None where either side is empty."""
        return [
            float(roc_auc_score(is_own, scores))
            if 0 < (is_own := self._truth == code).sum() < len(scores)
            else None
            for code, scores in enumerate(self._probabilities.T)
        ]

    def _one_vs_all(self) -> Json:
        total, hits = self.confusion.sum(), self.confusion.diagonal()
        truths, guesses = self.confusion.sum(axis=1), self.confusion.sum(axis=0)
        columns = {
            "n": truths.tolist(),
            "accuracy": (1 - (truths + guesses - 2 * hits) / total).tolist(),
            "always_no_accuracy": (1 - truths / total).tolist(),
            "precision": divide(hits, guesses).tolist(),
            "recall": divide(hits, truths).tolist(),
            "f1": divide(2 * hits, truths + guesses).tolist(),
            "auc": self._areas(),
        }
        return {
            label: {k: v[code] for k, v in columns.items()}
            for code, label in enumerate(self._classes)
        }
