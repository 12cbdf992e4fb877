"""Feature selection. Each selector learns from the rows that `fit` is given, and no others."""

from gpuemo.selection.channels import FeatureChannelSelector
from gpuemo.selection.lasso import LassoStability
from gpuemo.selection.rfw import RFW

__all__ = ["RFW", "FeatureChannelSelector", "LassoStability"]
