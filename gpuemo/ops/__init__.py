"""Array in, array out. Time is the last axis, and leading axes are a batch.

Every function takes `backend`: `auto`, `cuda`, `cpu` or `numpy`. NumPy input gives NumPy output,
and CuPy input stays on the device.
"""

from gpuemo.ops._embedding import delay_embed
from gpuemo.ops.boxes import box_dimension, order_dimensions
from gpuemo.ops.complexity import (
    differential_entropy,
    higuchi_fd,
    hjorth_parameters,
    hurst_exponent,
    katz_fd,
    permutation_entropy,
    petrosian_fd,
    transfer_entropy,
)
from gpuemo.ops.embedding_parameters import estimate_delay, estimate_dimension, estimate_neighbors
from gpuemo.ops.filtering import band_filter
from gpuemo.ops.fractal import fractal_addresses
from gpuemo.ops.heterogeneous import HRQA_MEASURES, hrqa, hrqa_names
from gpuemo.ops.joint import recurrence_covariance
from gpuemo.ops.line_counts import RQA_MEASURES, rqa
from gpuemo.ops.manifold import lle, lle_with_neighbors
from gpuemo.ops.mosaic import awrp, recurrence_plot
from gpuemo.ops.positive import inverse_sqrt, matrix_log, riemannian_mean
from gpuemo.ops.recurrence import recurrence_matrix
from gpuemo.ops.shape import SHAPE_FEATURES, trajectory_shape
from gpuemo.ops.spectral import (
    band_energy,
    instantaneous_frequency,
    log_band_power,
    spectral_entropy,
    subtract_baseline,
)
from gpuemo.ops.spherical import alphabet_size, spherical_symbols, word_histogram
from gpuemo.ops.surrogates import surrogate
from gpuemo.ops.templates import approximate_entropy, sample_entropy, template_entropies
from gpuemo.ops.thresholds import recurrence_threshold

__all__ = [
    "HRQA_MEASURES",
    "RQA_MEASURES",
    "SHAPE_FEATURES",
    "alphabet_size",
    "approximate_entropy",
    "awrp",
    "band_energy",
    "band_filter",
    "box_dimension",
    "delay_embed",
    "differential_entropy",
    "estimate_delay",
    "estimate_dimension",
    "estimate_neighbors",
    "fractal_addresses",
    "higuchi_fd",
    "hjorth_parameters",
    "hrqa",
    "hrqa_names",
    "hurst_exponent",
    "instantaneous_frequency",
    "inverse_sqrt",
    "katz_fd",
    "lle",
    "lle_with_neighbors",
    "log_band_power",
    "matrix_log",
    "order_dimensions",
    "permutation_entropy",
    "petrosian_fd",
    "recurrence_covariance",
    "recurrence_matrix",
    "recurrence_plot",
    "recurrence_threshold",
    "riemannian_mean",
    "rqa",
    "sample_entropy",
    "spectral_entropy",
    "spherical_symbols",
    "subtract_baseline",
    "surrogate",
    "template_entropies",
    "trajectory_shape",
    "transfer_entropy",
    "word_histogram",
]
