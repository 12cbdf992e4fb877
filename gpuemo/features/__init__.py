"""scikit-learn transformers. Those for signals take `(epochs, channels, times)` or MNE Epochs."""

from gpuemo.features.bands import BandEntropy, BandFeatures
from gpuemo.features.centring import Alignment, PerPerson
from gpuemo.features.embedding import StateEmbedding, compare_embeddings
from gpuemo.features.joined import Joined as Joined  # models with several maps hold one
from gpuemo.features.matrices import BandCovariance, JointRecurrence
from gpuemo.features.mhra import MHRA
from gpuemo.features.recurrence import AWRP, RQA
from gpuemo.features.scaling import PersonScale as PersonScale  # calibrated models hold one
from gpuemo.features.scaling import Standardize
from gpuemo.features.spherical import SphericalSymbols, WordHistogram
from gpuemo.features.tangent import TangentSpace
from gpuemo.features.topology import TrajectoryShape
from gpuemo.features.windows import RawWindows as RawWindows

__all__ = [
    "AWRP",
    "MHRA",
    "RQA",
    "Alignment",
    "BandCovariance",
    "BandEntropy",
    "BandFeatures",
    "JointRecurrence",
    "PerPerson",
    "SphericalSymbols",
    "Standardize",
    "StateEmbedding",
    "TangentSpace",
    "TrajectoryShape",
    "WordHistogram",
    "compare_embeddings",
]
