"""Small classifiers, which run on the CPU with every back end. Give them standardised features."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from gpuemo._estimators import Rows, flat, parameters
from gpuemo._journal import ran_on
from gpuemo._lazy import row_batches
from gpuemo._typing import Array
from gpuemo.backend import cuda
from gpuemo.backend.arrays import divide
from gpuemo.errors import GpuemoError, check_integer, check_positive
from gpuemo.models.base import Classifier


@parameters
class ScikitClassifier(Classifier):
    def _make(self, n_rows: int) -> Any:
        raise NotImplementedError

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        ran_on(self.name, "cpu")
        model = self._make(len(X))
        try:
            self.model_ = model.fit(flat(X), y)
        except ValueError as error:
            raise GpuemoError(f"classifier={self.name} cannot be fitted: {error}") from error

    def _probabilities(self, X: Rows) -> Array:
        return self.model_.predict_proba(flat(X))


@parameters
class Logistic(ScikitClassifier):
    """Logistic regression, with all classes weighted equally."""

    name = "logistic"

    C: float = 1.0

    def _make(self, n_rows: int) -> Any:
        return LogisticRegression(C=self.C, class_weight="balanced", max_iter=2000)


@parameters
class LDA(ScikitClassifier):
    """Linear discriminant analysis."""

    name = "lda"

    def _make(self, n_rows: int) -> Any:
        return LinearDiscriminantAnalysis()


@parameters
class NaiveBayes(ScikitClassifier):
    """Gaussian naive Bayes."""

    name = "naive_bayes"

    def _make(self, n_rows: int) -> Any:
        return GaussianNB()


@parameters
class KNN(ScikitClassifier):
    """A vote of the nearest training rows."""

    name = "knn"

    n_neighbors: int = 5

    def _make(self, n_rows: int) -> Any:
        check_integer("n_neighbors", self.n_neighbors, most=n_rows)
        return KNeighborsClassifier(self.n_neighbors, algorithm="brute")


@parameters
class SVM(ScikitClassifier):
    """A linear support vector machine. Its probabilities are an uncalibrated softmax of margins."""

    name = "svm"

    C: float = 10.0

    def _make(self, n_rows: int) -> Any:
        return SVC(kernel="linear", C=self.C)

    def _probabilities(self, X: Rows) -> Array:
        margins = self.model_.decision_function(flat(X))
        return softmax(np.outer(margins, [0, 1]) if margins.ndim == 1 else margins, axis=1)


@parameters
class Template(Classifier):
    """Cosine similarity to each class's mean row, and a softmax of that over `temperature`.

    It works where its input is, on NumPy or CuPy arrays.
    """

    name = "template"

    temperature: float = 0.05

    def _checked(self, X: Any, *, fitting: bool) -> Rows:
        if isinstance(X, list | tuple) and len({np.shape(row) for row in X}) > 1:
            raise GpuemoError("Templates compare trials sample by sample, so need equal lengths.")
        return super()._checked(X, fitting=fitting)

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        check_positive("temperature", self.temperature)
        ran_on(self.name, "cuda" if cuda.on_device(X) else "cpu")
        members = (np.flatnonzero(y == code) for code in range(len(self.classes_)))
        means = [X[own].mean(axis=0, dtype=np.float64).ravel() for own in members]
        self.templates_ = np.array([cuda.to_host(mean) for mean in means])

    def _probabilities(self, X: Rows) -> Array:
        similarities = [
            cuda.to_host(
                _unit_rows(batch) @ _unit_rows(cuda.namespace(batch).asarray(self.templates_)).T
            )
            for batch in row_batches(X)
        ]
        return softmax(np.concatenate(similarities) / self.temperature, axis=1)


def _unit_rows(X: Array) -> Array:
    rows = X.reshape(len(X), -1).astype(np.float64)
    return divide(rows, (rows**2).sum(axis=1, keepdims=True) ** 0.5)
