"""Exact numbers: reading decimals, and writing rationals so that they read back."""

from __future__ import annotations

import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction

from infimum.common.errors import InputError
from infimum.common.quoting import shorten

# Numerator and denominator stay below this many bits. Every binary64 number fits, and every
# such rational prints within the 4,300 digits that Python converts.
MAX_BITS = 4000
_MAX_DIGITS = 4100
_OVERFLOW = (1 << 1024) - (1 << 970)  # the least number that rounds to infinity

DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_SIGNED_DECIMAL = re.compile(rf"[-+]?{DECIMAL}")


def is_short(value: Fraction) -> bool:
    return value.numerator.bit_length() <= MAX_BITS >= value.denominator.bit_length()


def in_range(value: Fraction) -> bool:
    """Whether the value rounds to a finite binary64 number."""
    return abs(value.numerator) < _OVERFLOW * value.denominator


def read_decimal(text: str) -> Fraction:
    """The exact value of a decimal such as ``-1.5e-3``."""
    if len(text) > _MAX_DIGITS:
        raise InputError(f"the number {shorten(text)} has more than {_MAX_DIGITS} digits")
    if not _SIGNED_DECIMAL.fullmatch(text):
        raise InputError(f"{shorten(text)} is not a number")
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    digits = int(whole + decimals)
    shift = int(exponent or 0) - len(decimals)
    if not shift or not digits:
        value = Fraction(digits)
    elif shift < -2 * _MAX_DIGITS:
        raise InputError(f"the number {shorten(text)} is too close to zero")
    else:
        value = Fraction(digits * 10 ** min(shift, 309)) if shift > 0 else Fraction(digits, 10**-shift)
    if exponent and not in_range(value):
        raise InputError(f"the number {shorten(text)} is too large: the limit is about 1.8e308")
    if not is_short(value):
        raise InputError(f"the number {shorten(text)} needs more than {MAX_BITS} bits")
    return value


def shortest_decimal(value: float) -> Fraction:
    """The shortest decimal that rounds to the value, which is what someone typed: 0.1 gives one tenth."""
    if math.isinf(value):
        raise InputError("a constant is infinite")
    return Fraction(int(value)) if value.is_integer() and abs(value) < 2**53 else Fraction(repr(value))


def exact_value(number: object) -> Fraction | None:
    """The exact value of a real Python or NumPy number, or None for anything else."""
    if isinstance(number, numbers.Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    if isinstance(number, Decimal):
        return read_decimal(str(number))
    if isinstance(number, numbers.Real) and hasattr(number, "as_integer_ratio"):
        if not math.isfinite(number):
            raise InputError(f"a formula cannot hold the number {number}")
        return Fraction(*number.as_integer_ratio())
    return None


def write_number(value: Fraction) -> str:
    """A decimal if one is exact, else ``p/q``."""
    numerator, denominator = value.numerator, value.denominator
    twos = (denominator & -denominator).bit_length() - 1
    fives = round(math.log(denominator >> twos, 5))
    if denominator >> twos != 5**fives:
        return f"{numerator}/{denominator}"
    places = max(twos, fives)
    digits = str(abs(numerator) * 10**places // denominator)
    sign = "-" if numerator < 0 else ""
    if not places:
        stem = digits.rstrip("0")
        zeros = len(digits) - len(stem)
        return f"{sign}{stem}e{zeros}" if zeros > 6 and in_range(value) else sign + digits
    if places - len(digits) > 4:
        point = "." if len(digits) > 1 else ""
        return f"{sign}{digits[0]}{point}{digits[1:]}e{len(digits) - 1 - places}"
    digits = digits.rjust(places + 1, "0")
    return f"{sign}{digits[:-places]}.{digits[-places:]}"
