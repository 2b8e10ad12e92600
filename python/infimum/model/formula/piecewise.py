"""A choice between two branches, written with operations that are all evaluated at every point.

Let A be the branch for p > d, and B the other. A(max(p, d)) and B(min(p, d)) stay at their values on the edge
where they are not used, so the choice is

    A(max(p, d)) + B(min(p, d)) - A(d) + (A(d) - B(d)) step(p - d).

The step drops out if the branches meet. An operation that may be undefined where its branch is not used gets
an operand that is harmless there. Each rewriting is an identity, and keeps the domain.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from fractions import Fraction
from typing import NamedTuple

from infimum.model.formula.builder import Builder
from infimum.model.formula.huber import as_huber
from infimum.model.formula.nodes import Node, is_partial, operands

_Polynomial = dict[tuple[int, ...], Fraction]  # by the positions of a term's factors

_MAX_TERMS = 64
# Larger branches are not copied for their edge, as each nested choice would double them.
_MAX_COPIED = 300
_SMALL = 1000
_KNOWN_VALUES: dict[tuple[str, Fraction | int], int] = {
    **{(name, 0): 0 for name in ("sqrt", "sin", "tan", "tanh", "atan", "log1p", "expm1", "erf", "xlogx")},
    **{("exp", 0): 1, ("cos", 0): 1, ("sqrt", 1): 1, ("log", 1): 0},
}


def where(g: Builder, left: int, relation: str, right: int, a: int, b: int) -> int:
    """The node for `a` where ``left relation right`` holds, and `b` elsewhere."""
    if relation in ("==", "!="):
        left, right = g.node("abs", g.subtract(left, right)), g.constant(0)
    if relation in ("<", ">="):
        left, right = right, left
    if relation in ("<=", ">=", "=="):
        a, b = b, a
    if left in g.values and right in g.values:
        return a if g.values[left] > g.values[right] else b
    huber = as_huber(g, left, right, a, b)
    return _Choice(g, left, right, a, b).node() if huber is None else huber


def harmless(g: Builder, operand: int, used: int) -> int:
    """At least 1 where `used` is 0. Where it is 1, only an operand below -2 changes, to -2."""
    return g.node("max", operand, g.subtract(g.constant(1), g.multiply(g.constant(3), used)))


class _Branch(NamedTuple):
    clamped: int
    #: Its value for p = d, which is defined everywhere. None if there is no such node.
    edge: int | None
    used: int
    moves: bool
    largest: Fraction  # of its constants


class _Choice:
    """`a` where left > right, and else `b`."""

    def __init__(self, g: Builder, left: int, right: int, a: int, b: int) -> None:
        self.g, self.a, self.b = g, a, b
        zero, lead = g.constant(0), g.subtract(left, right)
        self.lead, self.step = lead, g.node("step", lead)
        self.sides = {left, right}
        met = set(_below(g, (a, b), ()))
        # p, d, and whether `a` is the branch for p > d.
        pivots = [(lead, zero, True), (g.subtract(right, left), zero, False)]
        pivots += [(left, right, True), (right, left, False)]
        pivots = [one for one in pivots if one[0] not in g.values]
        pivots.sort(key=lambda one: self._signed(one[0]) == one[0])
        self.pivot, self.edge, self.rises = next(
            (one for one in pivots if one[0] in met or self._signed(one[0]) in met), pivots[0]
        )
        self.signed = self._signed(self.pivot)
        self.stops = {self.pivot, self.edge, self.signed}

    def _signed(self, pivot: int) -> int:
        """r, for the pivot |r|."""
        node = self.g.nodes[pivot]
        return int(node[1]) if node[0] == "abs" else pivot

    def node(self) -> int:
        g = self.g
        cones = [_below(g, [root], self.stops) for root in (self._with_entropies(self.a), self.b)]
        # What the condition or both branches need is evaluated anyway.
        needed = set(cones[0]) & set(cones[1])
        if doubtful := {k for cone in cones for k in cone if is_partial(g.nodes[k])}:
            needed.update(_below(g, self.sides, ()))
        if doubtful <= needed and (slope := self._slope()):
            return g.node("max" if slope > 0 else "min", self.a, self.b)
        first = self._branch(cones[0], needed, self.step, self.rises)
        second = self._branch(cones[1], needed, g.subtract(g.constant(1), self.step), not self.rises)
        # The base is evaluated everywhere, so it should neither widen the other's range nor drown its digits.
        base, other = sorted(
            (first, second),
            key=lambda one: (one.clamped not in g.values or one.largest > _SMALL, one.largest),
        )
        if base.edge is not None and other.edge is not None:
            jump = _expand(g, g.subtract(other.edge, base.edge), {self.edge, self.signed})
            if jump is not None and not any(jump):
                terms = [base.clamped, g.subtract(other.clamped, other.edge)][: 1 + other.moves]
                return g.add([*terms, _times(g, jump.get((), 0), other.used)])
        return g.add([base.clamped, g.multiply(g.subtract(other.clamped, base.clamped), other.used)])

    def _slope(self) -> Fraction | None:
        """The rational c with a - b = c (left - right), if there is one."""
        g = self.g
        lead, difference = (_expand(g, k, self.sides) for k in (self.lead, g.subtract(self.a, self.b)))
        if not lead or difference is None or lead.keys() != difference.keys():
            return None
        ratios = {difference[m] / c for m, c in lead.items()}
        return ratios.pop() if len(ratios) == 1 else None

    def _with_entropies(self, root: int) -> int:
        """For p > 0, p log p is the operation that is also defined on the edge."""
        g, p = self.g, self.pivot
        if not self.rises or g.values.get(self.edge) != 0:
            return root
        logarithm = g.node("log", p)
        moved: dict[int, int] = {}
        for k in _below(g, [root], self.stops):
            node = g.nodes[k]
            moved[k] = k if k in self.stops else _rebuilt(g, node, [moved[j] for j in operands(node)], k)
            if node[0] == "mul" and logarithm in node[1:] and k not in self.stops:
                factor = node[1] + node[2] - logarithm
                if factor == p:
                    moved[k] = g.node("xlogx", p)
                elif g.nodes[factor][0] == "mul" and p in g.nodes[factor][1:]:
                    rest = sum(g.nodes[factor][1:]) - p
                    moved[k] = g.multiply(moved.get(rest, rest), g.node("xlogx", p))
        return moved[root]

    def _branch(self, cone: list[int], needed: set[int], used: int, above: bool) -> _Branch:
        g = self.g
        clamp = g.node("max" if above else "min", self.pivot, self.edge)
        clamped = {self.signed: self.signed, self.edge: self.edge, self.pivot: clamp}
        edges = {**clamped, self.pivot: self.edge}
        # For p = |r|: the multiples of r, clamped and on the edge, up to the sign of r.
        odd = {self.signed: (clamp, self.edge)} if self.signed != self.pivot else {}
        if odd and not above and g.values.get(self.edge, 0) > 0:  # This has no kink at 0.
            odd[self.signed] = (
                g.node("max", g.node("min", self.signed, self.edge), g.negate(self.edge)),
                self.edge,
            )
        has_edge = len(cone) <= _MAX_COPIED
        for k in cone:
            if k in self.stops:
                continue
            node = g.nodes[k]
            below = list(operands(node))
            inside, on_edge = [clamped[j] for j in below], [edges[j] for j in below]
            if count := sum(j in odd for j in below):
                sizes = [[odd.get(j, (clamped[j], edges[j]))[side] for j in below] for side in (0, 1)]
                if (node[0] == "powi" and node[2] % 2 == 0) or (node[0] == "mul" and count == 2):
                    inside, on_edge = sizes
                elif node[0] in ("neg", "mul") or (node[0] == "div" and node[2] in g.values):
                    odd[k] = (_rebuilt(g, node, sizes[0]), _rebuilt(g, node, sizes[1]))
            is_needed = k in needed and inside == below
            if is_partial(node) and not is_needed and not _is_defined(g, node, on_edge):
                clamped[k] = edges[k] = _guarded(g, node, inside, used)
                has_edge = False
            else:
                clamped[k], edges[k] = _rebuilt(g, node, inside, k), _folded(g, node, on_edge, k)
        root = cone[-1]
        largest = max((abs(g.values[k]) for k in cone if k in g.values), default=Fraction(0))
        return _Branch(clamped[root], edges[root] if has_edge else None, used, clamped[root] != root, largest)


def _below(g: Builder, roots: Iterable[int], stops: Collection[int]) -> list[int]:
    """The nodes that the roots reach without passing a stop, in ascending order."""
    stack = list(roots)
    seen = set(stack)
    while stack:
        k = stack.pop()
        fresh = set() if k in stops else set(operands(g.nodes[k])) - seen
        seen |= fresh
        stack += fresh
    return sorted(seen)


def _times(g: Builder, factor: Fraction | int, a: int) -> int:
    return g.multiply(g.constant(factor), a) if factor else g.constant(0)


def _rebuilt(g: Builder, node: Node, arguments: list[int], position: int = -1) -> int:
    """The node's operation on other operands."""
    if position >= 0 and tuple(arguments) == operands(node):
        return position
    return g.integer_power(arguments[0], node[2]) if node[0] == "powi" else g.apply(node[0], arguments)


