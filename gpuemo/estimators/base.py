"""What gpuemo's scikit-learn estimators share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from gpuemo.backend import cuda
from gpuemo.backend.arrays import needs_checking
from gpuemo.backend.devices import BACKEND
from gpuemo.backend.memory import BATCH_BYTES
from gpuemo.core.declaring import declared, setting, with_parameters
from gpuemo.core.errors import GpuemoError
from gpuemo.core.typing import Array
from gpuemo.data.rows import complete_rows
from gpuemo.estimators.subset import Rows, Subset, row_batches

Class = TypeVar("Class", bound=type)


def seed_setting() -> Any:
    return setting(0, "Seeds everything that is drawn at random, so that a fit can be repeated.")


def backend_setting() -> Any:
    return setting("auto", BACKEND)


@dataclass_transform(kw_only_default=True, eq_default=False)
def parameters(cls: Class) -> Class:
    """Write the constructor and its documentation, and leave equality and repr to scikit-learn."""
    dataclass(kw_only=True, eq=False, repr=False)(cls)
    return with_parameters(cls, declared(cls))


class Estimator(BaseEstimator):
    """Saved models hold each public attribute: keep them to plain values, arrays and estimators."""

    __metadata_request__fit: ClassVar = {"rows": True}
    #: How many axes a row has, where it matters.
    row_axes: ClassVar[tuple[str, ...] | None] = None
    #: Whether it works on the GPU under the `cuda` back end. Folds that do take turns.
    uses_gpu: ClassVar[bool] = False
    #: Whether `fit` learns nothing from the values of its rows. Only then may it precede the split.
    stateless: ClassVar[bool] = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = self.row_axes is None or len(self.row_axes) == 1
        tags.input_tags.three_d_array = self.row_axes is None or len(self.row_axes) == 2
        return tags

    def _checked(self, X: Any, *, fitting: bool) -> Rows:
        """Subsets and CuPy arrays stay where they are; anything else becomes NumPy."""
        if not fitting:
            check_is_fitted(self)
        is_plain = not (isinstance(X, Subset) or cuda.on_device(X))
        X = validate_data(
            self,
            X,
            reset=fitting,
            skip_check_array=not is_plain or _is_ready(X),
            allow_nd=True,
            dtype=[np.float64, np.float32],
            ensure_all_finite=needs_checking(),
        )
        if self.row_axes is not None and X.ndim != 1 + len(self.row_axes):
            raise GpuemoError(
                f"{type(self).__name__} takes shape (rows, {', '.join(self.row_axes)}); "
                f"got {X.shape}."
            )
        return X


def _is_ready(X: Any) -> bool:
    """Whether `check_array`, which holds the GIL, would hand `X` back as it is."""
    is_floats = type(X) is np.ndarray and X.dtype in (np.float64, np.float32)
    return is_floats and X.ndim > 1 and X.size > 0 and not needs_checking()


def encode_labels(y: Any, n_rows: int) -> tuple[Array, Array]:
    """The classes, and each row's position among them."""
    if y is None:
        raise GpuemoError("This estimator requires y to be passed, but the target y is None.")
    y = column_or_1d(cuda.to_host(y), warn=True)
    check_classification_targets(y)
    if len(y) != n_rows:
        raise GpuemoError(f"Give one label for each row; got {len(y)} for {n_rows}.")
    classes, codes = np.unique(y, return_inverse=True)
    if len(classes) < 2:
        raise GpuemoError(f"Training needs two classes or more; got one class, {classes[0]}.")
    return classes, codes


def flat(X: Rows) -> Array:
    """A host matrix with a column for each value of a row."""
    return cuda.to_host(X).reshape(len(X), -1)


class Transformer(TransformerMixin, Estimator):
    """Transforms in batches, so that its input need not fit in memory."""

    #: `cpu` for light work, which is quicker in batches that stay in the cache.
    batches_for: ClassVar[str] = "numpy"

    def transform(self, X: Any) -> Array:
        """The features of each row of `X`, as a NumPy array, or a CuPy array for CuPy input."""
        X = self._checked(X, fitting=False)
        batches = row_batches(X, BATCH_BYTES["cuda" if cuda.on_device(X) else self.batches_for])
        first = self._transform(next(batches))
        if (filled := len(first)) == len(X):
            return first
        result = cuda.namespace(first).empty((len(X), *first.shape[1:]), first.dtype)
        result[:filled] = first
        for batch in batches:
            result[filled : filled + len(batch)] = self._transform(batch)
            filled += len(batch)
        return result

    def _transform(self, X: Array) -> Array:
        raise NotImplementedError


class Selector(Transformer):
    """Learns from labels which columns of the last axis to keep, and in which order."""

    columns_: Array

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def fit(self, X: Any, y: Any = None, rows: Any = None) -> Self:
        """Choose columns from features `X`, labels `y` and the row table, and return self."""
        X = self._checked(X, fitting=True)
        self.classes_, codes = encode_labels(y, len(X))
        self.columns_ = self._select(X, codes, complete_rows(rows, len(X)))
        self.n_columns_ = X.shape[-1]
        return self

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> Array:
        """The names of the kept columns, given those of all columns."""
        default = getattr(self, "feature_names_in_", [f"x{i}" for i in range(self.n_columns_)])
        return np.asarray(default if input_features is None else input_features, object)[
            self.columns_
        ]

    def _select(self, X: Rows, y: Array, rows: pd.DataFrame) -> Array:
        raise NotImplementedError

    def _transform(self, X: Array) -> Array:
        return X[..., cuda.namespace(X).asarray(self.columns_)]
