"""Finds rational Gram matrices under which some blocks add up to zero, modulo equations.

A numerical solution can be rounded, and projected back onto the linear conditions, if it is positive
definite. For a tight inequality none is. So the bases are cut down to a face of the cone first: by squares
that nothing can cancel, by the zeros of the goal, and by the kernels that the solver finds.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from flint import fmpq, fmpq_mat, fmpz_mat

from infimum import conic
from infimum.common import budget
from infimum.common.arrays import Floats
from infimum.sos.algebra.scaling import rational
from infimum.sos.exact import lattice
from infimum.sos.exact.algebraic import Point
from infimum.sos.exact.ideal import Ideal
from infimum.sos.exact.ledger import is_definite
from infimum.sos.exact.polynomials import Poly, Powers, terms

_ROUNDS = 12
_TOLERANCE = 1e-10
# The least eigenvalue of matrices whose traces add up to 1: below -_NOISE there is no solution.
_NOISE = 2e-7
_FLOPS = 4e9


@dataclass(eq=False)
class Unknown:
    """weight * v'Qv, where v is `basis` times the monomials. Part of the multiplier if `is_multiplier`."""

    weight: Poly
    monomials: list[Powers]
    is_multiplier: bool
    #: The caller's own note.
    origin: Any
    basis: fmpz_mat = None
    #: Rows (equation, i, j) and the coefficients that Q[i, j] has there, for the plain monomials.
    places: Any = field(default=None, repr=False)
    values: Any = field(default=None, repr=False)

    @property
    def size(self) -> int:
        return int(self.basis.nrows())

    @property
    def floats(self) -> tuple[Floats, Floats]:
        """The basis with rows of length 1, and their true lengths."""
        rows = np.array([[float(entry) for entry in row] for row in self.basis.tolist()])
        lengths = np.sqrt((rows**2).sum(axis=1))
        return rows / lengths[:, None], lengths

    @property
    def polynomials(self) -> list[Poly]:
        ring = self.weight.context()
        return [ring.from_dict(dict(zip(self.monomials, row, strict=True))) for row in self.basis.tolist()]

    def restrict(self, combinations: fmpz_mat) -> None:
        """Keep only these combinations of the basis."""
        self.basis = lattice.shortened(combinations * self.basis)
        if any(entry.bit_length() > 400 for entry in self.basis.entries()):
            self.basis = fmpz_mat(0, len(self.monomials))


Solution = list[tuple[Unknown, list[Poly], fmpq_mat]]


