"""Which sums of squares, and which multiples of the equations, a relaxation of some order consists of."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from infimum.moment import conic, sparsity
from infimum.moment import terms as t
from infimum.moment.identity import Identity, SosProgram, Unknown
from infimum.moment.polynomial import Polynomial
from infimum.moment.region import Multiplier, Region
from infimum.moment.sparsity import Clique
from infimum.moment.terms import Integers, Terms

Part = tuple[Multiplier, Terms]

_MAX_PRODUCTS = 20_000
_MAX_LISTED_TERMS = 2e6


def least_order(region: Region, *polynomials: Polynomial) -> int:
    """The lowest order that takes in the constraints and these polynomials."""
    every = [*polynomials, *(m.polynomial for m in region.constraints + region.equations)]
    return max([1, *((p.degree + 1) // 2 for p in every)])


@dataclass(eq=False)
class Plan:
    """The truncated quadratic module (Putinar), or preordering (Schmüdgen), of a region.

    `cliques` defaults to one with every variable. `signatures` splits blocks by sign symmetry, and `caps`
    limits the degree of the squared polynomials in each variable.
    """

    region: Region
    order: int
    cliques: Sequence[Clique] = ()
    schmudgen: bool = False
    signatures: Integers | None = None
    caps: Integers | None = None
    _leads: dict[Multiplier, Integers] = field(init=False)

    def __post_init__(self) -> None:
        self.cliques = self.cliques or [tuple(range(self.region.space.dimension))]
        equations = self.region.equations
        leads = zip(equations, sparsity.leading_terms([m.polynomial for m in equations]), strict=True)
        self._leads = {equation: lead for equation, lead in leads if lead is not None}

    def within_cliques(self, multipliers: Sequence[Multiplier]) -> list[list[int]]:
        """For each clique, the positions of the multipliers whose variables it holds."""
        by_first: dict[int, list[int]] = {}
        for position, multiplier in enumerate(multipliers):
            by_first.setdefault(min(multiplier.polynomial.variables, default=-1), []).append(position)
        return [
            sorted(
                position
                for i in (-1, *clique)
                for position in by_first.get(i, ())
                if members.issuperset(multipliers[position].polynomial.variables)
            )
            for clique, members in zip(self.cliques, map(set, self.cliques), strict=True)
        ]

    def _products(self, factors: list[Multiplier]) -> Iterator[Multiplier]:
        """Every product of distinct factors whose degree the order allows."""
        level = list(enumerate(factors))
        for _ in range(2 * self.order):
            yield from (product for _, product in level)
            grown = (
                (k, product * factors[k])
                for last, product in level
                for k in range(last + 1, len(factors))
                if product.polynomial.degree + factors[k].polynomial.degree <= 2 * self.order
            )
            level = list(itertools.islice(grown, _MAX_PRODUCTS + 1))
            if len(level) > _MAX_PRODUCTS:
                raise conic.TooLargeError(
                    f"the Schmüdgen form of order {self.order} has over {_MAX_PRODUCTS:,} products of "
                    "constraints; use the Putinar form or a lower order"
                )

    def _basis(
        self, clique: Clique, degree: int, caps: Integers | None, equations: list[Multiplier]
    ) -> Terms:
        basis = self.region.space.basis(degree, clique, caps)
        for equation in equations:
            if equation in self._leads and equation.polynomial.degree <= degree:
                basis = basis[~t.divisible(basis, self._leads[equation])]
        return basis

    def _classes(self, basis: Terms) -> Integers | None:
        if self.signatures is None or not self.signatures.any():
            return None
        return sparsity.sign_classes(self.region.space.kinds, self.signatures, basis)

    @functools.cached_property
    def _equations(self) -> list[list[Multiplier]]:
        equations = self.region.equations
        return [[equations[k] for k in positions] for positions in self.within_cliques(equations)]

    @functools.cached_property
    def squares(self) -> list[Part]:
        """Each multiplier, with the basis of its sum of squares."""
        inequalities, parts = self.region.inequalities, []
        members = self.within_cliques(inequalities)
        for clique, positions, equations in zip(self.cliques, members, self._equations, strict=True):
            factors = [inequalities[k] for k in positions]
            whole = self._basis(clique, self.order, self.caps, equations)
            degrees, classes = t.total_degrees(whole), self._classes(whole)
            for multiplier in (self.region.one, *(self._products(factors) if self.schmudgen else factors)):
                kept = degrees <= self.order - multiplier.half_degree
                if self.caps is not None:
                    room = self.caps - (multiplier.polynomial.degrees + 1) // 2
                    kept &= (t.degrees_of(whole) <= np.maximum(room, 0)[t.variables_of(whole)]).all(axis=1)
                if classes is not None:
                    parts += [(multiplier, whole[kept & (classes == c)]) for c in set(classes[kept].tolist())]
                elif kept.any():
                    parts.append((multiplier, whole[kept]))
        return parts

    @functools.cached_property
    def multiples(self) -> list[Part]:
        """Each equation, with the basis of the polynomial that multiplies it."""
        bases: dict[Multiplier, list[Terms]] = {}
        for clique, equations in zip(self.cliques, self._equations, strict=True):
            for k, equation in enumerate(equations):
                degree = 2 * self.order - equation.polynomial.degree
                if degree >= 0:
                    basis = self._basis(clique, degree, None, equations[:k])
                    classes = self._classes(basis)
                    bases.setdefault(equation, []).append(basis if classes is None else basis[classes == 0])
        return [(equation, t.unique(t.stack(parts))[0]) for equation, parts in bases.items()]

    def estimate(self, solver: str = "auto") -> conic.Estimate:
        """The cost of solving it. A hopeless plan is measured without being listed."""
        space, caps = self.region.space, None if self.caps is None else 2 * self.caps
        sizes = [space.basis_size(self.order, clique, self.caps) for clique in self.cliques]
        rows = [space.basis_size(2 * self.order, clique, caps) for clique in self.cliques]
        if sum(rows) > _MAX_LISTED_TERMS:
            blocks = tuple(int(min(size, 1e9)) for size in sizes)
            return conic.estimate(int(min(sum(rows), 1e18)), conic.Cones(0, 0, blocks), solver=solver)
        blocks = tuple(len(basis) for _, basis in self.squares)
        main = [len(basis) for multiplier, basis in self.squares if multiplier is self.region.one]
        # Sign symmetry divides the moments about as it divides the entries of the moment matrices.
        share = max(sum(n * n for n in main) / sum(main) ** 2 * len(self.cliques), 1 / max(sizes))
        count = int(sum(rows) * min(share, 1.0)) + 1
        cones = conic.Cones(sum(len(basis) for _, basis in self.multiples), 0, blocks)
        met = [min(max(rows) * min(share, 1.0), conic.packed_size(size) * 2) for size in blocks]
        return conic.estimate(count, cones, solver=solver, block_rows=[int(k) + 1 for k in met])

    def add_to(self, program: SosProgram, identity: Identity) -> tuple[list[Unknown], list[Unknown]]:
        """Add a general element to an identity. Returns the unknowns of `squares` and of `multiples`."""
        grams = [program.gram(basis) for _, basis in self.squares]
        free = [program.free(basis) for _, basis in self.multiples]
        for unknown, (multiplier, _) in zip(grams + free, self.squares + self.multiples, strict=True):
            identity.add(unknown, multiplier.polynomial)
        return grams, free
