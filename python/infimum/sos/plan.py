"""Which sums of squares, and which multiples of the equations, a relaxation of some order consists of."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from infimum import conic
from infimum.common import budget
from infimum.sos import sparsity
from infimum.sos.algebra import terms as t
from infimum.sos.algebra.polynomial import Polynomial
from infimum.sos.algebra.region import Multiplier, Region
from infimum.sos.algebra.terms import Integers, Terms
from infimum.sos.identity import Identity, SosProgram, Unknown
from infimum.sos.sparsity import Clique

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
        if self.signatures is not None and not self.signatures.any():
            self.signatures = None
        equations = self.region.equations
        leads = zip(equations, sparsity.leading_terms([m.polynomial for m in equations]), strict=True)
        self._leads = {equation: lead for equation, lead in leads if lead is not None}

    def within_cliques(self, multipliers: Sequence[Multiplier]) -> list[list[int]]:
        """For each clique, the positions of the multipliers whose variables it holds."""
        homes: dict[int, set[int]] = {}
        for k, clique in enumerate(self.cliques if multipliers else ()):
            for i in clique:
                homes.setdefault(i, set()).add(k)
        members: list[list[int]] = [[] for _ in self.cliques]
        for position, multiplier in enumerate(multipliers):
            choices = [homes.get(i, set()) for i in multiplier.polynomial.variables]
            for k in set.intersection(*choices) if choices else range(len(members)):
                members[k].append(position)
        return members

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
        if self.signatures is None:
            return None
        return sparsity.sign_classes(self.region.space.kinds, self.signatures, basis)

    def _blocks(self, basis: Terms, multiplier: Multiplier) -> list[Terms]:
        """What a multiplier leaves of a clique's basis, split into sign classes."""
        if multiplier.half_degree:
            basis = basis[t.total_degrees(basis) <= self.order - multiplier.half_degree]
        if self.caps is not None:
            room = np.maximum(self.caps - (multiplier.polynomial.degrees + 1) // 2, 0)
            basis = basis[(t.degrees_of(basis) <= room[t.variables_of(basis)]).all(axis=1)]
        if (classes := self._classes(basis)) is not None:
            return [basis[classes == c] for c in sorted(set(classes.tolist()))]
        return [basis] if len(basis) else []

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
            blocks: dict[int | Multiplier, list[Terms]] = {}
            for multiplier in (self.region.one, *(self._products(factors) if self.schmudgen else factors)):
                budget.check()
                key = multiplier.half_degree if self.caps is None else multiplier
                if key not in blocks:
                    blocks[key] = self._blocks(whole, multiplier)
                parts += [(multiplier, basis) for basis in blocks[key]]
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
        sizes, rows = (
            [space.basis_size(degree, clique, limits) for clique in self.cliques]
            for degree, limits in ((self.order, self.caps), (2 * self.order, caps))
        )
        if sum(rows) > _MAX_LISTED_TERMS:
            blocks = tuple(int(min(size, 1e9)) for size in sizes)
            return conic.estimate(int(min(sum(rows), 1e18)), conic.Cones(0, 0, blocks), solver=solver)
        blocks = tuple(len(basis) for _, basis in self.squares)
        main = [len(basis) for multiplier, basis in self.squares if multiplier is self.region.one]
        # Sign symmetry divides the moments about as it divides the entries of the moment matrices.
        share = max(sum(n * n for n in main) / sum(main) ** 2 * len(self.cliques), 1 / max(sizes))
        count = int(sum(rows) * min(share, 1.0)) + 1
        cones = conic.Cones(sum(len(basis) for _, basis in self.multiples), 0, blocks)
        most = int(max(rows) * min(share, 1.0)) + 1
        met = [min(most, size * (size + 1)) for size in blocks]
        return conic.estimate(count, cones, solver=solver, block_rows=met)

    def add_to(self, program: SosProgram, identity: Identity) -> tuple[list[Unknown], list[Unknown]]:
        """Add a general element to an identity. Returns the unknowns of `squares` and of `multiples`."""
        grams = [program.gram(basis) for _, basis in self.squares]
        free = [program.free(basis) for _, basis in self.multiples]
        for unknown, (multiplier, _) in zip(grams + free, self.squares + self.multiples, strict=True):
            identity.add(unknown, multiplier.polynomial)
        return grams, free
