"""The second-order bound of a formula on a box.

From a centre c to a point x, each operation changes by its linearisation at c plus a remainder R_k.
With d = x - c, and lambda_k the derivative of f in operation k at c, exactly

    f(x) = f(c) + f'(c) . d + sum_k lambda_k R_k.

A smooth operation's R_k is half its second derivative somewhere, applied to its operands' changes,
which are vectors of slopes times d. A kink is linearised by a blend of its branches, and its R_k is
enclosed as a number. This gives a quadratic q(d) = base + g . d + d' A d / 2 below f. If A - diag(m)
is positive definite then, for any z,

    q(d) >= q(z) + sum_i q_i(z) (d_i - z_i) + m_i (d_i - z_i)^2 / 2,

and each term is minimised by itself. The hint supplies c, z, m and the blends.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from flint import arb

from infimum.common.precision import working_precision
from infimum.verify.claim import Box
from infimum.verify.formula import intervals as iv
from infimum.verify.formula.bounds import HALF, KINKS, LEAVES, NOTHING, TWO, UNITY, Graph, lead
from infimum.verify.formula.intervals import Interval, add, mul, neg, point, powi, sub

Slopes = dict[int, Interval]  # by axis
Matrix = dict[int, dict[int, arb]]  # symmetric, and exact


class Quadratic(NamedTuple):
    """f(c + d) >= base + g . d + d' A d / 2 on a box, for some g in `gradient`. A omits the fixed axes."""

    base: arb
    gradient: list[Interval]
    matrix: Matrix


def second_order_bound(graph: Graph, box: Box, values: list[Interval], hint: Sequence[float]) -> arb:
    """A lower bound on f, or -inf if the hint is of no use."""
    free = [axis for axis, (lower, upper) in enumerate(box) if lower < upper]
    n, kinks = len(free), graph.kinks
    if len(hint) != 3 * n + len(kinks) or not all(map(math.isfinite, hint)):
        return -iv.INFINITY
    c, z, m = (dict(zip(free, hint[part * n :], strict=False)) for part in range(3))
    centre = [c.get(axis, side[0]) for axis, side in enumerate(box)]
    if not all(lower <= x <= upper for x, (lower, upper) in zip(centre, box, strict=True)):
        return -iv.INFINITY
    model = quadratic_model(graph, box, values, centre, dict(zip(kinks, hint[3 * n :], strict=True)))
    if model is None or not _is_definite(model.matrix, m):
        return -iv.INFINITY
    base, gradient, matrix = model
    total = base, base
    for i in free:
        ball = sum((entry * z[j] for j, entry in matrix[i].items()), iv.ZERO)
        rise = iv.down(ball), iv.up(ball)
        total = add(total, mul(add(gradient[i], mul(HALF, rise)), point(z[i])))
        slope = add(gradient[i], rise)
        reach = sub(sub((arb(box[i][0]), arb(box[i][1])), point(c[i])), point(z[i]))
        total = add(total, (parabola_minimum(slope, arb(m[i]), reach), iv.INFINITY))
    return total[0]


def quadratic_model(
    graph: Graph, box: Box, values: list[Interval], centre: Sequence[float], weights: dict[int, float]
) -> Quadratic | None:
    """`centre` is a point of the box, and `weights` holds the weight of each kink's first branch."""
    if not all(0 <= weight <= 1 for weight in weights.values()):
        return None
    free = [axis for axis, (lower, upper) in enumerate(box) if lower < upper]
    at_centre = graph.evaluate_at(centre)
    gradient, adjoints = graph.differentiate(at_centre, weights=weights)
    base = at_centre[-1]
    for k, weight in weights.items():
        change = sub(_excess(graph, k, values, weight), _excess(graph, k, at_centre, weight))
        base = add(base, mul(adjoints.get(k, NOTHING), change))
    if not all(end.is_finite() for end in (base[0], *(end for i in free for end in gradient[i]))):
        return None
    entries = _remainders(graph, free, values, at_centre, adjoints)
    matrix = None if entries is None else _matrix(entries, {i: box[i][1] - box[i][0] for i in free})
    return None if matrix is None else Quadratic(base[0], gradient, matrix)


def _excess(graph: Graph, k: int, values: list[Interval], weight: float) -> Interval:
    """A kink less the blend of its branches, for a weight from 0 to 1."""
    kind, a, b = graph.tape[k]
    ahead = lead(kind, values[a], values[b])
    excess = iv.maximum(mul(sub(UNITY, point(weight)), ahead), mul(point(-weight), ahead))
    excess = iv.maximum(excess, NOTHING)
    return neg(excess) if kind == "min" else excess


