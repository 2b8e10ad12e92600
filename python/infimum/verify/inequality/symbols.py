"""Writes any formula as a polynomial in the variables and in further symbols, and lists what holds of those.

Each symbol stands for one operation on polynomials. The certificate only says which number it has.
Every fact is true at each point where the formula is defined.
"""

from __future__ import annotations

import math
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from infimum.model.formula.series import as_formula
from infimum.model.function import Function
from infimum.verify.claim import Record, Rejected

Poly = Any  # fmpq_mpoly

_MAX_SYMBOLS, _MAX_ORDER, _MAX_ROOT = 200, 30, 64
_MAX_DEGREE, _MAX_PRODUCTS, _MAX_BITS = 10_000, 10**7, 2**20


def number(text: str) -> fmpq:
    """From "p" or "p/q"."""
    return fmpq(*map(fmpz, text.split("/", 1)))


def times(*factors: Poly) -> Poly:
    """A product, unless it is too large."""
    product = factors[0]
    for factor in factors[1:]:
        is_long = product.leading_coefficient().height_bits() > _MAX_BITS
        if is_long or len(product) * len(factor) > _MAX_PRODUCTS or product.total_degree() > _MAX_DEGREE:
            raise Rejected("a polynomial is too large")
        product = product * factor
    return product


