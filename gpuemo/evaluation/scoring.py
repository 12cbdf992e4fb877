"""How a protocol's predictions are scored, which follows from who is on each side of its folds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gpuemo.core.errors import listing, notify
from gpuemo.core.typing import Array, Json
from gpuemo.data.rows import ROW_COLUMNS, codes, natural_sorted
from gpuemo.evaluation.baselines import shares_clips
from gpuemo.evaluation.metrics import ENOUGH_PEOPLE, Scores, per_trial, probability_columns
from gpuemo.evaluation.splitting import Fold
from gpuemo.pipeline.fitting import Fit

#: A trial that tests one fold trains the others, so their luck is shared, and a score varies more
#: than independent trials would: by 1 + 2/π for a linear classifier on noise.
DEPENDENCE = 1 + 2 / np.pi


@dataclass(frozen=True)
class Scoring:
    classes: Sequence[str]
    #: The columns whose groups are each scored by themselves; none to pool all rows.
    within: Sequence[str]
    #: Whether a test person also has training rows.
    knows_people: bool
    dependence: float
    #: Whether a test person is centred on their own test rows.
    centres_on_test: bool = False
    #: Whether clips that several people met are held out.
    new_clips: bool = False

    @classmethod
    def of(cls, rows: pd.DataFrame, folds: Sequence[Fold], *, centred: bool = False) -> "Scoring":
        """A model that has met a person can score by that person's share of each class.

        Scoring each person by themselves takes that gain away.
        """
        people, sessions = codes(rows, ["subject"]), codes(rows, ["subject", "session"])
        is_known = np.concatenate([np.isin(people[one.test], people[one.train]) for one in folds])
        knows, clips = bool(is_known.any()), codes(rows, ["stimulus"])
        is_seen = any(np.isin(clips[fold.test], clips[fold.train]).any() for fold in folds)
        by_session = all(np.ptp(sessions[np.r_[fold.train, fold.test]]) == 0 for fold in folds)
        within = ["subject", "session"] if by_session else ["subject"]
        tested = rows.iloc[np.concatenate([fold.test for fold in folds])]
        is_possible = tested.groupby(within).label.nunique().max() > 1
        is_crossed = len({fold.unit for fold in folds}) < len(folds)
        classes = natural_sorted(rows.label.unique())
        return cls(
            classes,
            within if knows and is_possible else [],
            knows,
            DEPENDENCE if is_crossed else 1.0,
            centres_on_test=centred and not is_known.all(),
            new_clips=not is_seen and shares_clips(rows),
        )

    def table(
        self, rows: pd.DataFrame, folds: Sequence[Fold | Fit], probabilities: Iterable[Array]
    ) -> pd.DataFrame:
        """The predictions, from each fold's probabilities."""
        joined, sizes = np.concatenate(list(probabilities)), [len(fold.test) for fold in folds]
        tested = rows.iloc[np.concatenate([fold.test for fold in folds])]
        return pd.DataFrame(
            {
                "repeat": np.repeat([fold.repeat for fold in folds], sizes),
                "fold": np.repeat(np.arange(len(folds)), sizes),
                **{name: tested[name].array for name in (*ROW_COLUMNS, "channel", "label")},
                "predicted": np.array(self.classes)[joined.argmax(axis=1)],
                **dict(zip(probability_columns(self.classes), joined.T, strict=True)),
            }
        )

    def scorable(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """By themselves, a person with one class would score 100 % for a model that knows them."""
        if not self.within:
            return predictions
        n_classes = predictions.groupby(list(self.within)).label.transform("nunique")
        return predictions[n_classes > 1] if n_classes.max() > 1 else predictions

    def scores(self, predictions: pd.DataFrame, level: str) -> Scores:
        table = self.scorable(predictions)
        table = per_trial(table, self.classes) if level == "trial" else table
        return Scores(
            table,
            self.classes,
            self.within,
            self.dependence,
            centred=self.centres_on_test,
            new_clips=self.new_clips,
        )

    def is_above_chance(self, scores: Scores) -> bool:
        """Pooled rows need enough unseen people to tell their states from who they are."""
        is_safe = self.within or (not self.knows_people and scores.n_people >= ENOUGH_PEOPLE)
        least = scores.chance + (0 if is_safe else scores.gain_from_knowing_people())
        return bool(scores.interval()[0] > least) and not scores.is_too_small

    def results(self, predictions: pd.DataFrame, **rivals: Mapping[str, pd.DataFrame]) -> Json:
        """The scores in results.json. Each keyword is a set of other predictions on those rows."""
        scorable, trial = self.scorable(predictions), self.scores(predictions, "trial")
        if left_out := natural_sorted(set(predictions.subject) - set(scorable.subject)):
            notify(f"Subject {listing(left_out, 12)} has one class to test on, so has no score.")
        levels = {"window": scorable, "trial": per_trial(scorable, self.classes)}
        people = {level: dict(list(table.groupby("subject"))) for level, table in levels.items()}
        return {
            "scored_within": list(self.within),
            "above_chance": self.is_above_chance(trial),
            "too_small": trial.is_too_small,
            "window": self.scores(predictions, "window").details(),
            "trial": trial.details(),
            **{
                kind: {name: self._rival(table, trial) for name, table in tables.items()}
                for kind, tables in rivals.items()
            },
            "subjects": {
                subject: {
                    level: Scores(tables[subject], self.classes, self.within).summary()
                    for level, tables in people.items()
                }
                for subject in natural_sorted(people["trial"])
            },
        }

    def against(self, method: Scores, rival: Scores) -> Json:
        """What the verdict needs to know of a rival."""
        return {
            "above_chance": self.is_above_chance(rival),
            "lead_interval": method.lead_over(rival),
        }

    def control(self, predictions: pd.DataFrame, method: pd.DataFrame) -> Json:
        """Its scores, and by how much the method's own predictions lead it per trial."""
        own, trial = (self.scores(one, "trial") for one in (method, predictions))
        return {
            "window": self.scores(predictions, "window").details(),
            "trial": trial.details(),
            "lead": own.values()["balanced_accuracy"] - trial.values()["balanced_accuracy"],
        } | self.against(own, trial)

    def _rival(self, predictions: pd.DataFrame, method: Scores) -> Json:
        window, trial = (self.scores(predictions, level) for level in ("window", "trial"))
        return {"window": window.values(), "trial": trial.values()} | self.against(method, trial)
