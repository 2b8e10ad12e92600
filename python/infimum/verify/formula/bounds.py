"""Facts about a formula on one box: enclosures, derivatives and constraint propagation.

They hold at the points where the formula is defined; `domain.py` proves that these are all.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from flint import arb

from infimum.model.formula.tape import Entry
from infimum.verify.claim import Box
from infimum.verify.formula import intervals as iv
from infimum.verify.formula.intervals import Interval, add, div, mul, neg, point, powi, sub
from infimum.verify.tree import midpoint

NOTHING, HALF, UNITY, TWO = point(0), point(0.5), point(1), point(2)
LEAVES = ("const", "pi", "var")
KINKS = ("abs", "min", "max")
BINARY = {"add": add, "mul": mul, "div": div, "pow": iv.power, "min": iv.minimum, "max": iv.maximum}
UNARY: dict[str, Callable[[Interval], Interval]] = {
    "neg": neg,
    "abs": iv.absolute,
    **{name: getattr(iv, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "tanh", "atan")},
}


def straddles(a: Interval) -> bool:
    """Whether `a` has members of both signs."""
    return bool(a[0] < iv.ZERO < a[1])


def lead(kind: str, a: Interval, b: Interval) -> Interval:
    """By how much the first branch of a kink wins. The branches of |a| are a and -a."""
    return add(a, a) if kind == "abs" else sub(a, b) if kind == "max" else sub(b, a)


def _blend(kind: str, first: Interval) -> tuple[Interval, Interval]:
    return (sub(mul(TWO, first), UNITY), NOTHING) if kind == "abs" else (first, sub(UNITY, first))


class Graph:
    """A formula's operations. `values` always means the enclosures of all of them on some box."""

    def __init__(self, tape: Sequence[Entry], dimension: int) -> None:
        self.tape, self.dimension = tape, dimension
        self._constants = {
            k: iv.rational(a) if kind == "const" else iv.pi()
            for k, (kind, a, _) in enumerate(tape)
            if kind in ("const", "pi")
        }
        varying: set[int] = set()
        for k, entry in enumerate(tape):
            if entry[0] == "var" or not varying.isdisjoint(self.operands(k)):
                varying.add(k)
        #: The positions of each abs, min and max that depends on a variable.
        self.kinks = [k for k, entry in enumerate(tape) if entry[0] in KINKS and k in varying]

    def evaluate(self, box: Box) -> list[Interval]:
        """The values on `box`."""
        values: list[Interval] = []
        for k, (kind, a, b) in enumerate(self.tape):
            if kind in BINARY:
                values.append(BINARY[kind](values[a], values[b]))
            elif kind in UNARY:
                values.append(UNARY[kind](values[a]))
            elif kind == "powi":
                values.append(powi(values[a], b))
            else:
                values.append((arb(box[a][0]), arb(box[a][1])) if kind == "var" else self._constants[k])
        return values

    def evaluate_at(self, x: Sequence[float]) -> list[Interval]:
        """The values at a point."""
        return self.evaluate(tuple((entry, entry) for entry in x))

    def operands(self, k: int) -> tuple[int, ...]:
        """The positions that operation k reads."""
        kind, a, b = self.tape[k]
        return () if kind in LEAVES else (a, b) if kind in BINARY else (a,)

    def partials(self, k: int, values: list[Interval]) -> tuple[Interval, ...]:
        """The derivatives of operation k in its operands. They hold its difference quotients too."""
        kind, left, right = self.tape[k]
        a, b, v = values[left], values[left if kind == "powi" else right], values[k]
        match kind:
            case "mul":
                return b, a
            case "add":
                return UNITY, UNITY
            case "neg":
                return (neg(UNITY),)
            case "powi":
                return (mul(point(right), powi(a, right - 1)),)
            case "div":
                return div(UNITY, b), neg(div(v, b))
            case "pow":
                return mul(b, iv.power(a, sub(b, UNITY))), mul(v, iv.log(a))
            case "sqrt":
                return (div(HALF, v),)
            case "exp":
                return (v,)
            case "log":
                return (div(UNITY, iv.maximum(a, NOTHING)),)
            case "sin":
                return (iv.cos(a),)
            case "cos":
                return (neg(iv.sin(a)),)
            case "tan":
                return (add(UNITY, powi(v, 2)),)
            case "tanh":
                return (sub(UNITY, powi(v, 2)),)
            case "atan":
                return (div(UNITY, add(UNITY, powi(a, 2))),)
        ahead = lead(kind, a, b)
        return _blend(kind, (iv.ZERO, iv.ONE) if straddles(ahead) else UNITY if ahead[0] >= 0 else NOTHING)

    def curvature(self, k: int, values: list[Interval]) -> tuple[Interval, Interval, Interval]:
        """The second derivatives (aa, ab, bb) of a smooth operation in its operands a and b."""
        kind, left, right = self.tape[k]
        a, b, v = values[left], values[left if kind == "powi" else right], values[k]
        aa = ab = bb = NOTHING
        match kind:
            case "mul":
                ab = UNITY
            case "div":
                ab = neg(powi(div(UNITY, b), 2))
                bb = mul(mul(point(-2), v), ab)
            case "powi":
                aa = mul(point(right * (right - 1)), powi(a, right - 2))
            case "pow":
                aa = mul(mul(b, sub(b, UNITY)), iv.power(a, sub(b, TWO)))
                ab = mul(iv.power(a, sub(b, UNITY)), add(UNITY, mul(b, iv.log(a))))
                bb = mul(v, powi(iv.log(a), 2))
            case "sqrt":
                aa = mul(point(-0.25), powi(v, -3))
            case "exp":
                aa = v
            case "log":
                aa = neg(powi(a, -2))
            case "sin" | "cos":
                aa = neg(v)
            case "tan" | "tanh":
                aa = mul(mul(point(2 if kind == "tan" else -2), v), self.partials(k, values)[0])
            case "atan":
                aa = div(mul(point(-2), a), powi(add(UNITY, powi(a, 2)), 2))
        return aa, ab, bb

    def differentiate(
        self, values: list[Interval], *, root: int = -1, weights: dict[int, float] | None = None
    ) -> tuple[list[Interval], dict[int, Interval]]:
        """The derivatives of `root` in the variables, and in the operations.

        A kink listed in `weights` counts as that blend of its two branches.
        """
        root %= len(self.tape)
        adjoints = {root: UNITY}
        gradient = [NOTHING] * self.dimension
        for k in range(root, -1, -1):
            kind, a, _ = self.tape[k]
            if k not in adjoints:
                continue
            adjoint = adjoints[k]
            if kind == "var":
                gradient[a] = add(gradient[a], adjoint)
            elif kind not in LEAVES:
                rates = (
                    _blend(kind, point(weights[k])) if weights and k in weights else self.partials(k, values)
                )
                for operand, rate in zip(self.operands(k), rates, strict=False):
                    if operand not in self._constants:
                        term = adjoint if rate is UNITY else mul(adjoint, rate)
                        adjoints[operand] = add(adjoints[operand], term) if operand in adjoints else term
        return gradient, adjoints

    def mean_value(
        self, box: Box, gradient: list[Interval], *, root: int = -1, top: bool = False
    ) -> Interval:
        """f(c) + gradient . (box - c), where c is the lowest (or `top`) end along monotone axes."""
        centre = [
            midpoint(*side) if straddles(g) else side[0 if (g[1] <= 0 if top else g[0] >= 0) else 1]
            for side, g in zip(box, gradient, strict=True)
        ]
        centre = [min(max(c, lower), upper) for c, (lower, upper) in zip(centre, box, strict=True)]
        total = self.evaluate_at(centre)[root]
        for (lower, upper), c, g in zip(box, centre, gradient, strict=True):
            total = add(total, mul(g, sub((arb(lower), arb(upper)), point(c))))
        return total

    def is_concave(self, values: list[Interval], axis: int) -> bool:
        """Whether f is smooth along `axis`, with a second derivative of at most zero."""
        first: dict[int, Interval] = {}
        second: dict[int, Interval] = {}
        for k, (kind, a, b) in enumerate(self.tape):
            if kind == "var" and a == axis:
                first[k], second[k] = UNITY, NOTHING
            operands = self.operands(k)
            if not any(operand in first for operand in operands):
                continue
            if kind in KINKS and straddles(lead(kind, values[a], values[b])):
                return False
            da, db = first.get(a, NOTHING), first.get(operands[-1], NOTHING)
            aa, ab, bb = self.curvature(k, values)
            slope = NOTHING
            bend = add(add(mul(aa, powi(da, 2)), mul(bb, powi(db, 2))), mul(mul(TWO, ab), mul(da, db)))
            for operand, rate in zip(operands, self.partials(k, values), strict=False):
                if operand in first:
                    slope, bend = add(slope, mul(rate, first[operand])), add(bend, mul(rate, second[operand]))
            if not all(end.is_finite() for end in (*slope, *bend)):
                return False
            if not all(end.is_zero() for end in (*slope, *bend)):
                first[k], second[k] = slope, bend
        return bool(second.get(len(self.tape) - 1, NOTHING)[1] <= 0)

    def narrow(self, values: list[Interval], level: float) -> dict[int, Interval] | None:
        """Sides, by axis, that hold every point of the box with f <= level. None if there is none."""
        allowed = {len(values) - 1: iv.meet(values[-1], (-iv.INFINITY, arb(level)))}
        sides: dict[int, Interval] = {}
        for k in range(len(values) - 1, -1, -1):
            v = allowed.get(k)
            if v is None or v == values[k]:
                continue
            kind, a, _ = self.tape[k]
            if kind == "var":
                v = sides[a] = iv.meet(v, sides.get(a, v))
            if v[0] > v[1]:
                return None
            if kind not in LEAVES:
                for operand, limits in zip(self.operands(k), self._invert(k, values, v), strict=False):
                    allowed[operand] = iv.meet(allowed.get(operand, values[operand]), limits)
        return sides

    def _invert(self, k: int, values: list[Interval], v: Interval) -> tuple[Interval, ...]:
        """What the operands must lie in for the result of operation k to lie in `v`."""
        kind, left, right = self.tape[k]
        a, b = values[left], values[left if kind == "powi" else right]
        match kind:
            case "add":
                return sub(v, b), sub(v, a)
            case "neg":
                return (neg(v),)
            case "mul":
                return _factor(v, b), _factor(v, a)
            case "div":
                return mul(v, b), _factor(a, v)
            case "powi" if right > 0:
                root = iv.sqrt(v) if right == 2 else (-_root_up(-v[0], right), _root_up(v[1], right))
                return (root if right % 2 else _with_size(a, root),)
            case "pow" if not iv.has_zero(b):
                return (iv.power(v, div(UNITY, b)),)
            case "sqrt":
                return (powi(v, 2),)
            case "exp":
                return (iv.log(v),)
            case "log":
                return (iv.exp(v),)
            case "abs":
                return (_with_size(a, v),)
            case "min":
                return ((v[0], iv.INFINITY),) * 2
            case "max":
                return ((-iv.INFINITY, v[1]),) * 2
        return ()


def _factor(product: Interval, b: Interval) -> Interval:
    return iv.ENTIRE if iv.has_zero(product) and iv.has_zero(b) else div(product, b)


def _root_up(x: arb, n: int) -> arb:
    root = iv.power((abs(x), abs(x)), div(UNITY, point(n)))
    return root[1] if x >= 0 else -root[0]


def _with_size(a: Interval, size: Interval) -> Interval:
    """Holds the members of `a` whose absolute value lies in `size`."""
    return size[0] if a[0] > -size[0] else -size[1], -size[0] if a[1] < size[0] else size[1]
