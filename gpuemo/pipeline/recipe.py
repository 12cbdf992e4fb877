"""Everything that decides a model, apart from its data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from sklearn.base import clone

from gpuemo._settings import build, build_named, describe
from gpuemo._typing import Json
from gpuemo.backend.devices import resolve
from gpuemo.data import Preprocessing
from gpuemo.errors import GpuemoError, check_choice, check_integer
from gpuemo.methods import METHODS, Method
from gpuemo.models import CLASSIFIERS, Classifier

#: A name, or a mapping with a `name` and settings.
Spec = str | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Recipe:
    method: Method
    classifier: Classifier
    preprocess: Preprocessing
    normalize: Literal["subject"] | None
    seed: int
    backend: str

    @classmethod
    def build(
        cls,
        method: Method | Spec,
        classifier: Classifier | Spec | None = None,
        preprocess: Preprocessing | Mapping[str, Any] | None = None,
        normalize: Literal["subject"] | None = None,
        seed: int = 0,
        backend: str = "auto",
    ) -> "Recipe":
        """A classifier that is None, or a mapping without a name, is the method's own."""
        backend, seed = resolve(backend), check_integer("seed", seed, 0, 2**31 - 1)
        check_choice("normalize", normalize, (None, "subject"))
        method = method if isinstance(method, Method) else build_named(METHODS, method, "method")
        if classifier is None or isinstance(classifier, Mapping):
            given = dict(classifier or {})
            classifier = given | {"name": given.get("name") or method.default_classifier().name}
        chosen = build_named(CLASSIFIERS, classifier, "classifier")
        if chosen.random_state not in (0, seed) or chosen.backend not in ("auto", backend):
            raise GpuemoError("Set seed and backend for the whole run, not on the classifier.")
        if getattr(chosen, "tree_method", "") == "gpu_hist" and backend != "cuda":
            resolve("cuda")
        if not isinstance(preprocess, Preprocessing):
            preprocess = build(Preprocessing, preprocess or {}, "preprocess")
        chosen = clone(chosen).set_params(random_state=seed, backend=backend)
        return cls(method, chosen, preprocess, normalize, seed, backend)

    def with_method(self, method: Method) -> "Recipe":
        """The same preprocessing and seed, with another method and its own classifier."""
        return Recipe.build(method, None, self.preprocess, self.normalize, self.seed, self.backend)

    def cropped(self, seconds: float) -> "Recipe":
        return replace(self, preprocess=replace(self.preprocess, crop=[0, seconds]))

    def describe(self) -> Json:
        """Keywords for `build`."""
        classifier = describe(self.classifier)
        del classifier["random_state"], classifier["backend"]
        return {
            "method": describe(self.method),
            "classifier": classifier,
            "preprocess": describe(self.preprocess),
            "normalize": self.normalize,
            "seed": self.seed,
            "backend": self.backend,
        }
