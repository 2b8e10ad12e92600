"""The functions of scipy.special and their kin, each written with the operations of the graph."""

from __future__ import annotations

from collections.abc import Callable

from infimum.common.errors import InputError
from infimum.model.formula.builder import Builder
from infimum.model.formula.piecewise import harmless


def _ndtr(g: Builder, a: int) -> int:
    two = g.constant(2)
    return g.divide(g.node("erfc", g.divide(g.negate(a), g.node("sqrt", two))), two)


def _expit(g: Builder, a: int) -> int:
    one = g.constant(1)
    return g.divide(one, g.add((one, g.node("exp", g.negate(a)))))


def logarithm(g: Builder, a: int) -> int:
    """That of a logistic or a normal probability, or of 1 + e^u, keeps its digits in both tails."""
    one, node = g.constant(1), g.nodes[a]
    term = _beside_one(g, a)
    is_complement = term is not None and g.nodes[term][0] == "neg"
    inner = node if term is None else g.nodes[g.nodes[term][1] if is_complement else term]
    if term is not None and inner[0] == "exp" and not is_complement:
        return g.node("softplus", inner[1])
    if term is not None and inner[0] == "erf":
        return g.node("logerfc", inner[1] if is_complement else g.negate(inner[1]))
    if inner[:2] == ("div", one) and (term is None or is_complement):
        power = _beside_one(g, inner[2])
        if power is not None and g.nodes[power][0] == "exp":
            u = g.nodes[power][1]
            return g.negate(g.node("softplus", g.negate(u) if is_complement else u))
    if is_complement and inner[0] == "div" and g.nodes[inner[1]][0] == "erfc" and g.values.get(inner[2]) == 2:
        return g.logarithm(g.divide(g.node("erfc", g.negate(g.nodes[inner[1]][1])), inner[2]))
    if node[0] in ("mul", "div"):  # as in (1 + erf(u)) / 2
        factor, rest = node[1:] if node[0] == "mul" and node[1] in g.values else node[:0:-1]
        term = _beside_one(g, rest)
        kinds = {g.nodes[k][0] for k in ((rest,) if term is None else (term, g.negate(term)))}
        if g.values.get(factor, 0) > 0 and ("erfc" if term is None else "erf") in kinds:
            scale = g.logarithm(factor)
            return g.add((logarithm(g, rest), scale if node[0] == "mul" else g.negate(scale)))
    return g.logarithm(a)


def _beside_one(g: Builder, a: int) -> int | None:
    """t, for the node 1 + t."""
    node, one = g.nodes[a], g.constant(1)
    return int(node[1] + node[2] - one) if node[0] == "add" and len(node) == 3 and one in node[1:] else None


def _sign(g: Builder, a: int) -> int:
    return g.subtract(g.node("step", a), g.node("step", g.negate(a)))


def _heaviside(g: Builder, a: int, at_zero: int) -> int:
    """(1 - h) step(a) + h (1 - step(-a))."""
    one, h = g.constant(1), g.values.get(at_zero)
    above = g.multiply(g.subtract(one, at_zero), g.node("step", a))
    not_below = g.multiply(at_zero, g.subtract(one, g.node("step", g.negate(a))))
    return above if h == 0 else not_below if h == 1 else g.add((above, not_below))


def _times_logarithm(g: Builder, name: str, a: int, b: int) -> int:
    """a name(b), and 0 where a = 0, whatever b is there."""
    if g.values.get(a) == 0:
        return a
    if a not in g.values and not g.values.get(b, 0) > 0:
        b = harmless(g, b, g.node("step", g.node("abs", a)))
    return g.multiply(a, logarithm(g, b) if name == "log" else g.node(name, b))


def _xlogy(g: Builder, a: int, b: int) -> int:
    if a == b:
        return g.node("xlogx", a)
    node = g.nodes[b]
    if node[:2] == ("div", a) and a not in g.values:
        return g.multiply(node[2], g.node("xlogx", b))
    if node[0] == "mul" and a in node[1:] and g.values.get(factor := node[1] + node[2] - a):
        return g.divide(g.node("xlogx", b), factor)
    return _times_logarithm(g, "log", a, b)


def _rel_entr(g: Builder, a: int, b: int) -> int:
    """a log(a / b), for a, b >= 0. The root keeps that domain where a = 0."""
    terms = [g.node("xlogx", a), g.negate(_times_logarithm(g, "log", a, b))]
    if not (g.values.get(a, 0) > 0 or g.values.get(b, -1) >= 0):
        terms.append(g.multiply(g.constant(0), g.node("sqrt", b)))
    return g.add(terms)


def _betaln(g: Builder, a: int, b: int) -> int:
    return g.add((g.node("lgamma", a), g.node("lgamma", b), g.negate(g.node("lgamma", g.add((a, b))))))


def _atan2(g: Builder, y: int, x: int) -> int:
    """By half angles: the angle of (|x|, y), and a turn that is 0 for x >= 0."""
    radius = g.node("sqrt", g.add((g.integer_power(y, 2), g.integer_power(x, 2))))
    first = g.node("atan", g.divide(y, g.add((radius, g.node("abs", x)))))
    behind = g.node("max", g.negate(x), g.constant(0))
    second = g.node("atan", g.divide(behind, g.add((radius, g.node("abs", y)))))
    side = g.subtract(g.constant(4), g.multiply(g.constant(8), g.node("step", g.negate(y))))
    return g.add((g.multiply(g.constant(2), first), g.multiply(side, second)))


def _huber(g: Builder, delta: int, r: int) -> int:
    if g.values.get(delta, 1) <= 0:
        raise InputError("huber(delta, r) needs delta > 0")
    # The root leaves a varying delta only its positive values.
    size = delta if delta in g.values else g.integer_power(g.node("sqrt", delta), 2)
    return g.multiply(g.multiply(size, delta), g.node("huber", g.divide(r, delta)))


def logsumexp(g: Builder, *terms: int) -> int:
    """In pairs, as log(e^a + e^b) = a + softplus(b - a), which cannot overflow."""
    if len(terms) == 1:
        return terms[0]
    first, second = logsumexp(g, *terms[: len(terms) // 2]), logsumexp(g, *terms[len(terms) // 2 :])
    if second in g.values:
        first, second = second, first
    return g.add((first, g.node("softplus", g.subtract(second, first))))


ONE_ARGUMENT: dict[str, Callable[[Builder, int], int]] = {
    "ndtr": _ndtr,
    "log_ndtr": lambda g, a: g.logarithm(_ndtr(g, a)),
    "expit": _expit,
    "log_expit": lambda g, a: g.negate(g.node("softplus", g.negate(a))),
    "logit": lambda g, a: g.subtract(g.logarithm(a), g.node("log1p", g.negate(a))),
    "entr": lambda g, a: g.negate(g.node("xlogx", a)),
    "sign": _sign,
}
TWO_ARGUMENTS: dict[str, Callable[[Builder, int, int], int]] = {
    "atan2": _atan2,
    "logaddexp": logsumexp,
    "xlogy": _xlogy,
    "xlog1py": lambda g, a, b: _times_logarithm(g, "log1p", a, b),
    "rel_entr": _rel_entr,
    "kl_div": lambda g, a, b: g.add((_rel_entr(g, a, b), g.negate(a), b)),
    "betaln": _betaln,
    "huber": _huber,
    "heaviside": _heaviside,
}
