"""A shorthand for users' methods, which pairs their settings with an estimator's by name."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any, ClassVar, NamedTuple, TypeVar

from gpuemo.core.declaring import declared, setting, takes
from gpuemo.estimators.base import Estimator
from gpuemo.methods._context import Context

Built = TypeVar("Built", bound=Estimator)

#: The estimators' parameters that the run decides, by their names in `Context`.
_FROM_CONTEXT = {
    "sfreq": "sfreq",
    "channels": "channels",
    "backend": "backend",
    "random_state": "seed",
}


class Offer(NamedTuple):
    """An estimator's settings that a method takes as its own, by the method's names for them."""

    estimator: type
    names: Mapping[str, str]


@takes(
    estimator="One of gpuemo's estimator classes.",
    names="The settings to take; by default all that the run does not decide.",
    renamed="Settings to take under another name, as `own_name='its_name'`.",
)
def offer(estimator: type, *names: str, **renamed: str) -> Offer:
    """Let a method take an estimator's settings as its own, with their defaults and meanings.

    Returns
    -------
    Offer
        For the `offers` of a `Method` subclass.

    Examples
    --------
    >>> from gpuemo.features import RQA
    >>> offer(RQA, "delay", states="dimension").names
    {'delay': 'delay', 'states': 'dimension'}
    """
    if not (names or renamed):
        names = tuple(name for name in declared(estimator) if name not in _FROM_CONTEXT)
    return Offer(estimator, dict(zip(names, names, strict=True)) | renamed)


class Offering:
    _offers: ClassVar[Sequence[Offer]] = ()

    def __init_subclass__(cls, offers: Sequence[Offer] = ()) -> None:
        """A class may annotate an offered setting in order to use it, and give another default."""
        cls._offers, annotations = (*cls._offers, *offers), {}
        for estimator, names in offers:
            for name, theirs in names.items():
                annotations[name], default, meaning = declared(estimator)[theirs]
                if not hasattr(own := vars(cls).get(name, MISSING), "metadata"):
                    setattr(cls, name, setting(default if own is MISSING else own, meaning))
        cls.__annotations__ = annotations | inspect.get_annotations(cls)

    def _make(self, cls: type[Built], context: Context, **given: Any) -> Built:
        """An estimator with the run's parameters, and with those that this method offers of it.

        If it offers none, the method's settings of the same names are used.
        """
        same_names = {field.name: field.name for field in fields(self)}  # type: ignore[arg-type]
        names = next((one.names for one in self._offers if one.estimator is cls), same_names)
        known = {theirs: getattr(self, own) for own, theirs in names.items()}
        known |= {theirs: getattr(context, own) for theirs, own in _FROM_CONTEXT.items()}
        return cls(**{name: known[name] for name in cls().get_params() if name in known} | given)
