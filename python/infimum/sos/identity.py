"""Programs whose constraints are identities between polynomials, and the repair of their solutions.

    program = SosProgram()
    identity = program.identity(f)                # what is added below must sum to f
    bound = program.scalars(1, cost=-1.0)
    identity.add(bound)
    identity.add(program.gram(basis), g)          # g times a sum of squares
    point = program.point(program.solve().x)
    proved = point.values(bound)[0] - point.remainder(identity).norm     # rounded down

The solver's Gram matrices are replaced by L L', which is positive semidefinite whatever L is, and
the remainder of the identity is enclosed. Nothing else has to be trusted.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from infimum import conic
from infimum.common import budget
from infimum.sos.algebra import terms as t
from infimum.sos.algebra.polynomial import INFLATION, ROUNDOFF, UNDERFLOW, Batch, Polynomial
from infimum.sos.algebra.terms import Floats, Integers, Terms
from infimum.sos.moments import Moments

Kind = Literal["free", "nonnegative", "gram"]
# Extended precision where the platform has it; the error terms follow what it has.
_WIDE_ROUNDOFF = max(float(np.finfo(np.longdouble).eps), 2.0**-63)


def power_of_four(size: float) -> float:
    """A power of four near `size`: it and its square root scale numbers without rounding."""
    return 4.0 ** min(max(math.frexp(size)[1] // 2, -250), 250) if size else 1.0


@dataclasses.dataclass(frozen=True, eq=False)
class Unknown:
    """Scalars, a polynomial's coefficients or a Gram matrix. `start` counts within its kind."""

    kind: Kind
    start: int
    size: int
    basis: Terms


@dataclasses.dataclass(frozen=True, eq=False)
class _Rows:
    terms: Terms
    matrix: Any  # a column stands for one entry of a Gram matrix's triangle, unscaled
    rhs: Floats
    errors: Floats  # of each column


