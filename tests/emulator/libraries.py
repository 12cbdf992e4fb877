"""Stand-ins for cuML 26.10, and for XGBoost and torch on a GPU.

They keep cuML's keywords, output types, conversions and side effects. `make test-cuml` compares the
keywords with the real library's.
"""

import importlib.util
import sys
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from tests.emulator.arrays import DeviceArray

KEYWORDS = {
    "UMAP": "n_neighbors n_components metric metric_kwds n_epochs learning_rate min_dist spread "
    "set_op_mix_ratio local_connectivity repulsion_strength negative_sample_rate "
    "transform_queue_size init a b target_n_neighbors target_weight target_metric hash_input "
    "random_state force_serial_epochs precomputed_knn callback build_algo build_kwds device_ids "
    "verbose output_type",
    "KMeans": "n_clusters max_iter tol verbose random_state init n_init oversampling_factor "
    "max_samples_per_batch device_buffer_samples init_size output_type",
    "RandomForestClassifier": "n_estimators split_criterion bootstrap max_samples max_depth "
    "max_leaves max_features n_bins min_samples_leaf min_samples_split min_impurity_decrease "
    "max_batch_size random_state n_streams oob_score class_weight verbose output_type",
}


def torch_gpu():
    import torch

    return torch.device("cpu")


class _Estimator:
    def __init__(self, **settings):
        if unknown := settings.keys() - KEYWORDS[type(self).__name__].split():
            raise TypeError(f"__init__() got an unexpected keyword argument {unknown.pop()!r}")
        vars(self).update({"output_type": None, "random_state": None} | settings)

    def _input(self, X):
        cupy, cuml = sys.modules["cupy"], sys.modules["cuml"]
        assert not cupy.pooled, "CuPy's pool holds memory that cuML cannot use"
        assert vars(cuml).setdefault("handle", cupy.gpu) == cupy.gpu, "the handle is another GPU's"
        self._mirrors_device = isinstance(X, DeviceArray)
        return np.asarray(X.memory if self._mirrors_device else X, np.float32)

    def _output(self, values):
        stays = self.output_type == "cupy" or (self.output_type is None and self._mirrors_device)
        return DeviceArray(values) if stays else values

    def __reduce__(self):
        raise TypeError("This pickle would need cuML to load.")


class KMeans(_Estimator):
    def fit(self, X):
        from sklearn import cluster

        model = cluster.KMeans(self.n_clusters, n_init=self.n_init, random_state=self.random_state)
        self.cluster_centers_ = self._output(model.fit(self._input(X)).cluster_centers_)
        return self


class RandomForestClassifier(_Estimator):
    def fit(self, X, y):
        from sklearn import ensemble

        X, count = self._input(X), getattr(self, "max_features", "sqrt")
        assert self.n_bins <= len(X), "n_bins would be cut, with a warning"
        if count != "sqrt":  # a count becomes a share, which float32 may round down
            share = count / X.shape[1] if isinstance(count, int) else count
            count = max(1, int(np.float32(share) * np.float32(X.shape[1])))
        shared = {
            k: v
            for k, v in vars(self).items()
            if k in ("n_estimators", "max_depth", "min_samples_split")
        }
        forest = ensemble.RandomForestClassifier(
            max_features=count, random_state=self.random_state, **shared
        )
        self._forest = forest.fit(X, y)
        self.feature_importances_ = self._output(forest.feature_importances_)
        return self

    def predict(self, X):
        return self._output(self._forest.predict(self._input(X)))

    def predict_proba(self, X):
        return self._output(self._forest.predict_proba(self._input(X)).astype(np.float32))

    def as_sklearn(self):
        sys.modules["cupy"].conversions += 1
        return self._forest


class UMAP(_Estimator):
    def fit(self, X):
        from gpuemo.backend import learners

        self._points = self._input(X)
        shared = ("n_components", "n_neighbors", "min_dist", "spread", "n_epochs")
        settings = {name: value for name, value in vars(self).items() if name in shared}
        with patch.object(learners, "ran_on"):
            self._embedding = learners.fit_umap(self._points, self.random_state, "cpu", **settings)
        return self

    def fit_transform(self, X):
        return self.fit(X)._output(self._embedding)

    def transform(self, X):
        from scipy.spatial import KDTree

        nearest = KDTree(self._points).query(self._input(X), 3)[1]
        return self._output(self._embedding[nearest].mean(axis=1))

    def as_sklearn(self):
        """Like the real copy, it has no search index, and so no `transform`."""
        return SimpleNamespace(embedding_=self._embedding, _raw_data=self._points)

    @classmethod
    def from_sklearn(cls, model):
        """Like the real one, it forgets its output type, and mirrors its input."""
        converted = cls()
        converted._points, converted._embedding = model._raw_data, model.embedding_
        return converted


@contextmanager
def importable_cuml(cupy):
    class Importer:
        def find_spec(self, name, *_):
            if name == "cuml" and not cupy.has_cuml:
                raise ModuleNotFoundError("No module named 'cuml'")
            return importlib.util.spec_from_loader(name, self) if name == "cuml" else None

        def create_module(self, spec):
            return None

        def exec_module(self, module):
            cupy.cuda.set_allocator("RMM")
            module.UMAP, module.KMeans = UMAP, KMeans
            module.ensemble = SimpleNamespace(RandomForestClassifier=RandomForestClassifier)

    with patch.object(sys, "meta_path", [Importer(), *sys.meta_path]):
        yield


@contextmanager
def xgboost_on_gpu(cupy):
    import xgboost

    train = xgboost.train

    def train_there(settings, *arguments):
        if settings["device"] == "cpu":
            return train(settings, *arguments)
        assert not cupy.pooled, "CuPy's pool holds memory that XGBoost cannot use"
        cupy.counts["boosters"] += 1
        booster = train(settings | {"device": "cpu"}, *arguments)
        claim = booster.save_config().replace('"device":"cpu"', f'"device":"{settings["device"]}"')
        booster.save_config = lambda: claim
        return booster

    with patch.object(xgboost, "train", train_there):
        yield
