"""Directed rounding from exact numbers to binary64, and the test that ends a search.

The checker has its own arithmetic, so that one mistake cannot both make a bound and confirm it.
"""

import math
import sys
from collections.abc import Iterable
from fractions import Fraction


def round_up(value: Fraction | int) -> float:
    """The least binary64 number that is not below `value`."""
    numerator, denominator = value.as_integer_ratio()
    try:
        nearest = numerator / denominator  # correctly rounded
    except OverflowError:
        return math.inf if numerator > 0 else -sys.float_info.max
    p, q = nearest.as_integer_ratio()
    return (math.nextafter(nearest, math.inf) if p * denominator < numerator * q else nearest) + 0.0


def round_down(value: Fraction | int) -> float:
    """The greatest binary64 number that is not above `value`."""
    return 0.0 - round_up(-value)


def sum_up(values: Iterable[float]) -> float:
    """The exact sum, rounded up. It is +inf if there is none: with a NaN, or with both infinities."""
    terms = list(values)
    try:
        total = math.fsum(terms)
        if not math.isfinite(total):
            return math.inf if math.isnan(total) else total
        # fsum rounds once, so the sign of what is left is right.
        return (math.nextafter(total, math.inf) if math.fsum([*terms, -total]) > 0 else total) + 0.0
    except ValueError:
        return math.inf
    except OverflowError:  # of a partial sum
        others = [term for term in terms if not math.isfinite(term)]
        return sum_up(others) if others else round_up(sum(map(Fraction, terms)))


def sum_down(values: Iterable[float]) -> float:
    """The exact sum, rounded down. It is -inf if there is none."""
    return 0.0 - sum_up(-value for value in values)


def tolerance(upper_bound: float, atol: float, rtol: float) -> float:
    """The widest gap that counts as closed."""
    return max(atol, rtol * abs(upper_bound)) if math.isfinite(upper_bound) else atol


def closes(lower_bound: float, upper_bound: float, atol: float, rtol: float) -> bool:
    """Whether the bracket's exact width is within the tolerance. Two like infinities make no bracket."""
    return sum_up((upper_bound, -lower_bound)) <= tolerance(upper_bound, atol, rtol)
