"""The functions a formula may call, each written with the operations of the graph."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce

from infimum.common.errors import InputError
from infimum.model.formula import derived
from infimum.model.formula.builder import Builder
from infimum.model.formula.nodes import SPECIAL, UNARY


def _native(name: str, g: Builder, a: int) -> int:
    return g.apply(name, [a])


def _logarithm(base: int, g: Builder, a: int) -> int:
    return g.divide(g.logarithm(a), g.node("log", g.constant(base)))


def _half(g: Builder, a: int) -> int:
    return g.divide(a, g.constant(2))


def _sinh(g: Builder, a: int) -> int:
    return _half(g, g.subtract(g.node("exp", a), g.node("exp", g.negate(a))))


def _cosh(g: Builder, a: int) -> int:
    return _half(g, g.add((g.node("exp", a), g.node("exp", g.negate(a)))))


def _asin(g: Builder, a: int) -> int:
    """2 atan(a / (1 + sqrt(1 - a^2))), which is defined at both ends of [-1, 1]."""
    one = g.constant(1)
    cosine = g.node("sqrt", g.subtract(one, g.integer_power(a, 2)))
    return g.multiply(g.constant(2), g.node("atan", g.divide(a, g.add((one, cosine)))))


def _acos(g: Builder, a: int) -> int:
    return g.subtract(_half(g, g.node("pi")), _asin(g, a))


def _hypot(g: Builder, a: int, b: int) -> int:
    return g.node("sqrt", g.add((g.integer_power(a, 2), g.integer_power(b, 2))))


_ONE_ARGUMENT: dict[str, Callable[[Builder, int], int]] = {
    **{name: partial(_native, name) for name in UNARY},
    "sinh": _sinh,
    "cosh": _cosh,
    "asin": _asin,
    "acos": _acos,
    "log2": partial(_logarithm, 2),
    "log10": partial(_logarithm, 10),
    **derived.ONE_ARGUMENT,
}
_TWO_ARGUMENTS: dict[str, Callable[[Builder, int, int], int]] = {
    "pow": Builder.power,
    "hypot": _hypot,
    **derived.TWO_ARGUMENTS,
}
OWN_NAMES = tuple(dict.fromkeys((*_ONE_ARGUMENT, *_TWO_ARGUMENTS, "min", "max", "logsumexp")))
_UNRESERVED = {*SPECIAL, *derived.ONE_ARGUMENT, *derived.TWO_ARGUMENTS, "logsumexp"}

# The spellings that are no variables unless they are declared, with the function's own name.
RESERVED = {name: name for name in OWN_NAMES if name not in _UNRESERVED} | {
    "ln": "log",
    "arctan": "atan",
    "arcsin": "asin",
    "arccos": "acos",
    "fabs": "abs",
    "absolute": "abs",
    "power": "pow",
    "minimum": "min",
    "maximum": "max",
    "fmin": "min",
    "fmax": "max",
}
# Every accepted spelling. The others name a function only before a round bracket.
FUNCTIONS = RESERVED | {name: name for name in OWN_NAMES} | {"gammaln": "lgamma", "arctan2": "atan2"}


def call(g: Builder, name: str, arguments: Sequence[int]) -> int:
    """The node for ``name(*arguments)``, where `name` is one of OWN_NAMES."""
    if name in _ONE_ARGUMENT and len(arguments) == 1:
        return _ONE_ARGUMENT[name](g, arguments[0])
    if name in _TWO_ARGUMENTS and len(arguments) == 2:
        return _TWO_ARGUMENTS[name](g, arguments[0], arguments[1])
    if name == "logsumexp":
        return derived.logsumexp(g, *arguments)
    if name in ("min", "max") and len(arguments) >= 2:
        return reduce(partial(g.node, name), arguments)
    wanted = "two arguments" if name in _TWO_ARGUMENTS else "two or more arguments"
    wanted = "one argument" if name in _ONE_ARGUMENT and name not in _TWO_ARGUMENTS else wanted
    raise InputError(f"{name} takes {wanted}, not {len(arguments)}")
