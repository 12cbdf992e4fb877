"""What a run needs to know of any estimator, with a safe answer for one that does not say."""

import inspect
import sys
from collections.abc import Iterator
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import get_tags

from gpuemo.core.describing import title_of
from gpuemo.core.errors import GpuemoError
from gpuemo.core.origins import is_library, is_ours, module_of, package_of

#: Their estimators keep to the CPU, and draw only from generators of their own.
_WELL_KNOWN = ("gpuemo", "sklearn", "pyriemann")
_NO_CLASSIFIERS = ("regressor", "clusterer")
_FITTING = {"fit", "_fit", "fit_transform"}


def is_estimator(thing: Any) -> bool:
    return callable(getattr(thing, "fit", None)) and not inspect.isclass(thing)


def classifies(estimator: Any) -> bool:
    return any(hasattr(estimator, one) for one in ("predict", "predict_proba", "decision_function"))


def check_classifier(thing: Any) -> None:
    if inspect.isclass(thing):
        raise GpuemoError(f"Give an instance, {thing.__name__}(), and not the class.")
    if not (is_estimator(thing) and classifies(thing)):
        raise GpuemoError(f"A classifier needs fit and predict, which {title_of(thing)} lacks.")
    if isinstance(thing, BaseEstimator) and get_tags(thing).estimator_type in _NO_CLASSIFIERS:
        raise GpuemoError(
            f"{title_of(thing)} is a {get_tags(thing).estimator_type}; give a classifier."
        )


def parameters_of(estimator: Any) -> dict[str, Any]:
    is_open = hasattr(estimator, "get_params") and not isinstance(estimator, FrozenEstimator)
    return estimator.get_params(deep=False) if is_open else {}


def children(estimator: Any) -> list[Any]:
    def inside(value: Any) -> Iterator[Any]:
        if is_estimator(value):
            yield value
        elif isinstance(value, list | tuple):
            for item in value:
                yield from inside(item)

    return list(inside(list(parameters_of(estimator).values())))


def parts(*estimators: Any) -> Iterator[Any]:
    """Each estimator, and then all that are nested in it."""
    for estimator in estimators:
        yield estimator
        yield from parts(*children(estimator))


def first_part(estimator: Any) -> Any:
    """The step inside that meets the input."""
    first = next(one for one in parts(estimator) if is_ours(type(one)) or not children(one))
    return first_part(first.estimator) if isinstance(first, FrozenEstimator) else first


def is_built_in(*estimators: Any) -> bool:
    """Whether all of their code is gpuemo's."""
    return all(is_ours(type(one)) and not _callables(one) for one in parts(*estimators))


def is_stateless(estimator: Any) -> bool:
    """Whether it declares that `fit` learns nothing from the values of its rows.

    A declaration, by `stateless` or by scikit-learn's tag `requires_fit`, does not pass to a
    subclass that fits in another way.
    """
    if type(estimator) in (Pipeline, FeatureUnion):
        return all(map(is_stateless, children(estimator)))
    for cls in type(estimator).__mro__:
        if "stateless" in vars(cls) or is_ours(cls):
            return bool(getattr(estimator, "stateless", False))
        if "__sklearn_tags__" in vars(cls) and not get_tags(estimator).requires_fit:
            return True
        if _FITTING & vars(cls).keys():
            return False
    return False


def uses_gpu(*estimators: Any) -> bool:
    return any(
        getattr(one, "uses_gpu", package_of(type(one)) not in _WELL_KNOWN)
        for one in parts(*estimators)
    )


def is_thread_safe(*estimators: Any) -> bool:
    """Whether fits may run side by side, as none draws from a generator of the whole process."""
    return all(
        package_of(type(one)) in _WELL_KNOWN
        and all(is_library(module_of(code)) for code in _callables(one))
        and getattr(one, "thread_safe", not _uses_liblinear_or_libsvm(one))
        for one in parts(*estimators)
    )


def is_skorch(estimator: Any) -> bool:
    return (skorch := sys.modules.get("skorch")) is not None and isinstance(
        estimator, skorch.NeuralNet
    )


def takes_only_matrices(estimator: Any) -> bool:
    """Whether the first step inside is one of a library of tables, and so needs flat rows."""
    first = first_part(estimator)
    fitter = next((cls for cls in type(first).__mro__ if "fit" in vars(cls)), type(first))
    is_tabular = package_of(fitter) in ("sklearn", "xgboost", "lightgbm")
    return is_tabular and not isinstance(first, FunctionTransformer)


def _callables(estimator: Any) -> list[Any]:
    return [one for one in parameters_of(estimator).values() if callable(one)]


def _uses_liblinear_or_libsvm(estimator: Any) -> bool:
    is_svm = module_of(type(estimator)).startswith("sklearn.svm")
    return is_svm or getattr(estimator, "solver", None) == "liblinear"
