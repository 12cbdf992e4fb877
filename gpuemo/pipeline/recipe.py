"""Everything that decides a model, apart from its data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from gpuemo.backend.devices import resolve
from gpuemo.core.describing import describe, title_of, unique
from gpuemo.core.errors import GpuemoError, check_choice, check_integer, check_positive, notify
from gpuemo.core.settings import build, build_named, changed
from gpuemo.core.typing import Json
from gpuemo.data import Preprocessing
from gpuemo.estimators.driving import fresh
from gpuemo.estimators.traits import check_classifier
from gpuemo.methods import METHODS, Method, OwnClassifier
from gpuemo.methods._own import as_method
from gpuemo.models import CLASSIFIERS, Classifier, TorchModule
from gpuemo.pipeline import migrations

#: A name, or a mapping with a `name` and settings.
Spec = str | Mapping[str, Any]
Normalize = Literal["subject", "calibration"] | None

#: These decide which windows there are, so a run's members and baselines share them.
_SHARED = ("window", "step", "sfreq", "baseline", "crop", "reject", "flat")


@dataclass(frozen=True, eq=False)
class Recipe:
    #: For reports alone: no key of the cache depends on it.
    title: str
    method: Method
    #: Unfitted, and the run's own copy.
    classifier: Any
    preprocess: Preprocessing
    normalize: Normalize
    seed: int
    backend: str
    calibration_seconds: float | None = None
    calibration_labels: bool = False
    #: For a method that only averages others: theirs.
    fused: tuple["Recipe", ...] = ()

    @classmethod
    def build(
        cls,
        method: Any,
        classifier: Any = None,
        preprocess: Preprocessing | Mapping[str, Any] | None = None,
        normalize: Normalize = None,
        seed: int = 0,
        backend: str = "auto",
        calibration_seconds: float | None = None,
        calibration_labels: bool = False,
    ) -> "Recipe":
        """A classifier that is None, or a mapping without a name, is the method's own."""
        backend, seed = resolve(backend), check_integer("seed", seed, 0, 2**31 - 1)
        check_choice("normalize", normalize, (None, "subject", "calibration"))
        if calibration_seconds is not None:
            check_positive("calibration_seconds", calibration_seconds)
            if normalize != "calibration":
                raise GpuemoError("calibration_seconds applies only to normalize=calibration.")
        check_choice("calibration_labels", calibration_labels, (False, True))
        if calibration_labels and normalize is None:
            raise GpuemoError("calibration_labels needs normalize=calibration.")
        title, method = _titled(method)
        steps = build_preprocessing(migrations.preprocessing(method, preprocess))
        chosen = _classifier(method, classifier, seed, backend)
        run = normalize, seed, backend, calibration_seconds, calibration_labels
        recipe = cls(title, method, chosen, steps, *run)
        fused: dict[str, Recipe] = {}
        for spec in method.member_specs():
            member = recipe.beside(spec, steps, classifier)
            if member.fused:
                raise GpuemoError(f"{member.title} cannot be a member of {title}.")
            name = unique(member.title, fused)
            fused[name] = replace(member, title=name)
        return replace(recipe, fused=tuple(fused.values()))

    @property
    def members(self) -> tuple["Recipe", ...]:
        """What is fitted. An ordinary method is its own only member."""
        return self.fused or (self,)

    def beside(self, spec: Any, preprocess: Preprocessing, classifier: Any = None) -> "Recipe":
        """Another method in the same run. A mapping may have its own classifier and steps."""
        own = dict(spec) if isinstance(spec, Mapping) else {}
        steps, chosen = (
            build_preprocessing(own.pop("preprocess", None)),
            own.pop("classifier", None),
        )
        title, method = _titled(own or spec)
        if taken := [key for key in _SHARED if own.get(key, getattr(steps, key, None)) is not None]:
            raise GpuemoError(
                f"Members and baselines share their windows, so set {taken[0]} for the run."
            )
        if method.window not in (None, self.method.window):
            notify(f"{title} runs on the windows of {self.title}, and not on its own.")
        if chosen is None and not isinstance(method, OwnClassifier):
            chosen = classifier
        run = (
            self.normalize,
            self.seed,
            self.backend,
            self.calibration_seconds,
            self.calibration_labels,
        )
        return replace(Recipe.build(method, chosen, steps.over(preprocess), *run), title=title)

    def for_new_recordings(self, sfreq: float) -> "Recipe":
        """Cropping chose which part of a training trial to use; a new recording is used whole."""
        if self.method.windows(sfreq).length is None:
            return self
        return replace(self, preprocess=replace(self.preprocess, crop=None))

    def describe(self) -> Json:
        """Keywords for `build`, as far as the method and the classifier are ours."""
        method, classifier = describe(self.method), describe(self.classifier)
        if isinstance(self.classifier, Classifier):
            del classifier["random_state"], classifier["backend"]
        if isinstance(self.method, OwnClassifier):  # its model is the classifier
            method["model"] = {"class": (method["model"] or {}).get("class")}
        if self.fused:
            classifier = {"name": None}
            method["members"] = [one.describe_beside() for one in self.fused]
        return {
            "method": method,
            "classifier": classifier,
            "preprocess": describe(self.preprocess),
            "normalize": self.normalize,
            "calibration_seconds": self.calibration_seconds,
            "calibration_labels": self.calibration_labels,
            "seed": self.seed,
            "backend": self.backend,
        }

    def describe_beside(self) -> Json:
        """A mapping for `beside`."""
        whole = self.describe()
        method, steps = (
            {key: value for key, value in whole[part].items() if key not in _SHARED}
            for part in ("method", "preprocess")
        )
        return method | {
            "title": self.title,
            "classifier": whole["classifier"],
            "preprocess": steps,
        }


