"""Min-max problems for polynomials, by one semidefinite program at each level."""

from infimum.applications.minmax.result import Emptiness, MinMaxResult
from infimum.applications.minmax.solve import minmax, prove_empty
from infimum.applications.minmax.values import from_values

__all__ = ["Emptiness", "MinMaxResult", "from_values", "minmax", "prove_empty"]
