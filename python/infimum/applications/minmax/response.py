"""The one-stage relaxation for a continuous inner set.

The maximiser answers x with a functional W_x on polynomials in y, whose values w_e(x) on the basis
terms e are polynomials, and W_x(1) = 1. Its moment and localising matrices must be sums of squares
of matrices in x; with one more variable z_a for each row, z' M(W_x) z is an ordinary sum of squares.
The program maximises c such that W_x(g(x, .)) - c is non-negative on the outer domain.

Only where such a functional is always a probability measure, as far as g can tell, is c a lower bound.
"""

from __future__ import annotations

import dataclasses
import functools
import math
import time
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import scipy.sparse

from infimum import conic
from infimum.applications.minmax.certificates import Bound
from infimum.applications.minmax.game import Game
from infimum.applications.minmax.levels import free_basis, only, product_plan, tensor, weight_plan
from infimum.applications.minmax.points import sample
from infimum.applications.minmax.response_proof import Matrix, part_record, parts_of
from infimum.common.arrays import Floats
from infimum.common.rounding import sum_down
from infimum.io.domains import Ball, BooleanCube, Simplex, Sphere
from infimum.sos.algebra import terms as t
from infimum.sos.algebra.polynomial import INFLATION, ROUNDOFF, Batch, Polynomial, term_values
from infimum.sos.algebra.terms import FOURIER, MONOMIAL, SHIFT
from infimum.sos.identity import Identity, Point, SosProgram, Unknown
from infimum.sos.moments import Moments
from infimum.sos.plan import Plan
from infimum.sos.record import identity_record, summands

# A range this close to a whole turn counts as one; see `Space`.
_MISSING_ANGLE = 1e-11
_WELL_CONDITIONED = 1e-8
# A certificate holds the repaired response in binary64, which costs this share of its numbers' size.
_WRITING = 16 * ROUNDOFF


def is_exact(game: Game, g: Polynomial) -> bool:
    """Whether g splits into parts that each live where non-negative polynomials have the plan's form.

    These are an interval or a circle (any degree), a ball or a sphere (degree 2), and anything (degree 1).
    """
    assert game.inner is not None
    start, space = len(game.outer.names), game.region.space
    part_of, most = np.arange(space.dimension), np.full(space.dimension, math.inf)
    for factor, part in game.inner.parts():
        variables = slice(start + part.start, start + part.stop)
        if (
            isinstance(factor, Ball | Sphere | Simplex | BooleanCube)
            and (space.kinds[variables] == FOURIER).any()
        ):
            return False
        if isinstance(factor, Ball | Sphere | Simplex):
            part_of[variables] = variables.start
            is_circle = isinstance(factor, Sphere) and factor.dimension == 2
            most[variables] = 1 if isinstance(factor, Simplex) else math.inf if is_circle else 2
            if factor.dimension == 1:
                return False
    if any(i >= start for i in space.arcs):
        return False
    terms = only(g.terms, range(start, space.dimension))
    first = t.variables_of(terms[:, 0])
    alone = (part_of[t.variables_of(terms)] == part_of[first, None]) | (terms == 0)
    return bool(alone.all() and (t.total_degrees(terms) <= most[first]).all())


def _bulk(plan: Plan, unknowns: tuple[list[Unknown], list[Unknown]], point: Point) -> float:
    """The size of an identity's summands, before they cancel."""
    squares, multiples = ([point.factor(x) for x in part] for part in unknowns)
    sizes = [np.linalg.norm(f, axis=1).sum() ** 2 for f in squares] + [np.abs(c).sum() for c in multiples]
    return float(np.dot(sizes, [m.polynomial.norm for m, _ in plan.squares + plan.multiples]))


class _Link(NamedTuple):
    """Linear images of W_x: `matrix` has a row for each term e. `error` bounds its entries' errors in sum."""

    identity: Identity
    matrix: Any
    error: float
    #: The Gram matrices and the multiples of equations that make up a matrix's form.
    unknowns: tuple[list[Unknown], list[Unknown]]


