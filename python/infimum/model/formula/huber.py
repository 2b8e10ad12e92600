"""Recognises Huber's loss, however its pieces are written: a parabola that goes on as its tangents.

As one operation it is seen to be convex. What rounded constants leave over is kept, as tiny kinks and steps.
"""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache, reduce
from itertools import pairwise
from math import isqrt
from typing import NamedTuple

from infimum.model.formula.builder import Builder
from infimum.model.formula.nodes import Node, operands

_MAX_NODES = 80
_MAX_BREAKS = 8
_TINY = Fraction(1, 10**12)
_ZERO = Fraction(0)


class _OtherShapeError(Exception):
    pass


class _Parabola(NamedTuple):
    """c + b r + a r^2."""

    c: Fraction = _ZERO
    b: Fraction = _ZERO
    a: Fraction = _ZERO

    def at(self, r: Fraction) -> Fraction:
        return self.c + (self.b + self.a * r) * r

    def plus(self, other: _Parabola, factor: Fraction | int = 1) -> _Parabola:
        return _Parabola(*(p + factor * q for p, q in zip(self, other, strict=True)))

    def times(self, other: _Parabola) -> _Parabola:
        if (self.a and (other.a or other.b)) or (self.b and other.a):
            raise _OtherShapeError
        square = self.a * other.c + self.b * other.b + self.c * other.a
        return _Parabola(self.c * other.c, self.b * other.c + self.c * other.b, square)

    def roots(self) -> list[Fraction]:
        if not self.a:
            return [-self.c / self.b] if self.b else []
        square = self.b**2 - 4 * self.a * self.c
        if square < 0:
            return []
        root = Fraction(isqrt(square.numerator), isqrt(square.denominator))
        if root * root != square:
            raise _OtherShapeError
        return [(sign * root - self.b) / (2 * self.a) for sign in (-1, 1)]


class _Side(NamedTuple):
    """Beyond `end`, or from it on, the function exceeds the tangent by jump + bend |r - end|."""

    end: Fraction
    from_end: bool
    jump: Fraction
    bend: Fraction


def as_huber(g: Builder, left: int, right: int, a: int, b: int) -> int | None:
    """The node for `a` where left > right and `b` elsewhere, if that has Huber's shape."""
    if left not in g.values and right not in g.values:
        return None
    r = _argument(g, right if left in g.values else left)
    tape = _local_tape(g, r, [g.subtract(left, right), a, b])
    shape = tape and _shape(*tape)
    if not shape:
        return None
    parabola, below, above = shape
    middle, half = (below.end + above.end) / 2, (above.end - below.end) / 2
    offset = g.add([r, g.constant(-middle)])
    terms = [
        (2 * parabola.a * half**2, g.node("huber", g.divide(offset, g.constant(half)))),
        (parabola.b + 2 * parabola.a * middle, offset),
    ]
    for side in (below, above):
        lead = g.subtract(r, g.constant(side.end))
        lead = lead if side is above else g.negate(lead)
        before = g.node("step", g.negate(lead))
        terms.append((side.bend, g.node("max", lead, g.constant(0))))
        terms.append(
            (side.jump, g.subtract(g.constant(1), before) if side.from_end else g.node("step", lead))
        )
    return g.add([g.constant(parabola.at(middle)), *(g.multiply(g.constant(c), k) for c, k in terms if c)])


def _argument(g: Builder, k: int) -> int:
    """r, for a side such as |r| / 2 or r^2."""
    while g.nodes[k][0] in ("abs", "neg", "powi", "mul", "div"):
        varying = [j for j in operands(g.nodes[k]) if j not in g.values]
        if len(varying) != 1 or (g.nodes[k][0] == "div" and g.nodes[k][1] in g.values):
            break
        if g.nodes[k][0] == "powi" and g.nodes[k][2] != 2:
            break
        k = varying[0]
    return k


