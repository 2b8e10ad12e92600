"""Polynomial approximation by convolution with a non-negative kernel, free of Gibbs oscillations."""

from infimum.applications.approximation.kernels import ApproximationKernel, approximation_kernel
from infimum.applications.approximation.smoothing import approximate

__all__ = ["ApproximationKernel", "approximate", "approximation_kernel"]
