"""The one rule that turns self-ratings into classes."""

import math
from collections.abc import Mapping

from gpuemo.core.errors import GpuemoError, check_choice

THRESHOLD = "A rating above this is `high`, and any other `low`."


def rated_label(ratings: Mapping[str, float], target: str, threshold: float) -> str:
    """`high` for a rating above the threshold and otherwise `low`; `quadrants` gives `HVLA` etc."""
    check_choice("dataset.target", target, [*ratings, "quadrants"])
    if target == "quadrants":
        valence, arousal = (
            rated_label(ratings, name, threshold) for name in ("valence", "arousal")
        )
        return f"{valence[0]}V{arousal[0]}A".upper()
    if not math.isfinite(ratings[target]):
        raise GpuemoError(f"A {target} rating is {ratings[target]}, so its trial has no class.")
    return "high" if ratings[target] > threshold else "low"
