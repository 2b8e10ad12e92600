"""The inner hierarchy: densities h(x) exp(-sum x) with h a sum of squares, in the Laguerre basis.

Such a density rarely fits the data exactly, so each datum may be missed by epsilon. The range of
prices that results is neither inside nor outside the true one: it is an estimate.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import laguerre, legendre

from infimum import conic
from infimum.applications.options.arbitrage import refuse_arbitrage
from infimum.applications.options.bounds import load_quotes
from infimum.applications.options.market import Market
from infimum.applications.options.payoff import Payoff, make_payoff
from infimum.applications.options.quote import as_number
from infimum.common.arrays import whole_number
from infimum.common.errors import InputError
from infimum.conic.program import Floats

MAX_ORDER = 40
_MAX_BASIS = 300
_MAX_TABLE = 2 * 10**7


@dataclass(frozen=True)
class OptionEstimate:
    """The range of prices over smooth densities that miss the data by at most `epsilon`. It is no bound."""

    lower_estimate: float
    upper_estimate: float
    epsilon: float
    least_epsilon: float
    order: int
    scale: float


class _Laguerre:
    """Matrices of the integrals of f L_a L_b exp(-sum x), for the products L_a of total degree <= order."""

    def __init__(self, count: int, order: int) -> None:
        self.order = order
        choices = itertools.combinations_with_replacement(range(count + 1), order)
        self.indices = np.array([np.bincount(choice, minlength=count + 1)[1:] for choice in choices])
        self.nodes, self.weights = laguerre.laggauss(order + 2)
        self.one = np.eye(len(self.indices))

    def tail(self, start: float, power: int) -> Floats:
        """In one variable, for f = (x - start)^power beyond start. The quadrature is exact."""
        values = laguerre.lagvander(start + self.nodes, self.order) * math.exp(-start / 2)
        return np.asarray((values.T * self.weights * self.nodes**power) @ values)

    def product(self, factors: dict[int, Floats]) -> Floats:
        """For a product of functions of one variable each."""
        unit = np.eye(self.order + 1)
        parts = (factors.get(i, unit)[np.ix_(column, column)] for i, column in enumerate(self.indices.T))
        return functools.reduce(operator.mul, parts)

    def affine(self, slopes: Floats, offset: float) -> Floats:
        """For slopes . x + offset."""
        return sum((a * self.product({i: self.tail(0, 1)}) for i, a in enumerate(slopes)), offset * self.one)

    def basket_put(self, weights: Floats, strike: float) -> Floats:
        """For max(0, strike - weights . x) with weights >= 0: Gauss quadrature on the simplex."""
        points, masses, room = np.empty((1, 0)), np.ones(1), np.full(1, max(strike, 0.0))
        for weight in weights:
            if weight > 0:
                # Beyond `reach`, the integrand is negligible.
                reach = np.minimum(room / weight, 60 + 6 * self.order)[:, None]
                nodes, shares = legendre.leggauss(self.order + 6 + math.ceil(3 * math.sqrt(reach.max())))
                nodes = reach * (nodes + 1) / 2
                shares = reach * shares / 2 * np.exp(-nodes)
            else:
                nodes, shares = np.tile(self.nodes, (room.size, 1)), self.weights[None]
            if nodes.size * len(self.one) > _MAX_TABLE:
                raise InputError("the estimate needs too many quadrature points: lower the order")
            points = np.column_stack([points.repeat(nodes.size // room.size, axis=0), nodes.ravel()])
            masses, room = (masses[:, None] * shares).ravel(), (room[:, None] - weight * nodes).ravel()
        tables = (
            laguerre.lagvander(x, self.order)[:, a] for x, a in zip(points.T, self.indices.T, strict=True)
        )
        values = functools.reduce(operator.mul, tables)
        return np.asarray((values.T * masses * room) @ values)

    def option(self, payoff: Payoff, scale: float) -> Floats:
        """For the option, with prices in units of `scale`."""
        slopes, offset = payoff.slopes[1], payoff.offsets[1] / scale
        if not payoff.is_basket:
            # max(0, max x - k) is the integral over t > k of 1 - [all x_i <= t].
            total, unit = max(offset, 0.0) * self.one, np.eye(self.order + 1)
            nodes, shares = laguerre.laggauss(60 + 2 * self.order)
            for node, share in zip(nodes, np.exp(np.log(shares) + nodes), strict=True):
                above = self.tail(max(-offset, 0.0) + node, 0)
                for i in range(slopes.size):
                    total = total + share * self.product({**dict.fromkeys(range(i), unit - above), i: above})
            return np.asarray(total)
        if (slopes <= 0).all():
            return self.basket_put(-slopes, offset)
        if (slopes >= 0).all():
            return self.affine(slopes, offset) + self.basket_put(slopes, -offset)
        raise InputError("the estimate needs weights of one sign")


def estimate_option_range(
    quotes: Any = (),
    *,
    strike: float,
    order: int,
    weights: Any = None,
    payoff: str = "call",
    means: Any = None,
    covariance: Any = None,
    discount: float = 1.0,
    scale: float | None = None,
    epsilon: float | None = None,
) -> OptionEstimate:
    """Estimate the range of an option's price with densities h(x) exp(-sum x / scale).

    h is a sum of squares of polynomials of degree `order`. In units of `scale` (by default the largest
    strike or mean), the mass and each datum may be off by `epsilon`: by default 1% more than the least
    that is feasible. The other arguments are those of `option_bounds`.
    """
    market = Market(load_quotes(quotes), means=means, covariance=covariance, discount=discount)
    market.check_names(weights)
    option = make_payoff(market, payoff, strike, weights)
    order = whole_number(order, "the order", 1, MAX_ORDER)
    if (size := math.comb(market.count + order, order)) > _MAX_BASIS:
        raise InputError(f"order {order} needs {size:,} polynomials, and the limit is {_MAX_BASIS}")
    refuse_arbitrage(market)
    largest = max(market.strikes.max(), market.high.max())
    scale = as_number(largest if scale is None else scale, "the scale", least=max(largest / 500, 1e-15))
    basis = _Laguerre(market.count, order)
    matrices, low, high = _data(market, basis, scale)

    # <A, Q> + epsilon - s = low and <A, Q> - epsilon + s' = high, for x = (epsilon, s, s', Q)
    signs = np.repeat([1.0, -1.0], len(low))
    matrix = np.column_stack([signs, -np.diag(signs), np.tile(conic.pack(matrices), (2, 1))])
    rhs = np.append(low, high)

    def least(cost: Floats, columns: Floats, rhs: Floats) -> float:
        cones = conic.Cones(0, cost.size - conic.packed_size(size), (size,))
        solution = conic.solve(conic.Program(cost, columns, rhs, cones), tolerance=1e-9)
        if not solution.solved:
            raise InputError(
                f"the estimate is too ill-conditioned at order {order}: lower it or raise epsilon"
            )
        return solution.primal_value

    least_epsilon = max(least(np.eye(1, matrix.shape[1])[0], matrix, rhs), 0.0)
    epsilon = as_number(1.01 * least_epsilon + 1e-8 if epsilon is None else epsilon, "epsilon", least=0)
    if epsilon < least_epsilon:
        raise InputError(f"no density of order {order} fits within epsilon; the least is {least_epsilon:.6g}")
    cost = np.append(np.zeros(rhs.size), conic.pack(basis.option(option, scale)))
    lower, upper = (s * least(s * cost, matrix[:, 1:], rhs - epsilon * signs) for s in (1.0, -1.0))
    unit = scale * market.discount
    return OptionEstimate(unit * lower, unit * upper, epsilon, least_epsilon, order, scale)


def _data(market: Market, basis: _Laguerre, scale: float) -> tuple[Floats, Floats, Floats]:
    """The matrices of the mass, the claims and the second moments, with the range of each."""
    matrices, low, high = [basis.one], [1.0, *market.low / scale], [1.0, *market.high / scale]
    for asset, direction, strike in zip(market.owner, market.direction, market.strikes / scale, strict=True):
        part = basis.tail(strike, 1)
        if direction < 0:
            part = part - basis.tail(0, 1) + strike * basis.tail(0, 0)
        matrices.append(basis.product({int(asset): part}))
    if market.covariance is not None:
        for i, j in np.argwhere(np.tril(~np.isnan(market.covariance))):
            factors = {i: basis.tail(0, 2)} if i == j else dict.fromkeys((i, j), basis.tail(0, 1))
            matrices.append(basis.product(factors))
            low.append((market.covariance[i, j] + market.means[i] * market.means[j]) / scale**2)
            high.append(low[-1])
    return np.array(matrices), np.array(low), np.array(high)