def _folded(g: Builder, node: Node, arguments: list[int], position: int) -> int:
    """The same for operands that are defined everywhere, as a rational if it plainly is one."""
    kind, values = node[0], [g.values[j] for j in arguments if j in g.values]
    if kind == "mul" and 0 in values:
        return g.constant(0)
    if kind == "add":
        terms = _expand(
            g, g.add(arguments), set(arguments) - {j for j in arguments if g.nodes[j][0] == "neg"}
        )
        if terms is not None and not any(terms):
            return g.constant(terms.get((), 0))
    if arguments and len(values) == len(arguments):
        if kind in ("abs", "min", "max"):
            return g.constant(
                abs(values[0]) if kind == "abs" else min(values) if kind == "min" else max(values)
            )
        value = int(values[0] > 0) if kind == "step" else _KNOWN_VALUES.get((kind, values[0]))
        if value is not None:
            return g.constant(value)
    return _rebuilt(g, node, arguments, position)


def _is_defined(g: Builder, node: Node, arguments: list[int]) -> bool:
    """Whether the operands' signs show the operation to be defined at every point."""
    kind, operand = node[0], arguments[node[0] == "div"]
    value, sign = g.values.get(operand), _least_sign(g, operand)
    if kind == "tan":
        return value is not None
    if kind in ("div", "powi") and value is not None:
        return value != 0
    closed = kind in ("sqrt", "xlogx", "log1p") or (kind == "pow" and _least_sign(g, arguments[1]) > 0)
    return sign > 0 or (closed and sign == 0)


