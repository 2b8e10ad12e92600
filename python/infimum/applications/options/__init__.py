"""Bounds on option prices that hold for every distribution which reproduces the market's data."""

from infimum.applications.options.bounds import OptionBounds, option_bounds
from infimum.applications.options.distribution import Distribution
from infimum.applications.options.hedge import Hedge
from infimum.applications.options.inner import OptionEstimate, estimate_option_range
from infimum.applications.options.quote import Quote
from infimum.applications.options.quotes_file import read_quotes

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
