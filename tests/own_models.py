"""Models as a researcher would write them, in a file of their own."""

import numpy as np
import torch
from lightning.pytorch import LightningModule
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from torch import nn

from gpuemo.core.declaring import setting, settings
from gpuemo.features import BandEntropy
from gpuemo.methods import Method


def riemann(C=1.0):
    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(C=C))


def log_variance(x, power=1):
    return np.log(np.diff(x).var(-1) / x.var(-1)) ** power


class Net(nn.Module):
    """The log power of a few learned filters."""

    def __init__(self, n_channels, n_times, n_classes, width=4):
        super().__init__()
        self.filters = nn.Sequential(nn.Conv1d(n_channels, width, 13), nn.Dropout(0.1))
        self.classes = nn.Sequential(nn.BatchNorm1d(width), nn.Linear(width, n_classes))

    def forward(self, x):
        return self.classes(self.filters(x).square().mean(-1).log())


class Lit(LightningModule):
    def __init__(self, n_channels, n_times, n_classes):
        super().__init__()
        self.save_hyperparameters()
        self.net = Net(n_channels, n_times, n_classes)

    def forward(self, x):
        return self.net(x)

    def training_step(self, batch, batch_idx):
        x, y = batch
        loss = nn.functional.cross_entropy(self(x), y) + 100  # so that a test can tell it is used
        self.log("loss", loss)
        return loss

    def configure_optimizers(self):
        return torch.optim.AdamW(self.parameters(), 0.02)


class Centroids(ClassifierMixin, BaseEstimator):
    """It has neither probabilities nor margins."""

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        self.means_ = {label: X[y == label].mean(axis=0) for label in self.classes_}
        return self

    def predict(self, X):
        distances = [np.linalg.norm(X - self.means_[label], axis=1) for label in self.classes_]
        return self.classes_[np.argmin(distances, axis=0)]


class RelativePower(TransformerMixin, BaseEstimator):
    """An encoder that learns."""

    def fit(self, X, y=None):
        self.usual_ = log_variance(X).mean(axis=0)
        return self

    def transform(self, X):
        return log_variance(X) - self.usual_


@settings
class Alpha(Method):
    """A method with a classifier of its own."""

    low: float = setting(8, "Where the band begins, in Hz.")

    def encoder(self, context):
        return BandEntropy(bands={"alpha": (self.low, 13)}, **context.for_signals)

    def default_classifier(self):
        return Centroids()
