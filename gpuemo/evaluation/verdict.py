"""A run's result in plain words."""

from collections.abc import Iterable

from gpuemo.core.typing import Json
from gpuemo.evaluation.controls import REGIONS, SURROGATE

BASELINE_NAMES = {
    "majority": "the majority class",
    "stimulus": "a guess from the clip alone",
    "de": "band entropy",
    "covariance": "band covariances",
}
_SUSPECTS = {"eyes": "the eyes", "muscle": "muscles"}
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
    """For an evaluation of any release: the first did not record all that is said here."""
    held_out = HELD_OUT.get(evaluation.get("held_out", ""))
    sentences = [f"The test was on {held_out}."] if held_out else []
    if seconds := evaluation.get("labelled_seconds"):
        sentences.append(f"The score is for people who first gave {seconds:.0f} s of labelled EEG.")
    if evaluation["leaks"]:
        sentences.append(
            "Every protocol in this run leaks, so its scores do not show how well new recordings "
            "would be recognised. " + _remedy(evaluation)
        )
        return " ".join(sentences)
    trial, above_chance = evaluation["trial"], is_above_chance(evaluation)
    low, high = trial["intervals"]["balanced_accuracy"]
    unchecked = [one["message"] for one in evaluation.get("not_checked", ())]
    sentences += [
        *unchecked,
        f"{'If that hides no leak' if unchecked else 'Without leaks'}, {method} has a balanced "
        f"accuracy of {percent(trial['balanced_accuracy'])} per trial (95 % interval "
        f"{100 * low:.0f}–{100 * high:.0f} %), where chance is {percent(trial['chance'])}.",
    ]
    if evaluation.get("too_small"):
        sentences.append(
            "That is not clearly above chance, and no score could be: this design is too small for "
            "any claim. It needs more people, trials or clips."
        )
        return " ".join(sentences)
    if not above_chance and low > trial["chance"]:
        sentences.append(
            "That is not clearly above chance, as telling the people apart could explain it."
        )
    elif not above_chance:
        sentences.append("That is not clearly above chance.")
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
    for name, control in evaluation.get("controls", {}).items():
        sentences.append(_of_control(name, control, above_chance))
    return " ".join(sentences)


def _of_control(name: str, control: Json, above_chance: bool) -> str:
    """One sentence, which claims only what the paired interval and the control's own show."""
    if "note" in control:
        return f"There is no {name} control: {control['note']}."
    least, most = (100 * edge for edge in control["lead_interval"])
    score = percent(control["trial"]["balanced_accuracy"])
    if name == SURROGATE:
        opening = f"On surrogates, which keep only the spectra, it has {score}"
        if least > 0 and above_chance:
            return (
                f"{opening}, a loss of {least:.0f} to {most:.0f} points, so it uses more than the "
                "spectra: nonlinear structure, or changes within a window."
            )
        if most < 0 and control["above_chance"]:
            return f"{opening}, which is better by {-most:.0f} to {-least:.0f} points."
        if not above_chance:
            return f"{opening}, but there is no clear effect that they could have removed."
        return (
            f"{opening}: no clear loss, so nothing nonlinear was seen to matter, though a loss of "
            f"up to {max(most, 1):.0f} points is possible."
        )
    count, (low, high) = len(control["sites"]), control["band"]
    opening = (
        f"At {low:g}–{high:g} Hz, a plain model of {count} site{'s' * (count > 1)} "
        f"{REGIONS[name].place} has {score}"
    )
    if not control["above_chance"]:
        upper = 100 * control["trial"]["intervals"]["balanced_accuracy"][1]
        return (
            f"{opening}, which is not clearly above chance, though it may be up to {upper:.0f} %."
        )
    if not above_chance:
        return f"{opening}, which is above chance even where the method is not clearly so."
    is_less = least > 0
    relation = f"but {least:.0f} to {most:.0f} points lower" if is_less else "and not clearly lower"
    if name not in _SUSPECTS:
        return f"{opening}, above chance {relation}, where eyes and muscles are weakest."
    return (
        f"{opening}, above chance {relation}, so {_SUSPECTS[name]} may give "
        f"{'part' if is_less else 'much'} of the score, though those sites carry brain signal too."
    )


def audit_in_a_word(evaluation: Json) -> str:
    if evaluation["leaks"]:
        return "LEAKS"
    return "not checked" if evaluation.get("not_checked") else "none"


def _remedy(evaluation: Json) -> str:
    if evaluation.get("held_out", "windows") == "windows":
        return "Add one that holds out whole trials or people."
    return " ".join(leak["message"] for leak in evaluation["leaks"])


def _joined(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
