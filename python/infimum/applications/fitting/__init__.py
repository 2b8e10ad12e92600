"""Curve fits whose sum of squares is proved to be the least."""

from infimum.applications.fitting.result import Fit
from infimum.applications.fitting.solve import curve_fit

__all__ = ["Fit", "curve_fit"]