class Identity:
    """The constraint that everything added sums to `target`."""

    def __init__(self, program: SosProgram, target: Polynomial) -> None:
        self.target = target
        self._program = program
        self._one = Polynomial.constant(target.kinds, 1.0)
        self._products: list[tuple[Unknown, Polynomial]] = []
        self._combinations: list[tuple[Unknown, Batch]] = []

    def add(self, unknown: Unknown, multiplier: Polynomial | None = None) -> None:
        """Add the unknown polynomial (a sum of squares, for a Gram matrix) times a known one."""
        self._products.append((unknown, self._one if multiplier is None else multiplier))

    def add_combination(self, unknown: Unknown, polynomials: Batch | Sequence[Polynomial]) -> None:
        """Add the sum of unknown[k] * polynomials[k]; for a Gram matrix, k runs over its triangle."""
        if not isinstance(polynomials, Batch):
            polynomials = Batch.of(self.target.kinds, polynomials)
        self._combinations.append((unknown, polynomials))

    def _expand_products(self) -> tuple[Integers, Batch]:
        """All products at once: the column of each, and its polynomial."""
        kinds = self.target.kinds
        bases = t.stack([t.ONE, *(unknown.basis for unknown, _ in self._products)])
        sizes = np.array([unknown.size for unknown, _ in self._products])
        is_gram = np.array([unknown.kind == "gram" for unknown, _ in self._products])
        counts = np.where(is_gram, sizes * (sizes + 1) // 2, sizes)
        budget.check(int(counts.sum()) * (64 + 48 * bases.shape[1]), "assembling the relaxation")
        owner = np.repeat(np.arange(sizes.size), counts)
        entry = np.arange(owner.size) - (np.cumsum(counts) - counts)[owner]
        # A packed triangle begins with every smaller one. Term 0 of the bases is the constant.
        rows, columns, _ = conic.triangle(int(sizes[is_gram].max(initial=1)))
        start, in_gram = (1 + np.cumsum(sizes) - sizes)[owner], is_gram[owner]
        i = start + np.where(in_gram, rows[entry * in_gram], entry)
        j = in_gram * (start + columns[entry * in_gram])
        pairs = Batch.of_products(kinds, bases[i], bases[j])
        pairs.matrix.data *= np.where((i != j) & (j > 0), 2.0, 1.0)[pairs.owners]
        multipliers = Batch.of(kinds, [multiplier for _, multiplier in self._products])
        where = (
            entry + np.array([self._program.first_column(unknown) for unknown, _ in self._products])[owner]
        )
        return where, pairs * multipliers.take(owner)

    @functools.cached_property
    def rows(self) -> _Rows:
        """The equations, one for each term. Nothing can be added once they have been asked for."""
        parts = [(self._program.columns(unknown), batch) for unknown, batch in self._combinations]
        if self._products:
            parts.append(self._expand_products())
        width = self._program.cones.dimension
        every, position = t.unique(t.stack([self.target.terms, *(b.terms for _, b in parts)]))
        start = len(self.target.terms)
        rhs = np.bincount(position[:start], self.target.coefficients, len(every))
        matrix = scipy.sparse.csr_array((len(every), width))
        errors, sizes, uses = np.zeros((3, width))
        for where, batch in parts:
            entries = (position[start + batch.matrix.indices], where[batch.owners])
            matrix += scipy.sparse.csr_array((batch.matrix.data, entries), matrix.shape)
            errors += np.bincount(where, batch.errors, width)
            sizes += np.bincount(where, batch.sizes, width)
            uses += np.bincount(where, minlength=width)
            start += len(batch.terms)
        errors += np.maximum(uses - 1, 0) * ROUNDOFF * sizes
        used = np.flatnonzero((np.diff(matrix.indptr) > 0) | (rhs != 0))
        return _Rows(every[used], matrix[used], rhs[used].astype(np.float64), errors)


class SosProgram:
    """Minimise a linear cost of the unknowns, subject to identities."""

    def __init__(self) -> None:
        self.identities: list[Identity] = []
        self._counts = {"free": 0, "nonnegative": 0}
        self._blocks: list[int] = []
        self._costs: list[tuple[Unknown, ArrayLike]] = []

    def identity(self, target: Polynomial) -> Identity:
        """Start a new identity."""
        self.identities.append(Identity(self, target))
        return self.identities[-1]

    def gram(self, basis: Terms) -> Unknown:
        """A sum of squares v'Xv, where v is the basis and X is positive semidefinite."""
        self._blocks.append(len(basis))
        return Unknown("gram", len(self._blocks) - 1, len(basis), basis)

    def free(self, basis: Terms, *, cost: ArrayLike = 0.0, nonnegative: bool = False) -> Unknown:
        """A polynomial with unknown coefficients."""
        kind: Kind = "nonnegative" if nonnegative else "free"
        unknown = Unknown(kind, self._counts[kind], len(basis), basis)
        self._counts[kind] += len(basis)
        self._costs.append((unknown, cost))
        return unknown

    def scalars(self, count: int, *, cost: ArrayLike = 0.0, nonnegative: bool = False) -> Unknown:
        """Unknown numbers."""
        return self.free(np.zeros((count, 1), dtype=np.int64), cost=cost, nonnegative=nonnegative)

    @functools.cached_property
    def cones(self) -> conic.Cones:
        """The cones. No unknown can be added once they have been asked for."""
        return conic.Cones(self._counts["free"], self._counts["nonnegative"], tuple(self._blocks))

    def first_column(self, unknown: Unknown) -> int:
        """Where an unknown begins in the conic program's x."""
        if unknown.kind == "gram":
            return int(self.cones.offsets[unknown.start])
        return unknown.start + (self.cones.free if unknown.kind == "nonnegative" else 0)

    def columns(self, unknown: Unknown) -> Integers:
        """Where an unknown lies in the conic program's x."""
        count = conic.packed_size(unknown.size) if unknown.kind == "gram" else unknown.size
        return self.first_column(unknown) + np.arange(count, dtype=np.int64)

    @functools.cached_property
    def scale(self) -> float:
        """The conic program is posed in this unit, so that its right-hand side is near 1."""
        return power_of_four(max(np.abs(i.rows.rhs).max(initial=0.0) for i in self.identities))

    @functools.cached_property
    def conic_program(self) -> conic.Program:
        """The assembled program."""
        cost = np.zeros(self.cones.dimension)
        for unknown, values in self._costs:
            cost[self.columns(unknown)] = values
        packing = [np.ones(self.cones.offsets[0]), *(conic.triangle(n)[2] for n in self._blocks)]
        matrix = scipy.sparse.vstack([i.rows.matrix for i in self.identities], format="csr")
        matrix.data = matrix.data / np.concatenate(packing)[matrix.indices]
        rhs = np.concatenate([i.rows.rhs for i in self.identities]) / self.scale
        return conic.Program(cost, matrix, rhs, self.cones)

    def solve(self, **settings: Any) -> conic.Solution:
        """`conic.solve`. Read the answer through `point` and `moments`, which undo the scaling."""
        return conic.solve(self.conic_program, **settings)

    def moments(self, identity: Identity, y: Floats) -> Moments:
        """The linear functional that is dual to an identity."""
        before = self.identities[: self.identities.index(identity)]
        start = sum(other.rows.rhs.size for other in before)
        values = -y[start : start + identity.rows.rhs.size]
        return Moments(identity.target.kinds, identity.rows.terms, values)

    def point(self, x: Floats) -> Point:
        """Round a solver's x into the cones. Entries that are not finite count as zero."""
        x = np.nan_to_num(x * self.scale, posinf=0.0, neginf=0.0)
        factors = {}
        for size, (_, columns) in self.cones.groups.items():
            values, vectors = np.linalg.eigh(conic.unpack(x[columns]))
            factors[size] = vectors * np.sqrt(np.maximum(values, 0.0))[:, None, :]
        roots = np.sqrt(np.maximum(x[self.cones.free : self.cones.offsets[0]], 0.0))
        return Point(self, x[: self.cones.free], roots, factors)


@dataclasses.dataclass(frozen=True, eq=False)
class Point:
    """Unknowns that lie in their cones by construction: squares of roots, and products L L'."""

    program: SosProgram
    free: Floats
    roots: Floats
    factors: dict[int, Floats]  # the L of all blocks of one size, stacked

    def factor(self, unknown: Unknown) -> Floats:
        """L for a Gram matrix, the roots of non-negative unknowns, or the free ones themselves."""
        if unknown.kind == "gram":
            blocks, _ = self.program.cones.groups[unknown.size]
            return np.asarray(self.factors[unknown.size][np.searchsorted(blocks, unknown.start)])
        values = self.free if unknown.kind == "free" else self.roots
        return values[unknown.start : unknown.start + unknown.size]

    def values(self, unknown: Unknown) -> Floats:
        """An unknown's values: exact if it is free, and otherwise rounded."""
        factor = self.factor(unknown)
        if unknown.kind == "gram":
            return factor @ factor.T
        return factor if unknown.kind == "free" else factor**2

    @functools.cached_property
    def _entries(self) -> tuple[Any, Floats]:
        """Every unknown in extended precision, and a bound on its rounding error."""
        cones = self.program.cones
        entries, errors = np.zeros(cones.dimension, np.longdouble), np.zeros(cones.dimension)
        entries[: cones.free] = self.free
        entries[cones.free : cones.offsets[0]] = self.roots.astype(np.longdouble) ** 2
        errors[cones.free : cones.offsets[0]] = _WIDE_ROUNDOFF * self.roots**2
        for size, (_, columns) in self.program.cones.groups.items():
            i, j, _ = conic.triangle(size)
            wide = self.factors[size].astype(np.longdouble)
            entries[columns] = (wide @ wide.transpose(0, 2, 1))[:, i, j]
            lengths = np.linalg.norm(self.factors[size], axis=2)
            errors[columns] = size * _WIDE_ROUNDOFF * lengths[:, i] * lengths[:, j]
        return entries, errors + UNDERFLOW

    def remainder(self, identity: Identity, target: Polynomial | None = None) -> Polynomial:
        """Enclose the identity's target, or another one, less everything that was added."""
        rows = identity.rows
        entries, entry_errors = self._entries
        rhs = rows.rhs if target is None else np.zeros_like(rows.rhs)
        with np.errstate(all="ignore"):
            residual = (rhs - rows.matrix.astype(np.longdouble) @ entries).astype(np.float64)
            sizes, absolute = np.abs(entries).astype(np.float64), abs(rows.matrix)
            summands = np.diff(rows.matrix.indptr) + 1
            error = INFLATION * float(
                _WIDE_ROUNDOFF * summands @ (absolute @ sizes + np.abs(rhs))
                + (absolute @ entry_errors).sum()
                + rows.errors @ (sizes + entry_errors)
                + ROUNDOFF * np.abs(residual).sum()
                + (identity.target.error if target is None else 0.0)
                + UNDERFLOW
            )
        if not math.isfinite(error):
            residual, error = np.zeros_like(rhs), math.inf
        result = Polynomial(identity.target.kinds, rows.terms, residual, error)
        return result if target is None else result + target
