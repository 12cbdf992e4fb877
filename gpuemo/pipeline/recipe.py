"""Everything that decides a model, apart from its data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from sklearn.base import clone

from gpuemo.backend.devices import resolve
from gpuemo.core.errors import GpuemoError, check_choice, check_integer, check_positive
from gpuemo.core.settings import build, build_named, describe
from gpuemo.core.typing import Json
from gpuemo.data import Preprocessing
from gpuemo.methods import METHODS, Method
from gpuemo.models import CLASSIFIERS, Classifier

#: A name, or a mapping with a `name` and settings.
Spec = str | Mapping[str, Any]
Normalize = Literal["subject", "calibration"] | None

#: These decide which windows there are, so all members of a fusion share them.
_SHARED = ("window", "step", "sfreq", "baseline", "crop", "reject", "flat")
#: A config that the first release saved has exactly these steps.
_FIRST_STEPS = set("baseline sfreq bandpass notch interpolate reference remove_blinks crop".split())


@dataclass(frozen=True, eq=False)
class Recipe:
    method: Method
    classifier: Classifier
    preprocess: Preprocessing
    normalize: Normalize
    seed: int
    backend: str
    calibration_seconds: float | None = None
    #: For a method that combines others: theirs, by title.
    members: dict[str, "Recipe"] = field(default_factory=dict)

    @classmethod
    def build(
        cls,
        method: Method | Spec,
        classifier: Classifier | Spec | None = None,
        preprocess: Preprocessing | Mapping[str, Any] | None = None,
        normalize: Normalize = None,
        seed: int = 0,
        backend: str = "auto",
        calibration_seconds: float | None = None,
    ) -> "Recipe":
        """A classifier that is None, or a mapping without a name, is the method's own."""
        backend, seed = resolve(backend), check_integer("seed", seed, 0, 2**31 - 1)
        check_choice("normalize", normalize, (None, "subject", "calibration"))
        if calibration_seconds is not None:
            check_positive("calibration_seconds", calibration_seconds)
            if normalize != "calibration":
                raise GpuemoError("calibration_seconds applies only to normalize=calibration.")
        method = method if isinstance(method, Method) else build_named(METHODS, method, "method")
        preprocess = build_preprocessing(_as_it_was_run(method, preprocess))
        chosen = _classifier(method, classifier, seed, backend)
        recipe = cls(method, chosen, preprocess, normalize, seed, backend, calibration_seconds)
        for spec in method.member_specs():
            own = dict(spec) if isinstance(spec, Mapping) else {"name": spec}
            steps, own_classifier = own.pop("preprocess", None), own.pop("classifier", classifier)
            title = own.pop("title", None) or str(own.get("name"))
            if taken := [key for key in _SHARED if key in own or key in (steps or ())]:
                raise GpuemoError(f"Members share their windows, so set {taken[0]} for the run.")
            steps = build_preprocessing(steps).over(preprocess)
            member = cls.build(own, own_classifier, steps, normalize, seed, backend)
            if member.members:
                raise GpuemoError(f"{title} cannot be a member of {method.name}.")
            title += f"_{len(recipe.members) + 1}" * (title in recipe.members)
            recipe.members[title] = replace(member, calibration_seconds=calibration_seconds)
        return recipe

    def with_method(self, method: str, preprocess: Preprocessing) -> "Recipe":
        """The same run, with another method and its own classifier."""
        return Recipe.build(
            method,
            None,
            preprocess,
            self.normalize,
            self.seed,
            self.backend,
            self.calibration_seconds,
        )

    def for_new_recordings(self, sfreq: float) -> "Recipe":
        """Cropping chose which part of a training trial to use; a new recording is used whole."""
        if self.method.windows(sfreq).length is None:
            return self
        return replace(self, preprocess=replace(self.preprocess, crop=None))

    def describe(self) -> Json:
        """Keywords for `build`."""
        method, classifier = describe(self.method), describe(self.classifier)
        del classifier["random_state"], classifier["backend"]
        if self.members:
            classifier = {"name": None}
            method["members"] = [one._as_member(title) for title, one in self.members.items()]
        return {
            "method": method,
            "classifier": classifier,
            "preprocess": describe(self.preprocess),
            "normalize": self.normalize,
            "calibration_seconds": self.calibration_seconds,
            "seed": self.seed,
            "backend": self.backend,
        }

    def _as_member(self, title: str) -> Json:
        whole = self.describe()
        method, steps = (
            {key: value for key, value in whole[part].items() if key not in _SHARED}
            for part in ("method", "preprocess")
        )
        return method | {"title": title, "classifier": whole["classifier"], "preprocess": steps}


def build_preprocessing(given: Preprocessing | Mapping[str, Any] | None) -> Preprocessing:
    if isinstance(given, Preprocessing):
        return given
    return build(Preprocessing, given or {}, "preprocess")


def _as_it_was_run(method: Method, steps: Any) -> Any:
    """In the first release, rfw_4dcrnn had no reference of its own for None to stand for."""
    is_first = isinstance(steps, Mapping) and steps.keys() == _FIRST_STEPS
    if is_first and method.name == "rfw_4dcrnn" and steps["reference"] is None:
        return {**steps, "reference": False}
    return steps


def _classifier(
    method: Method, given: Classifier | Spec | None, seed: int, backend: str
) -> Classifier:
    if given is None or (isinstance(given, Mapping) and not given.get("name")):
        own = describe(method.default_classifier())
        given = own | dict(given or {}) | {"name": own["name"]}
    chosen = build_named(CLASSIFIERS, given, "classifier")
    if chosen.random_state not in (0, seed) or chosen.backend not in ("auto", backend):
        raise GpuemoError("Set seed and backend for the whole run, not on the classifier.")
    if getattr(chosen, "tree_method", "") == "gpu_hist" and backend != "cuda":
        resolve("cuda")
    return clone(chosen).set_params(random_state=seed, backend=backend)
