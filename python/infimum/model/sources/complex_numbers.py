"""Complex values in a formula, as pairs of real ones."""

from __future__ import annotations

from typing import Any, NoReturn

from infimum.model.sources.symbols import (
    ONE,
    ZERO,
    Expression,
    NotReal,
    applied,
    as_expression,
    is_complex,
    is_constant,
    is_number,
    real,
    refuse,
)


class _Modulus(Expression):
    """abs(z). Its even powers have no root, so that they stay polynomials."""

    __slots__ = ()

    def __pow__(self, other: object) -> Any:
        n = _whole(other)
        return super().__pow__(other) if n is None or n % 2 else self.operands[0] ** (n // 2)

    def __mul__(self, other: object) -> Any:
        return self.operands[0] if other is self else super().__mul__(other)


class Complex(NotReal):
    """real + i imag. If it was made as an exponential, `exponent` is its argument."""

    __slots__ = ("exponent",)

    def __init__(self, real: Expression, imag: Expression, exponent: Complex | None = None) -> None:
        self.real, self.imag, self.exponent = real, imag, exponent

    @staticmethod
    def of(value: Any) -> Complex:
        if isinstance(value, Complex):
            return value
        return (
            Complex(real(value.real), real(value.imag)) if is_complex(value) else Complex(real(value), ZERO)
        )

    def __add__(self, other: object) -> Any:
        return arithmetic("add", self, other)

    def __sub__(self, other: object) -> Any:
        return arithmetic("sub", self, other)

    def __rsub__(self, other: object) -> Any:
        return arithmetic("sub", other, self)

    def __mul__(self, other: object) -> Any:
        return arithmetic("mul", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: object) -> Any:
        return arithmetic("div", self, other)

    def __rtruediv__(self, other: object) -> Any:
        return arithmetic("div", other, self)

    def __pow__(self, other: object) -> Any:
        return arithmetic("pow", self, other)

    def __rpow__(self, other: object) -> Any:
        return arithmetic("pow", other, self)

    def __neg__(self) -> Complex:
        return Complex(_negated(self.real), _negated(self.imag))

    def __pos__(self) -> Complex:
        return self

    def __abs__(self) -> Expression:
        if self.exponent is not None:
            return ONE if is_constant(self.exponent.real, 0) else applied("exp", self.exponent.real)
        return _Modulus("sqrt", (self._norm(),))

    def _compare(self, _: object) -> NoReturn:
        refuse("complex numbers cannot be compared; compare their abs(), .real or .imag")

    __eq__ = __lt__ = __le__ = __gt__ = __ge__ = _compare
    __hash__ = object.__hash__

    def conjugate(self) -> Complex:
        return Complex(
            self.real, _negated(self.imag), self.exponent.conjugate() if self.exponent is not None else None
        )

    def exp(self) -> Complex:
        size = ONE if is_constant(self.real, 0) else applied("exp", self.real)
        if is_constant(self.imag, 0):
            return Complex(size, ZERO, self)
        return Complex(_times(size, applied("cos", self.imag)), _times(size, applied("sin", self.imag)), self)

    def _norm(self) -> Expression:
        return _plus(_times(self.real, self.real), _times(self.imag, self.imag))

    def _add(self, other: Complex) -> Complex:
        return Complex(_plus(self.real, other.real), _plus(self.imag, other.imag))

    def _sub(self, other: Complex) -> Complex:
        return self._add(-other)

    def _mul(self, other: Complex) -> Complex:
        if self.exponent is not None and other.exponent is not None:
            return self.exponent._add(other.exponent).exp()
        return Complex(
            _plus(_times(self.real, other.real), _negated(_times(self.imag, other.imag))),
            _plus(_times(self.real, other.imag), _times(self.imag, other.real)),
        )

    def _div(self, other: Complex) -> Complex:
        if other.exponent is not None:
            return self._mul((-other.exponent).exp())
        is_real = is_constant(other.imag, 0)
        above, below = (self, other.real) if is_real else (self._mul(other.conjugate()), other._norm())
        return Complex(above.real / below, ZERO if is_constant(above.imag, 0) else above.imag / below)

    def _pow(self, other: Complex) -> Complex:
        n = _whole(other.real) if is_constant(other.imag, 0) else None
        if n is None:
            base = self.real
            if not (is_constant(self.imag, 0) and base.kind == "const" and base.operands[0] > 0):
                refuse("a complex power needs a whole exponent, or a positive number as its base")
            return other._mul(Complex(applied("log", base), ZERO)).exp()
        if self.exponent is not None:
            return self.exponent._mul(other).exp()
        result = one = Complex(ONE, ZERO)
        for bit in f"{abs(n):b}":
            result = result._mul(result)
            result = result._mul(self) if bit == "1" else result
        return result if n >= 0 else one._div(result)

    def __repr__(self) -> str:
        return f"({self.real}) + ({self.imag})*1j"


def arithmetic(kind: str, a: object, b: object) -> Any:
    """Arithmetic in which some operand is complex."""
    if not (is_number(a) and is_number(b) and (is_complex(a) or is_complex(b))):
        return NotImplemented
    return getattr(Complex.of(a), f"_{kind}")(Complex.of(b))


def _whole(value: object) -> int | None:
    a = as_expression(value)
    return int(a.operands[0]) if a is not None and a.kind == "const" and a.operands[0] % 1 == 0 else None


def _negated(a: Expression) -> Expression:
    return Expression("const", (-a.operands[0],)) if a.kind == "const" else -a


def _plus(a: Expression, b: Expression) -> Expression:
    return b if is_constant(a, 0) else a if is_constant(b, 0) else Expression("add", (a, b))


def _times(a: Expression, b: Expression) -> Expression:
    return (
        ZERO
        if is_constant(a, 0) or is_constant(b, 0)
        else b
        if is_constant(a, 1)
        else a
        if is_constant(b, 1)
        else Expression("mul", (a, b))
    )
