"""Upper bounds on the minimum of a polynomial: its mean under the best density of a given degree."""

from infimum.density.bounds import UpperBound, upper_bound, upper_bounds
from infimum.density.jackson import a_priori_gap, jackson_coefficients, jackson_density
from infimum.density.optimal import Density

__all__ = [
    "Density",
    "UpperBound",
    "a_priori_gap",
    "jackson_coefficients",
    "jackson_density",
    "upper_bound",
    "upper_bounds",
]
