"""Kernel sum-of-squares certificates: fit a model g >= 0 to f - min f, then bound what is left."""

from infimum.kernel.model import Model
from infimum.kernel.settings import Settings
from infimum.kernel.steps import Bound, certify, fit

__all__ = ["Bound", "Model", "Settings", "certify", "fit"]
