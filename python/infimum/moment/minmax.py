"""Min-max problems, under the names that the manual gives them."""

from infimum.applications.minmax import Emptiness, MinMaxResult, from_values, minmax, prove_empty

__all__ = ["Emptiness", "MinMaxResult", "from_values", "minmax", "prove_empty"]
