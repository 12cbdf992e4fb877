"""Bring a file's numbers to microvolts, and question a size that EEG cannot have."""

import re
from collections.abc import Sequence

import numpy as np

from gpuemo.core.errors import GpuemoError, notify
from gpuemo.core.typing import Array

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
# The last three are a micro sign in UTF-8 and in Shift JIS, as Latin-1 shows them, and a lost one.
_MICRO = re.compile("[µμ]|^(âµ|î¼|\x83ê|\\?)")
#: In µV, for the median channel: a deviation under the first cannot be EEG, and one under the
#: second hardly; nor can steps between samples of more than the third.
_TOO_SMALL, _SMALL, _TOO_LARGE = 0.1, 0.5, 3000
_SAMPLES_JUDGED = 20_000


def factor_of(unit: str) -> float | None:
    """How many microvolts a unit is, however it is spelt; None if it is no voltage."""
    spelt = _MICRO.sub("u", re.sub(r"[\s_()\[\]-]", "", unit.lower()))
    match = re.fullmatch(r"(\w*?)v(?:olts?)?", spelt)
    return _PREFIXES.get(match[1]) if match else None


def in_microvolts(data: Array, stated: Sequence[str], unit: str | None, source: str) -> Array:
    """`data` is changed. It holds the file's numbers, in the units `stated` for its channels."""
    known = [factor_of(name) for name in stated]
    factors = np.array([factor or 1.0 for factor in known])
    spreads, steps = _sizes(data)

    def fault(factors: Array) -> str | None:
        if len(live := np.flatnonzero(spreads > 0)) == 0:
            return None
        spread, step = (np.median((own * factors)[live]) for own in (spreads, steps))
        if spread < _SMALL or step > _TOO_LARGE:
            return (
                f"varies by {spread:.2g} µV, too {'little' if spread < _SMALL else 'much'} for EEG"
            )
        return None

    if unit is not None:
        if (given := factor_of(str(unit))) is None:
            raise GpuemoError(f"unit must be one of V, mV, uV, nV; got {unit!r}.")
        theirs = next(
            (s for s, f in zip(stated, known, strict=True) if f not in (None, given)), None
        )
        # One unit may be meant for the text files of a manifest that also lists others.
        if theirs and fault(np.full(len(data), given)) and not fault(factors):
            notify(f"{source} was read in its own {theirs}, since in {unit} it could not be EEG.")
        else:
            factors[:] = given
            if theirs:
                notify(
                    f"{source} says that it is in {theirs}, and was read in {unit} as you asked."
                )
    elif not any(known) and spreads.any() and np.median(spreads[spreads > 0]) < _TOO_SMALL:
        raise GpuemoError(
            f"{source} varies by only {np.median(spreads[spreads > 0]):.2g}, too little for "
            "microvolts. Give its unit: V, mV or uV."
        )
    if problem := fault(factors):
        notify(
            f"{source} {problem}. Its unit may be wrong: give the unit of its numbers, such as uV."
        )
    if (factors != 1).any():
        data *= factors[:, None]
    return data


def _sizes(data: Array) -> tuple[Array, Array]:
    """Each channel's deviation, and that of its steps, which a drifting offset leaves alone."""
    start = max(0, (data.shape[1] - _SAMPLES_JUDGED) // 2)
    sample = data[:, start : start + _SAMPLES_JUDGED]
    if not np.isfinite(sample.sum()):
        sample = sample[:, np.isfinite(sample).all(axis=0)]
    if sample.shape[1] < 2:
        return np.zeros(len(data)), np.zeros(len(data))
    return (sample - sample[:, :1]).std(axis=1), np.diff(sample).std(axis=1)