def _local_tape(g: Builder, r: int, roots: list[int]) -> tuple[tuple[Node, ...], tuple[int, ...]] | None:
    """The roots as functions of r alone, which is the same for every term of a regression."""
    nodes: list[Node] = [("r",)]
    places, stack = {r: 0}, list(roots)
    while stack:
        node = g.nodes[k := stack.pop()]
        if (node[0] in ("var", "pi") and k != r) or len(nodes) + len(stack) > _MAX_NODES:
            return None
        if k in places:
            continue
        if missing := [j for j in operands(node) if j not in places]:
            stack += [k, *missing]
            continue
        places[k] = len(nodes)
        nodes.append((node[0], *(places[j] for j in operands(node)), *node[1 + len(operands(node)) :]))
    return tuple(nodes), tuple(places[root] for root in roots)


@lru_cache(maxsize=64)
def _shape(nodes: tuple[Node, ...], roots: tuple[int, ...]) -> tuple[_Parabola, _Side, _Side] | None:
    breaks: set[Fraction] = set()

    def piece(r: Fraction) -> _Parabola:
        return _piece(nodes, roots, r, breaks)

    try:
        ends = None
        while ends != (ends := sorted(breaks)):
            if len(ends) > _MAX_BREAKS:
                return None
            outer = [min(ends, default=_ZERO) - 2, *ends, max(ends, default=_ZERO) + 2]
            pieces = [piece((low + high) / 2) for low, high in pairwise(outer)]
        values = [piece(end).at(end) for end in ends]
    except _OtherShapeError:
        return None
    joints = [k for k, end in enumerate(ends) if pieces[k] != pieces[k + 1] or values[k] != pieces[k].at(end)]
    if len(joints) != 2 or not (inner := pieces[joints[1]]).a:
        return None
    width, sides = ends[joints[1]] - ends[joints[0]], []
    for k, line, sign in ((joints[0], pieces[0], -1), (joints[1], pieces[-1], 1)):
        end = ends[k]
        jump, bend = line.at(end) - inner.at(end), sign * (line.b - inner.b - 2 * inner.a * end)
        is_tiny = abs(jump) + abs(bend) * width <= _TINY * abs(inner.a) * width**2
        if line.a or not is_tiny or values[k] not in (line.at(end), inner.at(end)):
            return None
        sides.append(_Side(end, values[k] != inner.at(end), jump, bend))
    return inner, sides[0], sides[1]


def _piece(nodes: tuple[Node, ...], roots: tuple[int, ...], r: Fraction, breaks: set[Fraction]) -> _Parabola:
    """The choice as a parabola, with each branch as it is taken at r. Notes where that may change."""
    zero, one = _Parabola(), _Parabola(Fraction(1))

    def is_positive(p: _Parabola) -> bool:
        breaks.update(p.roots())
        return p.at(r) > 0

    done: list[_Parabola] = []
    for node in nodes:
        kind, parts = node[0], [done[j] for j in operands(node)]
        if kind in ("r", "const"):
            value = _Parabola(b=Fraction(1)) if kind == "r" else _Parabola(node[1])
        elif kind == "add":
            value = reduce(_Parabola.plus, parts)
        elif kind in ("neg", "abs"):
            value = parts[0] if kind == "abs" and is_positive(parts[0]) else zero.plus(parts[0], -1)
        elif kind == "mul" or (kind == "powi" and node[2] == 2):
            value = parts[0].times(parts[-1])
        elif kind == "div" and nodes[node[2]][0] == "const":
            value = zero.plus(parts[0], 1 / parts[1].c)
        elif kind in ("min", "max"):
            value = parts[is_positive(parts[0].plus(parts[1], -1)) == (kind == "min")]
        elif kind == "step":
            value = one if is_positive(parts[0]) else zero
        else:
            raise _OtherShapeError
        done.append(value)
    lead, a, b = (done[k] for k in roots)
    return a if is_positive(lead) else b
