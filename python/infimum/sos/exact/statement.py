"""A problem as polynomials: each operation that is not a ring's gets a symbol, and facts that describe it.

The choice of symbols and facts belongs to the format of certificates; docs/inequalities.md lists them.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, ClassVar

from flint import fmpq, fmpq_mpoly_ctx

from infimum.common import budget
from infimum.model.formula.nodes import Node
from infimum.model.formula.series import as_formula
from infimum.model.problem import Problem
from infimum.sos.algebra.scaling import rational
from infimum.sos.exact.polynomials import Poly, Powers, as_text, distinct, terms

MAX_SYMBOLS = 100
_MAX_DEGREE, _MAX_TERMS, _MAX_BITS = 200, 20_000, 20_000
_MAX_ROOT = 64


class UnsuitableError(Exception):
    """The problem is too large for exact algebra, or divides by zero."""


def _checked(p: Poly) -> Poly:
    budget.check()
    if (
        len(p) > _MAX_TERMS
        or p.total_degree() > _MAX_DEGREE
        or p.leading_coefficient().height_bits() > _MAX_BITS
    ):
        raise UnsuitableError
    return p


def _times(a: Poly, b: Poly) -> Poly:
    if len(a) * len(b) > 50 * _MAX_TERMS:
        raise UnsuitableError
    return _checked(a * b)


def _powers(a: Poly, highest: int) -> list[Poly]:
    if highest > _MAX_DEGREE:
        raise UnsuitableError
    powers = [a**0]
    for _ in range(highest):
        powers.append(_times(powers[-1], a))
    return powers


class Statement:
    """The claim objective >= something, wherever `facts` are non-negative and `equations` are zero.

    With an `order`, exp, sin and cos become Taylor polynomials with a remainder of that degree. With None
    they are multiplied out by the addition theorems. The ring lists the symbols from the last to the first,
    so that division removes the later ones.
    """

    facts: list[Poly]
    equations: list[Poly]

    def __init__(self, problem: Problem, order: int | None) -> None:
        self.order = order
        self._functions = [
            as_formula(f) for f in (problem.objective, *(c.function for c in problem.constraints))
        ]
        self._dimension = problem.dimension
        #: For each of "exp" and "cos", and each monomial of their arguments: what divides its coefficients.
        self._units: dict[tuple[str, str], Fraction] = {}
        self._read(MAX_SYMBOLS)
        for _ in range(3):  # The units, and so the number of symbols, are known only after a reading.
            units = dict(self._units)
            self._read(MAX_SYMBOLS)
            if self._units == units:
                break
        else:
            raise UnsuitableError
        self.objective, *values = self._read(max(self._dimension + len(self._symbols), 1))
        for constraint, value in zip(problem.constraints, values, strict=True):
            (self.equations if constraint.relation == "==" else self.facts).append(value)
        for x, (lower, upper) in zip(self._gens, problem.bounds.tolist(), strict=False):
            self.facts += [x - rational(lower)] if lower > -math.inf else []
            self.facts += [rational(upper) - x] if upper < math.inf else []
        self.facts, self.equations = distinct(self.facts), distinct(self.equations)

    def record(self) -> dict[str, Any]:
        """The certificate's fields, but for the lemmas."""
        symbols = [{"operation": name, "operands": list(operands)} for name, *operands in self._symbols]
        return {"kind": "inequality", "symbols": symbols} | (
            {} if self.order is None else {"order": self.order}
        )

    def _read(self, size: int) -> list[Poly]:
        if self._dimension > size:
            raise UnsuitableError
        self.ring = fmpq_mpoly_ctx.get(("x", size), "degrevlex")
        self._gens = self.ring.gens()[::-1]
        self._symbols: dict[tuple[str, ...], Poly] = {}
        self.facts, self.equations = [], []
        #: Pairs (t, d) with t d = 1, in the order in which they arose.
        self.inverses: list[tuple[Poly, Poly]] = []
        #: The symbols that stand for remainders of series.
        self.remainders: list[Poly] = []
        return [self._value(function.nodes) for function in self._functions]

    def _value(self, nodes: Iterable[Node]) -> Poly:
        values: list[Poly] = []
        for node in nodes:
            name = node[0]
            if name in ("const", "var"):
                value = self.ring.constant(rational(node[1])) if name == "const" else self._gens[node[1]]
            elif name == "powi":
                value = self._power(values[node[1]], node[2])
            elif name == "add":
                value = _checked(sum(values[a] for a in node[1:]))
            elif name in self._OPERATIONS:
                value = self._OPERATIONS[name](self, *(values[a] for a in node[1:]))
            else:
                raise UnsuitableError
            values.append(value)
        return values[-1]

    def _symbol(self, name: str, *operands: Poly) -> Poly:
        key = (name, *map(as_text, operands))
        if key not in self._symbols:
            if self._dimension + len(self._symbols) == len(self._gens):
                raise UnsuitableError
            self._symbols[key] = self._gens[self._dimension + len(self._symbols)]
        return self._symbols[key]

    def _inverse(self, a: Poly) -> Poly:
        if a.is_zero():
            raise UnsuitableError
        if a.is_constant():
            return self.ring.constant(1 / a.leading_coefficient())
        t = self._symbol("inverse", a)
        if (t, a) not in self.inverses:
            self.inverses.append((t, a))
            self.equations.append(t * a - 1)
        return t

    def _power(self, a: Poly, k: int) -> Poly:
        return _powers(a if k >= 0 else self._inverse(a), abs(k))[-1]

    def _real_power(self, a: Poly, b: Poly) -> Poly:
        top, bottom = int(b.leading_coefficient().p), int(b.leading_coefficient().q)
        is_root = b.is_constant() and bottom <= _MAX_ROOT
        s = self._symbol("pow", a, self.ring.constant(fmpq(1, bottom)) if is_root else b)
        self.facts.append(s)
        self.equations += [s**bottom - a] if is_root else []
        return self._power(s, top) if is_root else s

    def _greater(self, a: Poly, b: Poly) -> Poly:
        s = self._symbol("max", a, b)
        self.facts += [s - a, s - b]
        self.equations.append(_times(s - a, s - b))
        return s

    def _pi(self) -> Poly:
        s = self._symbol("pi")
        self.facts += [s - fmpq(333, 106), fmpq(355, 113) - s]
        return s

    def _series(self, name: str, a: Poly, v: Poly, weights: dict[int, fmpq]) -> tuple[Poly, Poly]:
        """The sum of weights[k] v^k, in which a symbol multiplies the highest term; and that symbol."""
        r, n = self._symbol(name, a), max(weights)
        self.remainders.append(r)
        powers = _powers(v, n)
        return sum(weight * powers[k] * (r if k == n else 1) for k, weight in weights.items()), r

    def _log(self, a: Poly) -> Poly:
        n, v = self.order or 1, a - 1
        value, r = self._series("log", a, v, {k: fmpq(1 if k % 2 else -1, k) for k in range(1, n + 1)})
        self.facts += [a, r, v - v * r, v * (a * r - 1), r * (n * a + 1) - (n + 1), a + n - (n + 1) * a * r]
        return value

    def _atan(self, a: Poly) -> Poly:
        weights = {2 * k + 1: fmpq((-1) ** k, 2 * k + 1) for k in range((self.order or 0) // 2 + 1)}
        value, r = self._series("atan", a, a, weights)
        self.facts += [1 - r, r + r * a * a - 1]
        return value

    def _exp(self, a: Poly) -> Poly:
        if self.order is None:
            value = a**0
            for powers, weight in terms(a):
                angle, k = self._multiple("exp", powers, weight)
                self.facts.append(s := self._symbol("exp", angle))
                value = _times(value, self._power(s, k))
            return value
        value, r = self._series("exp", a, a, {k: fmpq(1, math.factorial(k)) for k in range(self.order + 1)})
        self.facts += [r, a * (r - 1), a * (value - r)]
        return value

    def _wave(self, a: Poly, *, sine: bool) -> Poly:
        if self.order is None:
            return self._rotation(a)[sine]
        weights = {k: fmpq((-1) ** (k // 2), math.factorial(k)) for k in range(sine, self.order, 2)}
        weights[self.order] = fmpq(1, math.factorial(self.order))
        value, r = self._series("sin" if sine else "cos", a, a, weights)
        self.facts += [1 - r, 1 + r]
        return value

    def _multiple(self, name: str, powers: Powers, weight: fmpq) -> tuple[Poly, int]:
        """A term as a whole multiple of the greatest one that divides all like it so far."""
        monomial, own = self.ring.from_dict({powers: 1}), Fraction(int(weight.p), int(weight.q))
        known = self._units.get((name, as_text(monomial)), own)
        unit = Fraction(
            math.gcd(known.numerator, own.numerator), math.lcm(known.denominator, own.denominator)
        )
        self._units[name, as_text(monomial)] = unit
        return monomial * rational(unit), int(own / unit)

    def _rotation(self, a: Poly) -> tuple[Poly, Poly]:
        """cos(a) and sin(a)."""
        x, y = a**0, 0 * a
        for powers, weight in terms(a):
            if self._symbols.get(("pi",)) == self.ring.from_dict({powers: 1}) and weight.q <= 2:
                x, y = [(x, y), (-y, x), (-x, -y), (y, -x)][int(2 * weight) % 4]
                continue
            angle, k = self._multiple("cos", powers, weight)
            if abs(k) > _MAX_DEGREE:
                raise UnsuitableError
            c, s = self._symbol("cos", angle), self._symbol("sin", angle)
            self.equations.append(c**2 + s**2 - 1)
            # The binomial expansion of (c + i s)^k
            parts = [
                (-1) ** (j // 2) * math.comb(abs(k), j) * c ** (abs(k) - j) * s**j for j in range(abs(k) + 1)
            ]
            even, odd = sum(parts[::2]), sum(parts[1::2]) * (1 if k > 0 else -1)
            x, y = _times(x, even) - _times(y, odd), _times(x, odd) + _times(y, even)
        return x, y

    _OPERATIONS: ClassVar[dict[str, Callable[..., Poly]]] = {
        "neg": lambda _, a: -a,
        "mul": lambda _, a, b: _times(a, b),
        "div": lambda self, a, b: _times(a, self._inverse(b)),
        "sqrt": lambda self, a: self._real_power(a, self.ring.constant(fmpq(1, 2))),
        "pow": _real_power,
        "abs": lambda self, a: self._greater(a, -a),
        "max": _greater,
        "min": lambda self, a, b: -self._greater(-a, -b),
        "pi": _pi,
        "exp": _exp,
        "log": _log,
        "log1p": lambda self, a: self._log(a + 1),
        "expm1": lambda self, a: self._exp(a) - 1,
        "softplus": lambda self, a: self._log(self._exp(a) + 1),
        "xlogx": lambda self, a: _times(a, self._log(a)),
        "atan": _atan,
        "sin": functools.partial(_wave, sine=True),
        "cos": functools.partial(_wave, sine=False),
        "tan": lambda self, a: _times(self._wave(a, sine=True), self._inverse(self._wave(a, sine=False))),
        "tanh": lambda self, a: 1 - 2 * self._inverse(self._exp(2 * a) + 1),
    }
