"""Option bounds, under the names that the manual gives them."""

from infimum.applications.options import (
    Distribution,
    Hedge,
    OptionBounds,
    OptionEstimate,
    Quote,
    estimate_option_range,
    option_bounds,
    read_quotes,
)

__all__ = [
    "Distribution",
    "Hedge",
    "OptionBounds",
    "OptionEstimate",
    "Quote",
    "estimate_option_range",
    "option_bounds",
    "read_quotes",
]
