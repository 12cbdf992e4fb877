"""A run's result in plain words."""

from gpuemo._typing import Json

BASELINE_NAMES = {
    "majority": "the majority class",
    "stimulus": "a guess from the clip alone",
    "de": "band entropy",
}


def percent(share: float | None) -> str:
    return "n/a" if share is None else f"{100 * share:.1f} %"


def with_interval(scores: Json, metric: str = "balanced_accuracy") -> str:
    low, high = scores["intervals"][metric]
    return f"{percent(scores[metric])} ({100 * low:.0f}–{100 * high:.0f})"


def is_above_chance(evaluation: Json) -> bool:
    trial = evaluation["trial"]
    return bool(trial["intervals"]["balanced_accuracy"][0] > trial["chance"])


def verdict(evaluation: Json, method: str) -> str:
    if evaluation["leaks"]:
        return (
            "Every protocol in this run leaks, so its scores do not show how well new recordings "
            "would be recognised. Add one that holds out whole trials or people."
        )
    trial = evaluation["trial"]
    low, high = trial["intervals"]["balanced_accuracy"]
    sentences = [
        f"Without leaks, {method} has a balanced accuracy of "
        f"{percent(trial['balanced_accuracy'])} per "
        f"trial (95 % interval {100 * low:.0f}–{100 * high:.0f} %), "
        f"where chance is {percent(trial['chance'])}."
    ]
    if not is_above_chance(evaluation):
        sentences.append("That is not clearly above chance.")
    leads = {
        name: baseline["lead_interval"]
        for name, baseline in evaluation["baselines"].items()
        if name != method
    }
    # The majority class is at chance, and the score's interval is more cautious than the lead's.
    beaten = [
        name
        for name, (least, _) in leads.items()
        if least > 0 and (name != "majority" or is_above_chance(evaluation))
    ]
    better = [name for name, (_, most) in leads.items() if most < 0]
    outcomes = {
        "It beats": beaten,
        "It is not clearly different from": [name for name in leads if name not in beaten + better],
        "It is worse than": better,
    }
    sentences += [
        f"{opening} {' and '.join(BASELINE_NAMES[name] for name in names)}."
        for opening, names in outcomes.items()
        if names
    ]
    return " ".join(sentences)