def _remainders(
    graph: Graph,
    free: list[int],
    values: list[Interval],
    at_centre: list[Interval],
    adjoints: dict[int, Interval],
) -> dict[tuple[int, int], Interval] | None:
    """Coefficients of d_i d_j, i >= j, of which some choice lies below the smooth remainders."""
    entries: dict[tuple[int, int], Interval] = {}

    def add_product(weight: Interval, left: Slopes, right: Slopes) -> None:
        for i, p in left.items():
            for j, r in right.items():
                term = mul(weight, powi(p, 2) if left is right and i == j else mul(p, r))
                key = (i, j) if i >= j else (j, i)
                entries[key] = add(entries[key], term) if key in entries else term

    slopes: list[Slopes] = []
    movable = set(free)
    for k, (kind, a, b) in enumerate(graph.tape):
        if kind in LEAVES:
            slopes.append({a: UNITY} if kind == "var" and a in movable else {})
            continue
        left, right, *_ = (*(slopes[operand] for operand in graph.operands(k)), {})
        slopes.append(_slopes(graph, k, slopes, values, at_centre) if left or right else {})
        adjoint = adjoints.get(k, NOTHING)
        if not (left or right) or kind in ("add", "neg", *KINKS) or adjoint == NOTHING:
            continue
        if not (adjoint[0].is_finite() and adjoint[1].is_finite()):
            return None
        aa, ab, bb = graph.curvature(k, values)
        if kind == "powi" and b in (3, 4):  # R / (x - c)^2 is x + 2 c, or (x + c)^2 + 2 c^2
            x, c = values[a], at_centre[a]
            aa = mul(TWO, add(x, add(c, c)) if b == 3 else add(powi(add(x, c), 2), mul(TWO, powi(c, 2))))
        for second, operand in ((aa, left), (bb, right)):
            if operand and second is not NOTHING:
                # A square is not negative, so only the least of its weights matters.
                least = mul(HALF, mul(adjoint, second))[0]
                if not least.is_finite():
                    return None
                add_product((least, least), operand, operand)
        if left and right:
            add_product(mul(adjoint, ab), left, right)
    return entries


def _slopes(
    graph: Graph, k: int, slopes: list[Slopes], values: list[Interval], at_centre: list[Interval]
) -> Slopes:
    """Holds a vector s with (operation k at x) - (operation k at c) = s . d."""
    kind, a, b = graph.tape[k]
    rates: Sequence[Interval]
    if kind == "mul":
        rates = [mul(HALF, add(values[other], at_centre[other])) for other in (b, a)]
    elif kind == "powi" and b == 2:
        rates = [add(values[a], at_centre[a])]
    else:
        rates = graph.partials(k, values)
    result: Slopes = {}
    for operand, rate in zip(graph.operands(k), rates, strict=False):
        for axis, slope in slopes[operand].items() if rate != NOTHING else ():
            term = slope if rate is UNITY else mul(rate, slope)
            result[axis] = add(result[axis], term) if axis in result else term
    return {axis: slope for axis, slope in result.items() if slope != NOTHING}


def _matrix(entries: dict[tuple[int, int], Interval], widths: dict[int, float]) -> Matrix | None:
    """An uncertainty r in the coefficient of d_i d_j costs r (d_i^2 w_j / w_i + d_j^2 w_i / w_j) / 2."""
    matrix: Matrix = {i: {i: mul(TWO, entries.get((i, i), NOTHING))[0]} for i in widths}
    for (i, j), (lower, upper) in entries.items():
        if i != j and not (lower.is_zero() and upper.is_zero()):
            middle = matrix[i][j] = matrix[j][i] = ((lower + upper) / 2).mid()
            radius = max(iv.up(upper - middle), iv.up(middle - lower))
            for row, column in ((i, j), (j, i)):
                matrix[row][row] = iv.down(matrix[row][row] - radius * widths[column] / widths[row])
    return matrix if all(entry.is_finite() for row in matrix.values() for entry in row.values()) else None


def _is_definite(matrix: Matrix, diagonal: dict[int, float]) -> bool:
    """Whether Gaussian elimination of A - diag(m), in balls, meets only positive pivots."""
    with working_precision(iv.PRECISION + 8 * min(len(matrix), 1000)):
        rows = {i: {j: entry for j, entry in row.items() if j > i} for i, row in matrix.items()}
        pivots = {i: matrix[i][i] - diagonal[i] for i in matrix}
        for i, row in rows.items():
            if not pivots[i] > 0:
                return False
            for j, entry in row.items():
                factor, later = entry / pivots[i], rows[j]
                pivots[j] -= factor * entry
                for column, other in row.items():
                    if column > j:
                        later[column] = later.get(column, iv.ZERO) - factor * other
    return True


def parabola_minimum(slope: Interval, curvature: arb, reach: Interval) -> arb:
    """A lower bound on slope e + curvature e^2 / 2 for e in `reach`, and on 0."""
    return min(_side_minimum(slope[0], curvature, reach[1]), _side_minimum(-slope[1], curvature, -reach[0]))


def _side_minimum(slope: arb, curvature: arb, length: arb) -> arb:
    if length <= 0 or (slope >= 0 and curvature >= 0):
        return iv.ZERO
    if curvature <= 0 or -slope >= length * curvature:
        return min(iv.ZERO, iv.down(length * (slope + length * curvature / 2)))
    return iv.down(-slope * slope / curvature / 2)
