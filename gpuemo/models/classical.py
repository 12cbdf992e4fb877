"""Small classifiers, which run on the CPU with every back end. Give them standardised features."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from gpuemo.backend import cuda
from gpuemo.backend.arrays import divide
from gpuemo.core.declaring import setting
from gpuemo.core.errors import GpuemoError, check_integer, check_positive, notify
from gpuemo.core.journal import ran_on
from gpuemo.core.typing import Array
from gpuemo.data.rows import inner_splits
from gpuemo.estimators.base import flat, parameters
from gpuemo.estimators.subset import Rows, row_batches
from gpuemo.models.base import Classifier

_PENALTIES = (0.001, 0.003, 0.01, 0.1, 1.0)
_INNER_FOLDS = 3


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
    """Logistic regression, with all classes weighted equally.

    Examples
    --------
    >>> X, y = [[-2.0], [-1.5], [-1.0], [1.0], [1.5], [2.0]], list("aaabbb")
    >>> Logistic().fit(X, y).predict([[-3.0], [3.0]]).tolist()
    ['a', 'b']
    """

    name = "logistic"

    C: float | Literal["auto"] = setting(
        1.0,
        "The inverse of the penalty on the weights: smaller gives a simpler model. `auto` takes "
        "the best of 0.001 to 1 on held-out training people or trials.",
    )

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        self.C_ = self._best_penalty(flat(X), y, rows) if self.C == "auto" else self.C
        super()._fit(X, y, rows)

    def _make(self, n_rows: int) -> Any:
        return LogisticRegression(C=self.C_, class_weight="balanced", max_iter=2000)

    def _best_penalty(self, X: Array, y: Array, rows: pd.DataFrame) -> float:
        losses = np.zeros(len(_PENALTIES))
        splits = inner_splits(rows, y, _INNER_FOLDS, self.random_state)
        for train, test in splits:
            model = LogisticRegression(class_weight="balanced", max_iter=2000, warm_start=True)
            for index, value in enumerate(_PENALTIES):
                chances = model.set_params(C=value).fit(X[train], y[train]).predict_proba(X[test])
                right = np.maximum(chances[np.arange(len(test)), y[test]], 1e-12)
                losses[index] -= np.sum(np.log(right) / np.bincount(y)[y[test]])
        if not splits:
            notify(f"There are too few training trials to choose C, so it is {_PENALTIES[2]}.")
        return _PENALTIES[int(losses.argmin()) if splits else 2]


@parameters
class LDA(ScikitClassifier):
    """Linear discriminant analysis: Gaussian classes that share one covariance.

    Examples
    --------
    >>> X, y = [[-2.0], [-1.5], [-1.0], [1.0], [1.5], [2.0]], list("aaabbb")
    >>> LDA().fit(X, y).predict([[-3.0], [3.0]]).tolist()
    ['a', 'b']
    """

    name = "lda"

    def _make(self, n_rows: int) -> Any:
        return LinearDiscriminantAnalysis()


@parameters
class NaiveBayes(ScikitClassifier):
    """Gaussian naive Bayes, which takes the features to be independent within a class.

    Examples
    --------
    >>> X, y = [[-2.0], [-1.5], [-1.0], [1.0], [1.5], [2.0]], list("aaabbb")
    >>> NaiveBayes().fit(X, y).predict([[-3.0], [3.0]]).tolist()
    ['a', 'b']
    """

    name = "naive_bayes"

    def _make(self, n_rows: int) -> Any:
        return GaussianNB()


@parameters
class KNN(ScikitClassifier):
    """A vote of the nearest training rows, which the model therefore keeps.

    Examples
    --------
    >>> X, y = [[-2.0], [-1.5], [-1.0], [1.0], [1.5], [2.0]], list("aaabbb")
    >>> KNN().fit(X, y).predict([[-3.0], [3.0]]).tolist()
    ['a', 'b']
    """

    name = "knn"

    n_neighbors: int = setting(5, "How many training rows vote.")

    def _make(self, n_rows: int) -> Any:
        check_integer("n_neighbors", self.n_neighbors, most=n_rows)
        return KNeighborsClassifier(self.n_neighbors, algorithm="brute")


@parameters
class SVM(ScikitClassifier):
    """A linear support vector machine. Its probabilities are an uncalibrated softmax of margins.

    Examples
    --------
    >>> X, y = [[-2.0], [-1.5], [-1.0], [1.0], [1.5], [2.0]], list("aaabbb")
    >>> SVM().fit(X, y).predict([[-3.0], [3.0]]).tolist()
    ['a', 'b']
    """

    name = "svm"

    C: float = setting(10.0, "The cost of a row on the wrong side: smaller gives a wider margin.")

    def _make(self, n_rows: int) -> Any:
        return SVC(kernel="linear", C=self.C)

    def _probabilities(self, X: Rows) -> Array:
        margins = self.model_.decision_function(flat(X))
        return softmax(np.outer(margins, [0, 1]) if margins.ndim == 1 else margins, axis=1)


@parameters
class Template(Classifier):
    """Cosine similarity to each class's mean row, and a softmax of that over `temperature`.

    It works where its input is, on NumPy or CuPy arrays.

    References
    ----------
    Tavakkoli and Nasrabadi 2022, doi 10.3389/fnhum.2022.936393.

    Examples
    --------
    >>> X, y = [[-2.0], [-1.5], [-1.0], [1.0], [1.5], [2.0]], list("aaabbb")
    >>> Template().fit(X, y).predict([[-3.0], [3.0]]).tolist()
    ['a', 'b']
    """

    name = "template"

    temperature: float = setting(0.05, "Smaller makes the probabilities more decided.")

    def _checked(self, X: Any, *, fitting: bool) -> Rows:
        if isinstance(X, list | tuple) and len({np.shape(row) for row in X}) > 1:
            raise GpuemoError("Templates compare trials sample by sample, so need equal lengths.")
        return super()._checked(X, fitting=fitting)

    def _fit(self, X: Rows, y: Array, rows: pd.DataFrame) -> None:
        check_positive("temperature", self.temperature)
        ran_on(self.name, "cuda" if cuda.on_device(X[:1]) else "cpu")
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
