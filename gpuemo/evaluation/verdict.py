"""A run's result in plain words."""

from collections.abc import Iterable

from gpuemo.core.typing import Json

BASELINE_NAMES = {
    "majority": "the majority class",
    "stimulus": "a guess from the clip alone",
    "de": "band entropy",
    "covariance": "band covariances",
}
#: What the test rows are to the model.
HELD_OUT = {
    "people_and_clips": "people whom the model never met, with clips that it never met",
    "people": "people whom the model never met",
    "sessions": "new sessions of the same people",
    "trials": "new trials of the same people",
    "windows": "other windows of the very trials that the model was trained on",
}


def percent(share: float | None) -> str:
    return "n/a" if share is None else f"{100 * share:.1f} %"


def with_interval(scores: Json, metric: str = "balanced_accuracy") -> str:
    low, high = scores["intervals"][metric]
    return f"{percent(scores[metric])} ({100 * low:.0f}–{100 * high:.0f})"


def is_above_chance(evaluation: Json) -> bool:
    trial = evaluation["trial"]
    by_interval = trial["intervals"]["balanced_accuracy"][0] > trial["chance"]
    return bool(evaluation.get("above_chance", by_interval))  # the first runs did not record it


def standing(above_chance: bool, rival: Json) -> int:
    """1 if the method beats this rival, -1 if it is worse, and 0 if that is not clear.

    The winner must be above chance. Cross-validation can push a guesser well below it, and to be
    less unlucky than another is no skill.
    """
    least, most = rival["lead_interval"]
    return int(least > 0 and above_chance) - int(most < 0 and rival.get("above_chance", True))


def verdict(evaluation: Json, method: str) -> str:
    tested_on = f"The test was on {HELD_OUT[evaluation['held_out']]}."
    if evaluation["leaks"]:
        return (
            f"{tested_on} Every protocol in this run leaks, so its scores do not show how well new "
            "recordings would be recognised. Add one that holds out whole trials or people."
        )
    trial, above_chance = evaluation["trial"], is_above_chance(evaluation)
    low, high = trial["intervals"]["balanced_accuracy"]
    sentences = [
        tested_on,
        f"Without leaks, {method} has a balanced accuracy of "
        f"{percent(trial['balanced_accuracy'])} per "
        f"trial (95 % interval {100 * low:.0f}–{100 * high:.0f} %), "
        f"where chance is {percent(trial['chance'])}.",
    ]
    if not above_chance:
        sentences.append(
            "That is not clearly above chance"
            + ", as telling the people apart could explain it" * (low > trial["chance"])
            + "."
        )
    elif trial.get("resampled") == "trials":
        sentences.append("With under five people, that speaks of these people only.")
    standings = {
        BASELINE_NAMES.get(name, name): standing(above_chance, baseline)
        for name, baseline in evaluation["baselines"].items()
    }
    openings = {1: "It beats", 0: "It is not clearly different from", -1: "It is worse than"}
    for wanted, opening in openings.items():
        if names := [name for name, found in standings.items() if found == wanted]:
            sentences.append(f"{opening} {_joined(names)}.")
    return " ".join(sentences)


def _joined(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