class Symbols:
    """`facts` are non-negative, and `equations` are zero."""

    def __init__(self, dimension: int, proof: Record) -> None:
        records = proof.records("symbols")
        if dimension + len(records) > _MAX_SYMBOLS:
            raise Rejected(f"there are more than {_MAX_SYMBOLS} variables and symbols")
        self.ring = fmpq_mpoly_ctx.get(("x", dimension + len(records)), "lex")
        self.one = self.ring.constant(1)
        self._order = proof.integer("order", 0, _MAX_ORDER) if "order" in proof else None
        self._keys = [(one.text("operation"), [*map(self.parse, one.texts("operands"))]) for one in records]
        self._symbols = self.ring.gens()[dimension:]
        self.facts: list[Poly] = []
        self.equations: list[Poly] = []

    def parse(self, text: str) -> Poly:
        """Terms between semicolons: a coefficient, then the numbers of the symbols that multiply it."""
        terms = {}
        for coefficient, *factors in map(str.split, text.split(";")):
            terms[tuple(factors.count(str(i)) for i in range(self.ring.nvars()))] = number(coefficient)
        return self.ring.from_dict(terms)

    def _symbol(self, operation: str, *operands: Poly) -> fmpq_mpoly:
        if (operation, list(operands)) not in self._keys:
            raise Rejected(f"the proof has no symbol for an operation {operation} of the problem")
        return self._symbols[self._keys.index((operation, list(operands)))]

    def read(self, function: Function) -> Poly:
        """The function's value."""
        values: list[Poly] = []
        for name, *rest in as_formula(function).nodes:
            if name == "const":
                values.append(self.one * fmpq(*rest[0].as_integer_ratio()))
            elif name == "var":
                values.append(self.ring.gen(rest[0]))
            elif name == "powi":
                values.append(self._power(values[rest[0]], rest[1]))
            else:
                values.append(self._apply(name, *(values[a] for a in rest)))
        return values[-1]

    def _power(self, a: Poly, k: int) -> Poly:
        if abs(k) > _MAX_DEGREE:
            raise Rejected(f"an exponent exceeds {_MAX_DEGREE}")
        return times(self.one, *[self._apply("inverse", a) if k < 0 else a] * abs(k))

    def _apply(self, name: str, *operands: Poly) -> Poly:
        match name, *operands:
            case "add", *terms:
                return sum(terms)
            case "neg", a:
                return -a
            case "mul", a, b:
                return times(a, b)
            case "div", a, b:
                return times(a, self._apply("inverse", b))
            case "inverse", a if a.is_constant():
                return self.one / a.leading_coefficient()
            case "inverse", a:
                self.equations.append((s := self._symbol(name, a)) * a - 1)
            case "sqrt", a:
                return self._apply("pow", a, self.one / 2)
            case "pow", a, b if b.is_constant() and (exponent := b.leading_coefficient()).q <= _MAX_ROOT:
                s = self._symbol("pow", a, self.one / exponent.q)
                self.facts.append(s)
                self.equations.append(s**exponent.q - a)
                return self._power(s, int(exponent.p))
            case "pow", a, b:
                self.facts.append(s := self._symbol(name, a, b))
            case "abs", a:
                return self._apply("max", a, -a)
            case "min", a, b:
                return -self._apply("max", -a, -b)
            case "max", a, b:
                s = self._symbol(name, a, b)
                self.facts += [s - a, s - b]
                self.equations.append(times(s - a, s - b))
            case ("pi",):
                s = self._symbol(name)
                self.facts += [s - fmpq(333, 106), fmpq(355, 113) - s]
            case "log1p", a:
                return self._apply("log", 1 + a)
            case "expm1", a:
                return self._apply("exp", a) - 1
            case "softplus", a:
                return self._apply("log", 1 + self._apply("exp", a))
            case "xlogx", a:  # At a = 0, the logarithm's facts hold with r = n + 1.
                return times(a, self._apply("log", a))
            case "tan", a:
                return self._apply("div", self._apply("sin", a), self._apply("cos", a))
            case "tanh", a:
                return 1 - 2 * self._apply("inverse", self._apply("exp", 2 * a) + 1)
            case "exp" | "sin" | "cos", a if self._order is None:
                return self._multiplied_out(name, a)
            case "exp" | "sin" | "cos" | "log" | "atan", a:
                return self._taylor(name, a, self._order or 0)
            case _:
                raise Rejected(f"the checker does not know the operation {name}")
        return s

    def _taylor(self, name: str, a: Poly, n: int) -> Poly:
        """The first terms of the series, and a symbol r times the next one."""
        r, v = self._symbol(name, a), a
        if name == "log":  # r is the mean of 1 / (1 + t v) under the density n t^(n - 1) on [0, 1].
            v, n = a - 1, max(n, 1)
            series = [fmpq(0), *(fmpq(-((-1) ** k), k) for k in range(1, n + 1))]
            # That function of t is monotone from 1 to 1 / a, and lies between its tangents and its chord.
            self.facts += [a, r, v * (1 - r), times(v, r * a - 1)]
            self.facts += [r * (n + 1 + n * v) - n - 1, a + n - (n + 1) * a * r]
        elif name == "atan":  # r is a mean of 1 / (1 + t^2 v^2).
            n |= 1
            series = [fmpq(k % 2 * (-1) ** (k // 2), max(k, 1)) for k in range(n + 1)]
            self.facts += [1 - r, r * (1 + times(v, v)) - 1]
        else:  # r is the derivative of order n, somewhere between 0 and v.
            cycle = {"exp": (1, 1, 1, 1), "sin": (0, 1, 0, -1), "cos": (1, 0, -1, 0)}[name]
            series = [fmpq(cycle[k % 4] if k < n else 1, math.factorial(k)) for k in range(n + 1)]
        value = r * series.pop()
        while series:
            value = times(value, v) + series.pop()
        if name == "exp":
            self.facts += [r, v * (r - 1), times(v, value - r)]
        elif name in ("sin", "cos"):
            self.facts += [1 - r, 1 + r]
        return value

    def _multiplied_out(self, name: str, a: Poly) -> Poly:
        """By the addition theorems, where each term of the argument is a whole multiple of a symbol's."""
        real, imaginary, kind = self.one, 0 * self.one, "exp" if name == "exp" else "cos"
        for powers, weight in a.terms():
            monomial = self.ring.from_dict({powers: 1})
            is_pi = ("pi", []) in self._keys and monomial == self._symbol("pi")
            if kind == "cos" and is_pi and (2 * weight).q == 1:
                k, c, s = 2 * weight.p // weight.q % 4, 0 * self.one, self.one
            else:
                units = [key[1][0] for key in self._keys if key[0] == kind and key[1][0].monoms() == [powers]]
                k = weight / units[0].leading_coefficient()
                if k.q != 1 or abs(k) > _MAX_DEGREE:
                    raise Rejected("an argument is not a small whole multiple of its symbol's")
                c = self._symbol(kind, units[0])
                if kind == "exp":
                    self.facts.append(c)
                    real = times(real, self._power(c, int(k)))
                    continue
                s = self._symbol("sin", units[0]) * (1 if k > 0 else -1)
                self.equations.append(c * c + s * s - 1)
            for _ in range(abs(int(k))):
                real, imaginary = times(real, c) - imaginary * s, real * s + imaginary * c
        return imaginary if name == "sin" else real
