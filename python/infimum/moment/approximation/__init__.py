"""Polynomial approximation by convolution with a non-negative kernel, free of Gibbs oscillations."""

from infimum.moment.approximation.kernels import ApproximationKernel, approximation_kernel
from infimum.moment.approximation.smoothing import approximate

__all__ = ["ApproximationKernel", "approximate", "approximation_kernel"]