def _least_sign(g: Builder, k: int, depth: int = 6) -> int:
    node = g.nodes[k]
    kind = node[0]
    if kind == "const":
        return int(node[1] > 0) - int(node[1] < 0)
    if kind in ("pi", "exp", "erfc", "softplus") or (kind == "log" and g.values.get(node[1], 0) > 1):
        return 1
    if not depth or kind not in ("add", "mul", "div", "powi", "pow", "sqrt", "abs", "max"):
        return -1
    signs = [_least_sign(g, j, depth - 1) for j in operands(node)]
    if kind in ("pow", "sqrt", "abs") or (kind == "powi" and node[2] % 2 == 0):
        return max(signs[0], 0)
    return max(signs) if kind == "max" or (kind == "add" and min(signs) >= 0) else min(signs)


def _guarded(g: Builder, node: Node, arguments: list[int], used: int) -> int:
    """The operation where `used` is 1, and something that is defined where it is 0."""
    kind = node[0]
    if kind in ("div", "powi"):  # 1/b = b/b^2, as no safe divisor is on the side of every b
        b = arguments[-1]
        inverse = g.divide(b, harmless(g, g.integer_power(b, 2), used))
        return g.multiply(arguments[0], inverse) if kind == "div" else g.integer_power(inverse, -node[2])
    if kind == "tan":
        return g.node(kind, g.multiply(used, arguments[0]))
    if kind == "lgamma":
        unused = g.subtract(g.constant(1), used)
        return g.node(
            kind, g.add([arguments[0], g.multiply(unused, g.subtract(g.constant(1), arguments[0]))])
        )
    return _rebuilt(g, node, [harmless(g, arguments[0], used), *arguments[1:]])


def _expand(g: Builder, root: int, stops: Collection[int]) -> _Polynomial | None:
    """The node as a polynomial in the stops and in other operations, unless that is long."""
    done: dict[int, _Polynomial] = {}
    stack = [root]
    while stack:
        k = stack[-1]
        node = g.nodes[k]
        kind = node[0]
        expands = kind in ("add", "neg", "mul") or (kind == "powi" and 0 < node[2] <= 8)
        if k in g.values:
            done[k] = {(): g.values[k]} if g.values[k] else {}
        elif k in stops or not (expands or (kind == "div" and node[2] in g.values)):
            done[k] = {(k,): Fraction(1)}
        elif missing := [j for j in operands(node) if j not in done]:
            stack += missing
            continue
        else:
            done[k] = _combined(node, [done[j] for j in operands(node)])
        if len(done[k]) > _MAX_TERMS or len(done) > _MAX_COPIED or any(len(m) > 16 for m in done[k]):
            return None
        stack.pop()
    return done[root]


def _combined(node: Node, parts: list[_Polynomial]) -> _Polynomial:
    kind = node[0]
    if kind in ("neg", "div"):
        factor = -1 if kind == "neg" else 1 / parts[1][()]
        return {m: factor * c for m, c in parts[0].items()}
    if kind == "add":
        return _collected(term for part in parts for term in part.items())
    product, *factors = parts * (node[2] if kind == "powi" else 1)
    for other in factors:
        if len(product) > _MAX_TERMS:
            break  # and the caller gives up
        product = _collected(
            (tuple(sorted(m + n)), c * d) for m, c in product.items() for n, d in other.items()
        )
    return product


def _collected(terms: Iterable[tuple[tuple[int, ...], Fraction]]) -> _Polynomial:
    total: _Polynomial = {}
    for m, c in terms:
        total[m] = total.get(m, 0) + c
    return {m: c for m, c in total.items() if c}
