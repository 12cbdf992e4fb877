"""Bring a file's numbers to microvolts, and question a size that EEG cannot have."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from gpuemo.backend.arrays import needs_checking
from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.typing import Array

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
# The last three are a micro sign in UTF-8 and in Shift JIS, as Latin-1 shows them, and a lost one.
_MICRO = re.compile("[µμ]|^(âµ|î¼|\x83ê|\\?)")
#: In µV, for the median channel: a deviation under the first cannot be EEG, and one under the
#: second hardly; nor can steps between samples of more than the third.
_TOO_SMALL, _SMALL, _TOO_LARGE = 0.1, 0.5, 3000
_SAMPLES_JUDGED, _SIGNALS_JUDGED = 20_000, 8


def factor_of(unit: str) -> float | None:
    """How many microvolts a unit is, however it is spelt; None if it is no voltage."""
    spelt = _MICRO.sub("u", re.sub(r"[\s_()\[\]-]", "", unit.lower()))
    match = re.fullmatch(r"(\w*?)v(?:olts?)?", spelt)
    return _PREFIXES.get(match[1]) if match else None


def factor_given(unit: object) -> float:
    """`factor_of` a unit that the user named."""
    if (factor := factor_of(str(unit))) is None:
        raise GpuemoError(f"unit must be one of V, mV, uV, nV; got {unit!r}.")
    return factor


def in_microvolts(data: Array, stated: Sequence[str], unit: str | None, source: str) -> Array:
    """`data` is changed. It holds the file's numbers, in the units `stated` for its channels."""
    if ((factors := factors_for(data, stated, unit, source)) != 1).any():
        data *= factors[:, None]
    return data


def factors_for(data: Array, stated: Sequence[str], unit: str | None, source: str) -> Array:
    """How many microvolts each channel's numbers are. The user's `unit` overrules those stated."""
    known = [factor_of(name) for name in stated]
    factors = np.array([factor or 1.0 for factor in known])
    spreads, steps = _sizes(data)

    def fault(factors: Array) -> str | None:
        return _fault(spreads * factors, steps * factors)

    if unit is not None:
        given = factor_given(unit)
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
    return factors


def question(signals: Iterable[Array], source: str) -> None:
    """A note if signals `(channels, samples)` from Python cannot be EEG in microvolts."""
    if not needs_checking():
        return
    sizes = [_sizes(np.asarray(one, float)) for one in islice(signals, _SIGNALS_JUDGED)]
    if sizes and (problem := _fault(*map(np.concatenate, zip(*sizes, strict=True)))):
        notify(
            f"{source} {problem}. Its unit may be wrong: arrays and Trials are in microvolts, and "
            "MNE's objects in volts, so multiply get_data() by 1e6."
        )


def question_odd_channels(data: Array, names: Sequence[str], source: str) -> None:
    """A table may give one electrode twice, in two units."""
    spreads = _sizes(data)[0]
    is_odd = (spreads > 0) & (spreads < 1e-2 * _TOO_SMALL) & (spreads.max() >= _SMALL)
    if is_odd.any():
        notify(
            f"In {source}, {listing(np.array(names)[is_odd])} varies too little to be microvolts, "
            "unlike the other channels. Name the channels to use, or give its unit in the header."
        )


def _fault(spreads: Array, steps: Array) -> str | None:
    if not (is_live := spreads > 0).any():
        return None
    spread, step = np.median(spreads[is_live]), np.median(steps[is_live])
    if spread < _SMALL or step > _TOO_LARGE:
        return f"varies by {spread:.2g} µV, too {'little' if spread < _SMALL else 'much'} for EEG"
    return None


def _sizes(data: Array) -> tuple[Array, Array]:
    """Each channel's deviation, and that of its steps, which a drifting offset leaves alone."""
    start = max(0, (data.shape[1] - _SAMPLES_JUDGED) // 2)
    sample = data[:, start : start + _SAMPLES_JUDGED]
    if not np.isfinite(sample.sum()):
        sample = sample[:, np.isfinite(sample).all(axis=0)]
    if sample.shape[1] < 2:
        return np.zeros(len(data)), np.zeros(len(data))
    return (sample - sample[:, :1]).std(axis=1), np.diff(sample).std(axis=1)
