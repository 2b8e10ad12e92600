"""Bounds from second moments: one moment matrix for each cell on which all payoffs are affine.

In the coordinates z = (1, (x - centre) / scale), a cell is {forms @ z >= 0}. The hedge dominates
the option there if their difference is z'Sz + sum N_ab (form_a . z)(form_b . z) with S positive
semidefinite and N >= 0. The multipliers of that identity are the cell's moments E[z z'].
"""

from __future__ import annotations

import itertools
import math
import time
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.sparse

from infimum import conic
from infimum.applications.options.atoms import atoms_of_cells
from infimum.applications.options.distribution import Distribution, make_distribution
from infimum.applications.options.hedge import EPSILON, UPPER, Hedge, make_hedge
from infimum.applications.options.market import Market
from infimum.applications.options.payoff import Payoff
from infimum.common.errors import InputError
from infimum.conic.program import Floats

MAX_PRODUCTS = 1_000_000


class _Cell(NamedTuple):
    """The forms that bound a cell, the claims that pay on it, and the option's piece there."""

    forms: Floats
    paying: Floats
    piece: int


class CellRelaxation:
    """The cells and their identities, which both bounds share."""

    def __init__(self, market: Market, payoff: Payoff) -> None:
        self.market, self.payoff = market, payoff
        self.centre, self.scale = np.zeros(market.count), market.scales
        if market.covariance is not None:
            deviations = np.sqrt(market.covariance.diagonal()).clip(min=market.scales / 1024)
            self.centre, self.scale = market.means, np.exp2(np.round(np.log2(deviations)))
        unit = np.eye(market.count)[market.owner]
        self.claims = market.direction[:, None] * self._forms(unit, -market.strikes)
        self.pieces = self._forms(payoff.slopes, payoff.offsets)
        self.one = np.eye(market.count + 1)[0]
        self.cells = self._cut()

    def _forms(self, slopes: Floats, offsets: Floats) -> Floats:
        """slopes . x + offsets as forms in z, each entry correctly rounded."""
        centre = list(map(Fraction, self.centre))
        constants = [
            float(Fraction(offset) + sum(Fraction(a) * c for a, c in zip(row, centre, strict=True) if a))
            for row, offset in zip(slopes, offsets, strict=True)
        ]
        return np.column_stack([constants, slopes * self.scale])

    def _cut(self) -> list[_Cell]:
        market, payoff = self.market, self.payoff
        ends = [knots if market.bounded else np.append(knots, math.inf) for knots in market.knots]
        boxes = math.prod(len(knots) - 1 for knots in ends)
        pieces = len(payoff.offsets)
        if boxes * pieces * conic.packed_size(2 * market.count + pieces) > MAX_PRODUCTS:
            raise InputError(
                f"second moments need a matrix for each of the {boxes:,} boxes between the strikes of "
                f"{market.count} assets, which is too many: use fewer quotes or assets, or leave them out"
            )
        # The differences of pieces are exact: each is between opposite or equal entries and zeros.
        gaps = [
            (np.delete(slope - payoff.slopes, j, axis=0), np.delete(offset - payoff.offsets, j))
            for j, (slope, offset) in enumerate(zip(payoff.slopes, payoff.offsets, strict=True))
        ]
        kinks = [self._forms(*gap) for gap in gaps]
        unit = np.eye(market.count)
        cells = []
        for box in itertools.product(*map(itertools.pairwise, ends)):
            low, high = np.array(box).T
            closed = np.isfinite(high)
            sides = self._forms(np.vstack([unit, -unit[closed]]), np.append(-low, high[closed]))
            paying = (low[market.owner] >= market.strikes) == (market.direction > 0)
            for j, gap in enumerate(gaps):
                if all(_is_positive_somewhere(*form, low, high) for form in zip(*gap, strict=True)):
                    forms = np.vstack([self.one, sides, kinks[j]])
                    forms /= np.exp2(np.round(np.log2(np.abs(forms).max(axis=1, keepdims=True))))
                    cells.append(_Cell(forms, paying.astype(np.float64), j))
        return cells

    def _quadratics(self) -> tuple[Floats, Floats, Floats]:
        """The quadratic claims as matrices in z, with the least and the greatest value of each."""
        market = self.market
        if market.covariance is None:
            matrix = np.diag(np.append(0.0, self.scale**2)) / market.second_moment
            return matrix[None], np.zeros(1), np.ones(1)
        rows, columns = np.nonzero(np.tril(~np.isnan(market.covariance)))
        unit = np.eye(market.count + 1)
        values = market.covariance[rows, columns] / (self.scale[rows] * self.scale[columns])
        return _products(unit[rows + 1], unit[columns + 1]), values, values

    def solve(self, side: int, deadline: float) -> tuple[Hedge | None, Distribution | None]:
        """One bound, or None if the solver gives nothing to work with."""
        market, size = self.market, self.market.count + 1
        quadratics, least, greatest = self._quadratics()
        unit = self.scale[market.owner]
        # The instruments are cash, the claims and the quadratics. Each is bought, and most are also sold.
        low = np.concatenate([[1.0], market.low / unit, least])
        high = np.concatenate([[1.0], market.high / unit, greatest])
        shapes = np.vstack([self.one, self.claims / unit[:, None]])
        shapes = conic.pack(np.concatenate([_products(shapes, self.one), quadratics]))
        present = np.pad([c.paying for c in self.cells], ((0, 0), (1, least.size)), constant_values=1)
        instruments = scipy.sparse.csc_array((present[:, None, :] * shapes.T).reshape(-1, low.size))
        exact, bought = np.flatnonzero(low == high), np.flatnonzero(low < high)
        sold = bought[low[bought] > 0]
        trades = scipy.sparse.identity(low.size, format="csc")
        trades = scipy.sparse.hstack([trades[:, exact], trades[:, bought], -trades[:, sold]])
        products = scipy.sparse.block_diag([conic.pack(_pair_products(c.forms)).T for c in self.cells])
        matrix = scipy.sparse.hstack(
            [instruments @ trades, -products, -scipy.sparse.identity(products.shape[0])]
        )
        matrix.eliminate_zeros()
        cost = np.concatenate([low[exact], high[bought], -low[sold]])
        cones = conic.Cones(exact.size, cost.size - exact.size + products.shape[1], (size,) * len(self.cells))
        worth = float(np.abs(self.pieces[:, 1:]).sum(axis=1).max())
        targets = conic.pack(_products(self.pieces, self.one))[[cell.piece for cell in self.cells]]
        program = conic.Program(
            np.pad(cost, (0, cones.dimension - cost.size)), matrix, side * targets / worth, cones
        )
        solution = conic.solve(program, tolerance=1e-10, time_limit=deadline - time.perf_counter())
        if not (np.abs(solution.x) < 1e30).all() or solution.status == "primal_infeasible":
            return None, None

        x = worth * solution.x
        amounts = trades @ x[: cost.size]
        cash, positions, curvature = np.split(amounts, [1, 1 + unit.size])
        quadratic = np.tensordot(
            curvature.clip(min=0 if market.covariance is None else -np.inf), quadratics, 1
        )
        multipliers = x[cost.size : cones.offsets[0]].clip(min=0)
        portfolio = (float(cash[0]), positions / unit, quadratic, multipliers, cones.blocks(x))
        if solution.status == "dual_infeasible":
            # A ray is a portfolio that never loses. Only if it costs less than nothing are the data at fault.
            if self._prove(0, *portfolio).cost >= 0:
                return None, None
            given = "cap on the second moment" if market.covariance is None else "covariance"
            raise InputError(
                f"no distribution on [0, {market.max_price:g}] has this {given} together with "
                "the means and quotes"
            )
        hedge = self._prove(side, *portfolio)
        if not solution.solved:
            return hedge, None
        moments = solution.y.reshape(len(self.cells), -1)
        features = np.column_stack([present * (moments @ shapes.T), (moments * targets).sum(axis=1) / worth])
        points, masses = atoms_of_cells([cell.forms for cell in self.cells], conic.unpack(moments), features)
        return hedge, make_distribution(market, self.payoff, self.centre + self.scale * points, masses)

    def _prove(
        self,
        side: int,
        cash: float,
        positions: Floats,
        quadratic: Floats,
        multipliers: Floats,
        grams: list[Floats],
    ) -> Hedge:
        """Add enough |z|^2 to cover every identity's residual under rounding. This code is trusted.

        The arguments describe `side` times the hedge. No bound on z is needed, as E|z|^2 has a price.
        Side 0 asks for a portfolio that pays at least nothing.
        """
        margin, start = 0.0, 0
        for cell, gram in zip(self.cells, grams, strict=True):
            pairs = np.tril_indices(len(cell.forms), -1)
            weights = multipliers[start : start + pairs[0].size]
            start += weights.size
            eigenvalues, vectors = np.linalg.eigh(gram)
            roots = (vectors * np.sqrt(eigenvalues.clip(min=0))).T
            affine = np.vstack([self.one, self.claims, self.pieces[cell.piece]])
            # The residual is quadratic + sum_k factors[k] * left[k] right[k]'.
            factors = np.concatenate(
                [[cash], positions * cell.paying, [-side], -weights, -np.ones(len(roots))]
            )
            left = np.vstack([affine, cell.forms[pairs[0]], roots])
            right = np.vstack([np.broadcast_to(self.one, affine.shape), cell.forms[pairs[1]], roots])
            residual = quadratic + (left.T * factors) @ right
            sizes = np.abs(quadratic) + np.abs(left.T * factors) @ np.abs(right)
            bound = np.abs(residual + residual.T) + (factors.size + 8) * EPSILON * (sizes + sizes.T)
            margin = max(margin, float(bound.sum(axis=1).max()) / 2 * (1 + 1e-9))
        quadratic = quadratic[1:, 1:].copy()
        np.fill_diagonal(quadratic, np.nextafter(quadratic.diagonal() + margin, math.inf))
        cash = math.nextafter(cash + margin, math.inf)
        quadratic /= np.outer(self.scale, self.scale)
        side = side or UPPER
        return make_hedge(self.market, side, side * cash, side * positions, side * quadratic)


def _is_positive_somewhere(slopes: Floats, offset: float, low: Floats, high: Floats) -> bool:
    """Exactly: a cell without interior is covered by its neighbours, and any other must be kept."""
    corner = np.where(slopes > 0, high, low)
    if np.isinf(corner).any():
        return True
    return Fraction(offset) + sum(Fraction(a) * Fraction(x) for a, x in zip(slopes, corner, strict=True)) > 0


def _products(left: Floats, right: Floats) -> Floats:
    """The symmetric matrices of the products of two stacks of forms."""
    outer = left[..., :, None] * right[..., None, :]
    return np.asarray((outer + outer.swapaxes(-1, -2)) / 2)


def _pair_products(forms: Floats) -> Floats:
    first, second = np.tril_indices(len(forms), -1)
    return _products(forms[first], forms[second])
