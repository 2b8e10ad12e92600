"""The easy side of the bracket: a feasible point, and the objective's value there."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

from flint import arb, ctx, fmpq

from infimum.common.precision import working_precision
from infimum.model.formula import Formula
from infimum.model.formula.nodes import Node, operands
from infimum.model.formula.squares import SumOfSquares
from infimum.model.function import Function
from infimum.verify import special
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.constrained import witness
from infimum.verify.constrained.reading import integer_mask
from infimum.verify.formula.proof import highest_value
from infimum.verify.products import Factor, rational, value_at
from infimum.verify.squares.value import sum_over_rows

_PRECISIONS = (128, 1024, 8192)

Number: TypeAlias = fmpq | arb


def check(claim: Claim, proof: Record) -> None:
    """Prove that the minimum is at most the claim's upper bound, or raise `Rejected`."""
    if claim.upper_bound == math.inf:
        return
    x, problem = claim.x, claim.problem
    if x is None or len(x) != len(claim.box):
        raise Rejected(f"there is no point with {len(claim.box)} coordinates")
    for axis, (value, (lower, upper)) in enumerate(zip(x, claim.box, strict=True)):
        if not (lower <= value <= upper and math.isfinite(value)):
            raise Rejected(f"x[{axis}] = {value!r} lies outside the bounds [{lower!r}, {upper!r}]")
    # A binary64 point seldom solves an equation. A witness shows a point near it that does.
    integers = integer_mask(problem)
    if "witness" in proof and "values" in proof.record("witness"):
        witness.check(claim, proof.record("witness"), integers)
        return
    if any(
        is_integer and ("witness" in proof or value % 1)
        for is_integer, value in zip(integers, x, strict=True)
    ):
        raise Rejected("an integer variable is not fixed at a whole number")
    if "witness" in proof:  # A box around x, whose long sides name the variables that may move.
        sides = proof.record("witness").array("box", "float", (len(x), 2))
        if (free := (sides[:, 0] < sides[:, 1]).nonzero()[0]).size:
            witness.check(
                claim, Record({"values": [str(rational(value)) for value in x], "free": free}), integers
            )
            return
    for position, constraint in enumerate(problem.constraints):
        highest = 0.0 if constraint.relation == "==" else math.inf
        if not _within(constraint.function, x, 0.0, highest):
            raise Rejected(f"x could not be proved to satisfy constraint {position + 1}")
    attained = _within(problem.objective, x, -math.inf, claim.upper_bound)
    if not (highest_value(problem.objective, x) <= claim.upper_bound if attained is None else attained):
        raise Rejected("the value at x could not be proved to attain the claimed bound")


def _within(function: Function, x: Sequence[float], lowest: float, highest: float) -> bool | None:
    """None if that cannot be decided."""
    for precision in _PRECISIONS:
        with working_precision(precision):
            value = arb(_evaluate(function, x))
            if value.is_finite() and lowest <= value <= highest:
                return True
            if value < lowest or value > highest:
                return False
    from infimum.verify.sos.reading import is_within  # Balls cannot show that cos(pi / 2) is 0.

    return is_within(function, x, lowest, highest) or None


def _evaluate(function: Function, x: Sequence[float]) -> Number:
    """Rational while that is possible and short, then a ball. NaN where it may be undefined."""
    if isinstance(function, SumOfSquares):
        return sum_over_rows(function, x, _operate)
    if not isinstance(function, Formula):
        return value_at(function, x)
    values: list[Number] = []
    for node in function.nodes:
        if node[0] in ("const", "var"):
            value = rational(node[1] if node[0] == "const" else x[node[1]])
        else:
            value = _operate(node, *(values[i] for i in operands(node)))
        if isinstance(value, fmpq):
            value = arb(value) if value.height_bits() > 4 * ctx.prec else value
        elif not value.is_finite():
            return arb.nan()
        values.append(value)
    return values[-1]


def _operate(node: Node, *below: Number) -> Number:
    name = node[0]
    if name == "powi":
        return _integer_power(below[0], node[2])
    if name in _OPERATIONS:
        return _OPERATIONS[name](*below)
    if name in ("sqrt", "exp", "log", "sin", "cos", "tan", "tanh", "atan"):
        return getattr(arb(below[0]), name)()
    if name not in special.NAMES:
        raise Rejected(f"the checker does not know the operation {name}")
    value = special.exact(name, below[0]) if isinstance(below[0], fmpq) else None
    return special.ball(name, arb(below[0]))[0] if value is None else value


def _integer_power(base: Number, n: int) -> Number:
    if n < 0:
        return _divide(fmpq(1), _integer_power(base, -n))
    if isinstance(base, fmpq) and n * base.height_bits() <= 4 * ctx.prec:
        return base**n
    return Factor("power", n).value(arb(base))


def _divide(a: Number, b: Number) -> Number:
    return arb.nan() if b == 0 else a / b


def _least(a: Number, b: Number) -> Number:
    return a if a <= b else b if b <= a else arb(a).min(b)


_OPERATIONS: dict[str, Callable[..., Number]] = {
    "pi": arb.pi,
    "add": lambda *terms: sum(terms, fmpq(0)),
    "neg": lambda a: -a,
    "mul": lambda a, b: a * b,
    "div": _divide,
    "pow": lambda a, b: arb(a) ** arb(b) if a > 0 or (a == 0 and b > 0) else arb.nan(),
    "abs": abs,
    "min": _least,
    "max": lambda a, b: -_least(-a, -b),
}