def build_preprocessing(given: Preprocessing | Mapping[str, Any] | None) -> Preprocessing:
    if isinstance(given, Preprocessing):
        return given
    return build(Preprocessing, given or {}, "preprocess")


def _titled(spec: Any) -> tuple[str, Method]:
    """From a name, an object, or a mapping with a `name` or a `model`, settings and a `title`."""
    values = dict(spec) if isinstance(spec, Mapping) else {}
    title = values.pop("title", None)
    if isinstance(model := values.get("model"), Mapping):
        raise GpuemoError(f"This method only describes {values['name']}. Give the object itself.")
    if model is not None:
        del values["model"]
        given = {key: value for key, value in values.items() if value is not None}
        method = changed(as_method(model), given, "method")
    elif isinstance(spec, str | Mapping):
        method = build_named(METHODS, spec if isinstance(spec, str) else values, "method")
    else:
        method = as_method(spec)
    return str(title or title_of(method)), method


def _classifier(method: Method, given: Any, seed: int, backend: str) -> Any:
    if given is None or (
        isinstance(given, Mapping) and not (given.get("name") or "model" in given)
    ):
        chosen = _with_settings(method.default_classifier(), given or {})
    elif isinstance(method, OwnClassifier):
        raise GpuemoError(f"{method.name} is a classifier itself, so it takes no other.")
    elif isinstance(given, Mapping) and "model" in given:
        chosen = _with_settings(_as_classifier(given["model"]), given)
    elif isinstance(given, str | Mapping):
        chosen = build_named(CLASSIFIERS, given, "classifier")
    else:
        chosen = _as_classifier(given)
    if isinstance(chosen, Classifier):
        if chosen.random_state not in (0, seed) or chosen.backend not in ("auto", backend):
            raise GpuemoError("Set seed and backend for the whole run, not on the classifier.")
        if getattr(chosen, "tree_method", "") == "gpu_hist" and backend != "cuda":
            resolve("cuda")
    return fresh(chosen, random_state=seed, backend=backend)


def _as_classifier(thing: Any) -> Any:
    if callable(thing) and not hasattr(thing, "fit"):
        return TorchModule(module=thing)
    check_classifier(thing)
    return thing


def _with_settings(classifier: Any, given: Mapping[str, Any]) -> Any:
    values = {key: value for key, value in given.items() if key not in ("name", "model")}
    if not values:
        return classifier
    if isinstance(classifier, Classifier):
        return changed(classifier, values, "classifier")
    for key in values:
        check_choice("A setting of classifier", key, classifier.get_params())
    return fresh(classifier).set_params(**values)
