"""Forms and their slopes on a small box, in ball arithmetic."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

from flint import arb

from infimum.verify import special
from infimum.verify.constrained.forms import Algebra, Form

Slopes: TypeAlias = dict[int, arb]  # by variable

_ONE = arb(1)


class Balls:
    """A value is finite only if the form is defined on the whole box.

    Finite slopes s also give f(x) - f(y) = sum s_i (x_i - y_i), for some members s_i and any two points.
    """

    def __init__(self, algebra: Algebra, box: Mapping[int, arb], *, with_slopes: bool = False) -> None:
        self._values: list[arb] = []
        self._slopes: list[Slopes] = []
        for atom, (name, operands) in enumerate(algebra.atoms):
            slopes = {atom: _ONE} if atom in box else {}
            arguments = [self.value(form) for form in operands]
            if name == "var" or not all(a.is_finite() for a in arguments):
                value = box.get(atom, arb.nan())
            else:
                value, *partials = function_ball(name, *arguments)
                for partial, form in zip(partials, operands, strict=True) if with_slopes else ():
                    _add(slopes, partial, self.slopes(form))
            self._values.append(value if value.is_finite() else arb.nan())
            self._slopes.append(slopes)

    def value(self, form: Form) -> arb:
        """A ball that holds the form's values."""
        values, total = self._values, arb(0)
        for monomial, term in form.items():
            for atom, e in monomial:
                term = (values[atom] if e == 1 else _power(values[atom], e)) * term
            total += term
        return total

    def slopes(self, form: Form) -> Slopes:
        """By the product rule."""
        slopes: Slopes = {}
        for monomial, c in form.items():
            factors = [_power(self._values[atom], e) for atom, e in monomial]
            after = [_ONE]
            for factor in factors[:0:-1]:
                after.append(after[-1] * factor)
            before = arb(c)
            for (atom, e), factor in zip(monomial, factors, strict=True):
                others = before * after.pop()
                _add(
                    slopes,
                    others if e == 1 else others * e * _power(self._values[atom], e - 1),
                    self._slopes[atom],
                )
                before *= factor
        return slopes


def _add(total: Slopes, factor: arb, slopes: Slopes) -> None:
    for axis, slope in slopes.items():
        total[axis] = total[axis] + factor * slope if axis in total else factor * slope


def _power(a: arb, e: Any) -> arb:
    """NaN unless it is defined on the whole ball."""
    if e == 1:
        return a
    if a > 0 or (a < 0 and isinstance(e, int)):
        return a**e
    return arb(0, 1) * a.abs_upper() ** e if isinstance(e, int) and e > 0 and a.is_finite() else arb.nan()


def function_ball(name: str, a: Any = None, b: Any = None) -> tuple[arb, ...]:
    """The value, and the slope in each operand. Across a kink that is a blend of both sides' slopes."""
    if name == "pi":
        return (arb.pi(),)
    if name == "sum":
        return a, _ONE
    if name in special.NAMES:
        return special.ball(name, a)
    if name == "abs":
        return abs(a), _ONE if a > 0 else -_ONE if a < 0 else arb(0, 1)
    if name in ("min", "max"):
        share = _ONE if a > b else arb(0) if a < b else arb(0.5, 0.5)
        return (a.max(b), share, 1 - share) if name == "max" else (a.min(b), 1 - share, share)
    if name in ("pow", "log") and not a > 0:
        return (arb.nan(),) * (3 if name == "pow" else 2)
    if name == "pow":
        y = (b * a.log()).exp()
        return y, b * y / a, y * a.log()
    y = getattr(a, name)()
    if name in ("sin", "cos"):
        return y, a.cos() if name == "sin" else -a.sin()
    if name in ("tan", "tanh"):
        return y, 1 + y * y if name == "tan" else a.sech() * a.sech()
    return y, y if name == "exp" else 1 / a if name == "log" else 1 / (1 + a * a)
