"""Bounds on option prices that hold for every distribution which reproduces the market's data."""

from infimum.moment.options.bounds import OptionBounds, option_bounds
from infimum.moment.options.distribution import Distribution
from infimum.moment.options.hedge import Hedge
from infimum.moment.options.inner import OptionEstimate, estimate_option_range
from infimum.moment.options.market import Quote
from infimum.moment.options.quotes_file import read_quotes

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