class GramProgram:
    """The sum of the unknown blocks is to lie in the ideal, and the multiplier's are not all to vanish."""

    def __init__(self, unknowns: list[Unknown], ideal: Ideal, zeros: Sequence[Point]) -> None:
        self._unknowns, self._ideal = unknowns, ideal
        self._rows: dict[Powers, int] = {}
        for unknown in unknowns:
            self._tabulate(unknown)
        self._drop_lone_squares()
        for unknown in self._unknowns if self.is_possible else ():
            self._impose(unknown, zeros)
        self._unknowns = [unknown for unknown in unknowns if unknown.size]

    @property
    def is_possible(self) -> bool:
        return any(unknown.is_multiplier and unknown.size for unknown in self._unknowns)

    @property
    def seconds(self) -> float:
        """About what one round takes."""
        cones = conic.Cones(0, 0, tuple(unknown.size for unknown in self._unknowns))
        rows = min(len(self._rows), cones.dimension)
        lattices = 2e-6 * sum(size**3 for size in cones.semidefinite)
        estimate = conic.estimate(rows, cones, nonzeros=rows * cones.dimension / 8)
        solver = 0.0 if rows + 1 >= cones.dimension > 300 else estimate.seconds
        return solver + lattices + 4 * len(self._rows) * rows * cones.dimension / _FLOPS

    def _tabulate(self, unknown: Unknown) -> None:
        ring = unknown.weight.context()
        known: dict[Powers, list[tuple[int, float]]] = {}
        places: list[tuple[int, int, int]] = []
        values = []
        for i, left in enumerate(unknown.monomials):
            budget.check(150 * len(places), "the exact identity")
            for j, right in enumerate(unknown.monomials[: i + 1]):
                if (powers := tuple(map(operator.add, left, right))) not in known:
                    rest = self._ideal.remainder(unknown.weight * ring.from_dict({powers: 1}))
                    known[powers] = [
                        (self._rows.setdefault(m, len(self._rows)), float(c)) for m, c in terms(rest)
                    ]
                for row, value in known[powers]:
                    places.append((row, i, j))
                    values.append(value)
        unknown.places, unknown.values = np.array(places, dtype=np.int64).reshape(-1, 3), np.array(values)

    def _drop_lone_squares(self) -> None:
        """An equation that holds only diagonal entries, all with one sign, forces them to vanish."""
        starts = np.cumsum([0, *(len(unknown.monomials) for unknown in self._unknowns)])
        row, i, j = np.vstack(
            [u.places + np.array([0, s, s]) for u, s in zip(self._unknowns, starts, strict=False)]
        ).T
        signs = np.concatenate([unknown.values for unknown in self._unknowns])
        alive = np.ones(starts[-1], dtype=bool)
        # A square that lies in the ideal is of no use.
        alive[np.setdiff1d(np.arange(starts[-1]), i[i == j])] = False
        while True:
            budget.check()
            present = alive[i] & alive[j]
            rises, falls = (
                np.bincount(row[present & ((i != j) | (sign * signs >= 0))], minlength=len(self._rows)) > 0
                for sign in (1, -1)
            )
            if not (forced := i[present & ~(rises & falls)[row]]).size:
                break
            alive[forced] = False
        used, numbers = np.unique(row[present], return_inverse=True)
        names = list(self._rows)
        self._rows = {names[old]: new for new, old in enumerate(used.tolist())}
        for unknown, kept in zip(self._unknowns, np.split(alive, starts[1:]), strict=False):
            own = kept[unknown.places[:, 1:]].all(axis=1)
            rows, numbers = numbers[: own.sum()], numbers[own.sum() :]
            unknown.places = np.column_stack([rows, (np.cumsum(kept) - 1)[unknown.places[own, 1:]]])
            unknown.values = unknown.values[own]
            unknown.monomials = [
                powers for powers, is_kept in zip(unknown.monomials, kept, strict=True) if is_kept
            ]
            size = len(unknown.monomials)
            unknown.basis = fmpz_mat(size, size, np.eye(size, dtype=int).ravel().tolist())

    @staticmethod
    def _impose(unknown: Unknown, zeros: Sequence[Point]) -> None:
        rows = [
            [point.monomial(powers)[k] for powers in unknown.monomials]
            for point in (zeros if unknown.size else ())
            if point.value(unknown.weight) != 0
            for k in range(point.degree)
        ]
        if rows:
            unknown.restrict(lattice.kernel(fmpq_mat(rows)))

    def _columns(self, unknown: Unknown) -> Floats:
        """The equations' coefficients for the packed Gram matrix of the normalised basis."""
        (row, i, j), count = unknown.places.T, len(unknown.monomials)
        halves = np.where(i == j, 0.5, 1.0) * unknown.values
        rows, local = np.unique(row, return_inverse=True)
        basis, (a, b, scale) = scipy.sparse.csr_array(unknown.floats[0]), conic.triangle(unknown.size)
        table = scipy.sparse.csr_array((halves, (local, i * count + j)), (rows.size, count**2))
        full = (table @ scipy.sparse.kron(basis, basis, format="csr").T).tocsc()
        columns = np.zeros((len(self._rows), a.size))
        columns[rows] = (full[:, a * unknown.size + b] + full[:, b * unknown.size + a]).toarray() * scale
        return columns

    def solve(self, threads: int) -> Solution | None:
        """Positive definite blocks, with their bases. None if none were found."""
        for _ in range(_ROUNDS):
            self._unknowns = [unknown for unknown in self._unknowns if unknown.size]
            if not self.is_possible:
                return None
            cones = conic.Cones(0, 0, tuple(unknown.size for unknown in self._unknowns))
            budget.check(40 * len(self._rows) * cones.dimension, "the exact identity")
            matrix = np.hstack([self._columns(unknown) for unknown in self._unknowns])
            matrix[np.abs(matrix) < 1e-15] = 0.0
            matrix /= np.maximum(np.linalg.norm(matrix, axis=1, keepdims=True), 1e-3)
            span, triangle, order = scipy.linalg.qr(matrix.T, mode="economic", pivoting=True)
            rank = int((np.abs(np.diag(triangle)) > 1e-11).sum())
            if rank == cones.dimension:
                return None
            span, rows = span[:, :rank], order[:rank]
            trace = np.concatenate([conic.pack(np.eye(size)) for size in cones.semidefinite])
            if rank == cones.dimension - 1:  # There is one solution, up to its scale.
                return self._rounded(trace - span @ (span.T @ trace), span, rows, 30)
            solution = _most_definite(matrix[rows], trace, cones, threads)
            if not np.isfinite(solution.x).all() or solution.status.endswith(("infeasible", "limit")):
                return None
            least = solution.x[0]
            if least < -_NOISE:
                return None
            x = solution.x[1:] + least * trace
            x -= span @ (span.T @ x)
            least = min(np.linalg.eigvalsh(block)[0] for block in cones.blocks(x))
            if least > 1e-11 and (found := self._rounded(x, span, rows, 12 - int(math.log2(least)))):
                return found
            if not self._shrink(cones.blocks(x), cones.blocks(solution.slack[1:])):
                return self._rounded(x, span, rows, 16)
        return None

    def _shrink(self, primal: list[Floats], dual: list[Floats]) -> bool:
        """Remove the kernels that are recognised, and the clearest ones first. False if there are none."""
        spectra = [np.linalg.eigh(block) for block in primal]
        for ratio, floor in ((1e-4, 0.0), (1.0, 1e-9), (1.0, 1e-6), (1.0, 1e-4)):
            has_shrunk = False
            for unknown, (values, vectors), slack in zip(self._unknowns, spectra, dual, strict=True):
                is_null = values < np.maximum(ratio * ((slack @ vectors) * vectors).sum(axis=0), floor)
                if is_null.all():
                    kept = fmpz_mat(0, unknown.size)
                elif is_null.any():
                    kept = lattice.guess_range(unknown.floats[1], vectors[:, ~is_null], vectors[:, is_null])
                else:
                    continue
                if kept is not None:
                    unknown.restrict(kept)
                    has_shrunk = True
            if has_shrunk:
                return True
        return False

    def _rounded(self, x: Floats, span: Floats, rows: Any, bits: int) -> Solution | None:
        """Round x to this many binary places, but for some entries that then solve the equations exactly."""
        bases = [unknown.polynomials for unknown in self._unknowns]
        entries: list[tuple[int, int, int]] = []
        values: list[fmpq] = []
        cones = conic.Cones(0, 0, tuple(map(len, bases)))
        for k, block in enumerate(cones.blocks(x)):
            lengths = self._unknowns[k].floats[1]
            shifts = np.round(np.log2(lengths)).astype(int).tolist()
            for i, j in zip(*(part.tolist() for part in conic.triangle(len(block))[:2]), strict=True):
                grid = fmpq(2) ** (bits + shifts[i] + shifts[j])
                entries.append((k, i, j))
                values.append(
                    (rational(block[i, j] / lengths[i] / lengths[j]) * grid + fmpq(1, 2)).floor() / grid
                )
        solved = (
            np.argsort(scipy.linalg.lu(span, p_indices=True)[0])[: span.shape[1]].tolist()
            if span.size
            else []
        )
        for column in solved:
            values[column] = fmpq(0)

        def term(k: int, i: int, j: int) -> Poly:
            return self._unknowns[k].weight * bases[k][i] * bases[k][j] * (1 if i == j else 2)

        names = list(self._rows)
        chosen = {names[row]: position for position, row in enumerate(rows.tolist())}

        def coefficients(polynomials: list[Poly]) -> fmpq_mat:
            table = fmpq_mat(len(chosen), len(polynomials))
            for column, p in enumerate(budget.watched(polynomials)):
                for powers, value in terms(self._ideal.remainder(p)):
                    if powers in chosen:
                        table[chosen[powers], column] = value
            return table

        rest = sum(term(*entry) * value for entry, value in budget.watched(zip(entries, values, strict=True)))
        try:
            answer = coefficients([term(*entries[column]) for column in solved]).solve(coefficients([-rest]))
        except ZeroDivisionError:
            return None
        for column, value in zip(solved, answer.entries(), strict=True):
            values[column] = value
        grams = [fmpq_mat(len(basis), len(basis)) for basis in bases]
        for (k, i, j), value in zip(entries, values, strict=True):
            grams[k][i, j] = grams[k][j, i] = value
        found = [(u, *_without_kernel(b, q)) for u, b, q in zip(self._unknowns, bases, grams, strict=True)]
        found = [block for block in found if block[1]]
        is_proof = any(u.is_multiplier for u, _, _ in found) and all(
            is_definite(gram) for _, _, gram in found
        )
        return found if is_proof else None


def _most_definite(matrix: Floats, trace: Floats, cones: conic.Cones, threads: int) -> conic.Solution:
    """Maximise t such that X = Y + t I has trace 1 and solves the equations, for semidefinite Y."""
    rows = np.vstack([matrix, trace])
    program = conic.Program(
        -np.eye(1, trace.size + 1),
        np.column_stack([rows @ trace, rows]),
        np.eye(1, len(rows), len(matrix)),
        conic.Cones(1, 0, cones.semidefinite),
    )
    return conic.solve(program, tolerance=_TOLERANCE, threads=threads)


def _without_kernel(basis: list[Poly], gram: fmpq_mat) -> tuple[list[Poly], fmpq_mat]:
    """The same form with a regular matrix: Q = R' Q[P, P] R for the echelon form R with pivots P."""
    budget.check()
    echelon, rank = gram.rref()
    if rank == len(basis):
        return basis, gram
    rows = echelon.tolist()[:rank]
    pivots = [next(i for i, entry in enumerate(row) if entry) for row in rows]
    combined = [sum(entry * p for entry, p in zip(row, basis, strict=True)) for row in rows]
    return combined, fmpq_mat([[gram[i, j] for j in pivots] for i in pivots])