class ResponseRelaxation:
    """The response has degree 2 * level in x. `extra` raises its order in y above the least."""

    def __init__(self, game: Game, level: int, extra: int = 0) -> None:
        assert game.inner is not None
        self._game, self._inner, region = game, game.inner, game.region
        self._g = region.space.polynomial(game.functions[0])
        self._x = range(len(game.outer.names))
        self._y = range(self._x.stop, region.space.dimension)
        self._level, self.is_bound = level, is_exact(game, self._g)
        self._weights = weight_plan(region, self._x, level)
        self._outer = product_plan(region, self._x, level, [self._g])
        self._moments = product_plan(region, self._y, extra, [self._g])

    def estimate(self) -> conic.Estimate:
        """The cost, from the sizes of the main blocks."""
        space, outer = self._game.region.space, self._outer
        side = space.basis_size(self._moments.order, self._y, self._moments.caps)
        rows = space.basis_size(2 * self._level, self._x) * side * (side + 1) / 2
        rows += space.basis_size(2 * outer.order, self._x, None if outer.caps is None else 2 * outer.caps)
        blocks = (
            space.basis_size(self._level, self._x) * side,
            space.basis_size(outer.order, self._x, outer.caps),
        )
        return conic.estimate(
            int(min(rows, 1e18)), conic.Cones(0, 0, tuple(int(min(b, 1e9)) for b in blocks))
        )

    def _assemble(self) -> None:
        region, g, inner = self._game.region, self._g, self._moments
        kinds = region.space.kinds

        def times(batch: Batch, polynomial: Polynomial) -> Batch:
            return batch * Batch.of(kinds, [polynomial]).take(np.zeros(len(batch), dtype=np.int64))

        matrices = []
        for multiplier, basis in inner.squares:
            rows, columns, _ = conic.triangle(len(basis))
            matrices.append(
                times(Batch.of_products(kinds, basis[rows], basis[columns]), multiplier.polynomial)
            )
        multiples = [times(Batch.of_products(kinds, b, 0 * b), m.polynomial) for m, b in inner.multiples]
        equations = [Batch.of(kinds, [b[k] for b in multiples for k in range(len(b))])] if multiples else []
        parts = [t.ONE, only(g.terms, self._y), *(batch.terms for batch in matrices + equations)]
        self._terms, position = t.unique(t.stack(parts))  # the constant comes first
        _, of_g, *positions = np.split(position, np.cumsum(list(map(len, parts)))[:-1])

        self._program = program = SosProgram()
        self._bound = program.scalars(1, cost=-1.0)
        self._basis = free_basis(region, self._x, 2 * self._level)
        self._response = [program.free(self._basis) for _ in self._terms[1:]]
        # g is scaled like the moments, so that the solver's tolerance suits every identity.
        self._constant, varying = g.split_constant()
        self._unit = 2.0 ** math.frexp(np.abs(varying.coefficients).max(initial=0.0))[1]
        values, x_terms = (
            np.where(g.terms[:, 0] > 0, g.coefficients, 0.0) / self._unit,
            only(g.terms, self._x),
        )
        self._main = self._identity(
            [Polynomial(kinds, x_terms[of_g == e], values[of_g == e]) for e in range(len(self._terms))]
        )
        self._main.add(self._bound)
        self._unknowns = self._outer.add_to(program, self._main)

        count = max([len(inner.squares[0][1]), *map(len, equations)])
        kinds = np.append(kinds, np.full(count, MONOMIAL))
        z = ((region.space.dimension + np.arange(count)) << SHIFT | 2)[:, None]
        self._links = []
        for k, (batch, where) in enumerate(zip(matrices + equations, positions, strict=True)):
            tags, factors = z[: len(batch)], np.ones(len(batch))
            if k < len(matrices):
                size = len(inner.squares[k][1])
                rows, columns, _ = conic.triangle(size)
                tags, factors = t.multiply(kinds, z[rows], z[columns])[0], np.where(rows == columns, 1.0, 2.0)
            entries = (batch.matrix.data, (where[batch.matrix.indices], batch.owners))
            matrix = scipy.sparse.csr_array(entries, (len(self._terms), len(batch)))
            tagged = Batch(
                kinds, tags, scipy.sparse.csc_array(matrix.multiply(factors).T), np.zeros(len(self._terms))
            )
            identity = self._identity([tagged[e] for e in range(len(self._terms))])
            unknowns: tuple[list[Unknown], list[Unknown]] = [], []
            if k < len(matrices):
                form = dataclasses.replace(self._weights)
                form.squares = [(m, tensor(kinds, basis, z[:size])) for m, basis in self._weights.squares]
                form.multiples = [(m, tensor(kinds, basis, tags)) for m, basis in self._weights.multiples]
                unknowns = form.add_to(program, identity)
            self._links.append(_Link(identity, matrix, float(batch.errors @ factors) * INFLATION, unknowns))

    def _identity(self, polynomials: list[Polynomial]) -> Identity:
        """The identity whose left side is the sum of w_e * polynomials[e]."""
        identity = self._program.identity(polynomials[0])
        for unknown, polynomial in zip(self._response, polynomials[1:], strict=True):
            if len(polynomial.terms):
                identity.add(unknown, -polynomial)
        return identity

    def solve(self, **settings: Any) -> bool:
        """Whether the solver gave an iterate. The other methods need one."""
        self._assemble()
        self._solution = solution = self._program.solve(**settings)
        self._point = self._program.point(solution.x)
        self.value = self._constant + self._unit * float(self._point.free[0])
        return bool(np.isfinite(solution.x).all() and np.isfinite(solution.y).all())

    def candidates(self, rng: np.random.Generator) -> Floats:
        """Outer points that the moments suggest."""
        moments = self._program.moments(self._main, self._solution.y)
        scaled = moments.candidates([self._x], self._outer.order, rng, 4)
        return self._game.region.space.to_user(scaled)[:, self._x]

    def _scaled(self, points: Floats, variables: range) -> Floats:
        space = self._game.region.space
        whole = np.zeros((*points.shape[:-1], space.dimension))
        whole[..., variables] = points
        return space.to_scaled(whole)

    def _at(self, x: Floats) -> Floats:
        """W_x on each term."""
        values = term_values(self._g.kinds, self._basis, self._scaled(x, self._x))
        return np.array([1.0, *(self._point.values(unknown) @ values for unknown in self._response)])

    def replies(self, x: Floats, rng: np.random.Generator) -> Floats:
        """Inner points that the response to x suggests."""
        moments = Moments(self._g.kinds, self._terms, self._at(x))
        scaled = moments.candidates([self._y], self._moments.order, rng, 4)
        return self._game.region.space.to_user(scaled)[:, self._y]

    def weights(self, x: Floats, replies: Floats) -> Floats:
        """The probabilities of the inner points that come closest to the response to x."""
        values = term_values(self._g.kinds, self._terms, self._scaled(replies, self._y))
        weights = scipy.optimize.nnls(values.T, self._at(x))[0] + 1e-300
        return np.asarray(weights / weights.sum())

    @functools.cached_property
    def _reference(self) -> Floats:
        """A functional well inside the cone: the mean over random points."""
        points = sample(self._inner, np.random.default_rng(0), 200 + 10 * len(self._terms))
        values = term_values(self._g.kinds, self._terms, self._scaled(points, self._y))
        return np.append(1.0, values.mean(axis=0)[1:].clip(-1, 1))

    def bound(self) -> Bound:
        """A proved lower bound, if the relaxation gives one. This code is trusted.

        W misses its constraints by the remainders. W + share * reference + shift meets them exactly:
        the shift solves the equations, and the reference makes up for what the matrices lack.
        """
        if not self.is_bound:
            return Bound()
        point, reference, squares = self._point, self._reference, len(self._moments.squares)
        largest = 1 + max((np.abs(point.values(unknown)).sum() for unknown in self._response), default=0.0)
        misses = [point.remainder(link.identity).norm + link.error * largest for link in self._links]
        sizes = [2 * abs(link.matrix).sum() + link.error for link in self._links]
        # What floating point may be off by, in products with a matrix and in its spectrum.
        doubts = [link.error + 1e3 * ROUNDOFF * size for link, size in zip(self._links, sizes, strict=True)]
        shift = share = 0.0
        if len(self._links) > squares:
            equations = self._links[-1].matrix.toarray()
            least = np.linalg.svd(equations[1:], compute_uv=False)[-1] - doubts[-1]
            if least < _WELL_CONDITIONED or equations.shape[1] >= len(equations):
                return Bound()
            shift = 2 * (misses[-1] + np.abs(reference @ equations).sum() + doubts[-1]) / least
        for link, miss, size, doubt in zip(self._links[:squares], misses, sizes, doubts, strict=False):
            least = np.linalg.eigvalsh(self._at_reference(link))[0] - doubt
            if least < _WELL_CONDITIONED:
                return Bound()
            rounding = _WRITING * (size * largest + _bulk(self._weights, link.unknowns, point))
            share = max(share, 1.01 * (miss + shift * size + rounding) / least)
        varying = self._g.split_constant()[1]
        loss = (2 * share + shift + 8 * ROUNDOFF) * varying.norm + self._g.error
        loss += _WRITING * (varying.norm * largest + self._unit * _bulk(self._outer, self._unknowns, point))
        if (self._g.kinds[self._y] == FOURIER).any():
            loss += _MISSING_ANGLE * varying.degree * varying.norm
        main = [self._unit * point.free[0], self._unit * point.remainder(self._main).lower_bound()]
        if not share <= 1 or not np.isfinite(main).all():
            return Bound()
        value = sum_down((self._constant, *main, -loss * INFLATION))
        return Bound(value, functools.partial(self._proof, point, share / (1 + share)))

    def _at_reference(self, link: _Link) -> Floats:
        entries = link.matrix.T @ self._reference
        return conic.unpack(entries * conic.triangle(math.isqrt(2 * entries.size))[2])

    def _proof(self, point: Point, share: float) -> dict[str, Any]:
        """Carries out the repair that `bound` allows for: the reference gets this share of the mass."""
        game, squares = self._game, self._moments.squares
        values = (1 - share) * np.array([np.zeros(len(self._basis)), *map(point.values, self._response)])
        values[:, 0] += share * self._reference
        values[0, 0] = 1.0
        if len(self._links) > len(squares):
            equations = self._links[-1].matrix.toarray().T
            values[1:] -= np.linalg.lstsq(equations[:, 1:], equations @ values, rcond=None)[0]
        matrices = [
            Matrix(
                *part,
                *summands(self._weights, link.unknowns, point, 1 - share),
                share * self._at_reference(link),
            )
            for part, link in zip(squares, self._links, strict=False)
        ]
        main = summands(self._outer, self._unknowns, point, (1 - share) * self._unit)
        return identity_record(game.region.space.axes, *main) | {
            "kind": "response",
            "terms": tensor(self._g.kinds, self._terms, self._basis),
            "values": values.ravel(),
            "parts": [part_record(game, self._g, part, matrices) for part in parts_of(game)],
        }

    def refine(self, goal: float, enough: float, deadline: float) -> None:
        """Try to prove a bound that the solver missed by its own error."""
        from infimum.sos.refinement import Refiner

        best, highest = self._point, self.bound().value
        refiner = Refiner(self._program, self._program.columns(self._bound))
        point = dataclasses.replace(best, free=np.append((goal - self._constant) / self._unit, best.free[1:]))
        for _ in range(8):
            residual = [point.remainder(identity).coefficients for identity in self._program.identities]
            with np.errstate(all="ignore"):
                moved = refiner.step(point, np.concatenate(residual), 1e-2)
            if moved is None:
                break
            self._point = point = moved
            if (bound := self.bound().value) > highest:
                best, highest = point, bound
            if highest >= enough or time.perf_counter() > deadline:
                break
        self._point = best
