"""The semidefinite program for the non-negative kernel of least resolution.

The kernel is p(t) = sum over a, b of M[a, b] cos((a - b) . t) with M positive semidefinite. Its
coefficient c(d) sums the entries with a - b = d. It must be 1 at d = 0, vanish beyond the degree,
and not depend on the signs of d. Averaging over permutations of the axes keeps all that, so c is
constant on each class of d under permutation and negation, and only the class means are needed.
"""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
import scipy.sparse

from infimum.errors import InputError
from infimum.moment import conic
from infimum.moment.approximation.planar import PlanarSchur, grid_weights
from infimum.moment.approximation.symmetry import adapted_bases, multi_indices
from infimum.moment.conic.program import Floats, Integers

MAX_GRAM_SIZE = 3100
_BATCH_ENTRIES = 2**21


def _row_keys(rows: Integers) -> Any:
    """One sortable value for each row of small integers."""
    return np.ascontiguousarray(rows, dtype=np.int8).view(f"V{rows.shape[1]}").ravel()


class ResolutionProgram:
    """The program for a kernel of total degree `degree` that is a sum of squares of `sos_degree`."""

    def __init__(self, dimension: int, degree: int, sos_degree: int) -> None:
        size = math.comb(dimension + sos_degree, dimension)
        if size > MAX_GRAM_SIZE:
            raise InputError(
                f"the minimum-resolution kernel of degree {sos_degree} in {dimension} variables needs a "
                f"matrix of {size:,} rows, and the limit is {MAX_GRAM_SIZE:,}: lower the degree, or use "
                "the Jackson kernel"
            )
        self.dimension, self.degree = dimension, degree
        self.indices = indices = multi_indices(dimension, sos_degree)
        self.bases = adapted_bases(indices)
        self.class_of, differences = _classes(indices)
        self.differences = differences
        self.class_sizes = _orbit_sizes(differences) * np.where(_is_own_negative(differences), 1, 2)
        # Classes that differ in signs alone share one coefficient g, that of their first class.
        shapes = np.sort(np.abs(differences), axis=1)
        self.keys, self.leaders, self.group = np.unique(
            _row_keys(shapes), return_index=True, return_inverse=True
        )
        self.inside = shapes.sum(axis=1) <= degree
        self.origin, self.first = (int(np.flatnonzero(shapes.sum(axis=1) == k)[0]) for k in (0, 1))

    def class_means(self) -> Any:
        """The matrix that takes the packed blocks to the mean of c over each class."""
        size = len(self.class_of)
        pairs = (self.class_of.ravel(), np.arange(size * size))
        means = scipy.sparse.csr_array((1 / self.class_sizes[pairs[0]], pairs))
        blocks = []
        for basis in self.bases:
            count = basis.shape[1]
            rows, columns, scale = conic.triangle(count)
            step = max(1, _BATCH_ENTRIES * count // basis.nnz**2)
            for start in range(0, count, step):
                full = means @ scipy.sparse.kron(basis[:, start : start + step], basis, format="csr")
                chosen = (start <= rows) & (rows < start + step)
                block = full.tocsc()[:, ((rows - start) * count + columns)[chosen]]
                block.data[np.abs(block.data) < 1e-14] = 0
                block.eliminate_zeros()
                blocks.append(block @ scipy.sparse.diags(scale[chosen]))
        return scipy.sparse.hstack(blocks, format="csr")

    def solve(self, time_limit: float) -> Floats:
        """The coefficients g at `multi_indices(dimension, degree)`."""
        classes, leader = np.arange(self.group.size), self.leaders[self.group]
        identity = scipy.sparse.identity(classes.size, format="csr")
        tied = self.inside & (leader != classes)
        equations = scipy.sparse.vstack(
            [identity[[self.origin]], identity[tied] - identity[leader[tied]], identity[~self.inside]]
        )
        cones = conic.Cones(semidefinite=tuple(basis.shape[1] for basis in self.bases))
        conic.estimate(equations.shape[0], cones).require_memory()
        means = self.class_means()
        cost = (means[[self.origin]] - means[[self.first]]).toarray() * self.dimension
        matrix, schur = equations @ means, None
        if self.dimension == len(self.bases) == 2:
            points, weights = grid_weights(2 * int(self.indices.max()) + 1, self.differences, equations)
            parts = zip(self.bases, itertools.pairwise(cones.offsets), strict=True)
            schur = [PlanarSchur(u, self.indices @ points, weights, matrix[:, a:b]) for u, (a, b) in parts]
        program = conic.Program(cost, matrix, np.eye(1, equations.shape[0]), cones, schur=schur)
        solution = conic.solve(program, tolerance=1e-8, time_limit=time_limit)
        if not solution.solved:
            reason = "ran out of time" if solution.status == "time_limit" else f"failed ({solution.message})"
            raise InputError(
                f"the solver for the kernel {reason}: lower the degree, or use the Jackson kernel"
            )
        return self.repair(cones.blocks(solution.x))

    def repair(self, blocks: list[Floats]) -> Floats:
        """The coefficients of a kernel that is non-negative under rounding. This code is trusted.

        W W' gives a sum of squares whatever W is. The kernel differs from its symmetrised form by at
        most the sum of the coefficients' errors, so adding that sum as a constant makes it non-negative.
        """
        roots = []
        for basis, block in zip(self.bases, blocks, strict=True):
            eigenvalues, vectors = np.linalg.eigh(block)
            roots.append(basis @ (vectors * np.sqrt(eigenvalues.clip(min=0))))
        root = np.hstack(roots)
        sums = np.bincount(self.class_of.ravel(), (root @ root.T).ravel())
        values = np.bincount(self.group, sums * self.inside) / np.bincount(self.group, self.class_sizes)
        residual = np.abs(sums - values[self.group] * self.class_sizes).sum()
        terms = root.shape[1] + np.bincount(self.class_of.ravel()).max() + sums.size + 8
        rounding = terms * np.finfo(np.float64).eps * (np.abs(root).sum(axis=0) ** 2).sum()
        values /= sums[self.origin] + residual + rounding
        values[self.group[self.origin]] = 1.0
        wanted = np.sort(multi_indices(self.dimension, self.degree), axis=1)
        return np.asarray(values[np.searchsorted(self.keys, _row_keys(wanted))])


def _classes(indices: Integers) -> tuple[Integers, Integers]:
    """The class of a - b for every pair of indices, and a sorted member of each class."""
    small = indices.astype(np.int8)
    numbers: dict[bytes, int] = {}
    class_of = []
    step = max(1, _BATCH_ENTRIES // indices.size)
    for start in range(0, len(small), step):
        differences = np.sort((small[start : start + step, None] - small).reshape(-1, small.shape[1]), axis=1)
        distinct, inverse = np.unique(_row_keys(differences), return_inverse=True)
        members = distinct.view(np.int8).reshape(distinct.size, -1)
        names = (min(member.tobytes(), (-member[::-1]).tobytes()) for member in members)
        class_of.append(np.array([numbers.setdefault(name, len(numbers)) for name in names])[inverse])
    members = np.frombuffer(b"".join(numbers), dtype=np.int8).reshape(len(numbers), -1)
    return np.concatenate(class_of).reshape(len(small), -1), members.astype(np.int64)


def _is_own_negative(sorted_rows: Integers) -> Any:
    return (sorted_rows == -sorted_rows[:, ::-1]).all(axis=1)


def _orbit_sizes(sorted_rows: Integers) -> Floats:
    """The number of distinct permutations of each row: a multinomial, built up entry by entry."""
    sizes, run = np.ones(len(sorted_rows)), np.ones(len(sorted_rows))
    for k in range(1, sorted_rows.shape[1]):
        run = np.where(sorted_rows[:, k] == sorted_rows[:, k - 1], run + 1, 1)
        sizes = sizes * (k + 1) / run
    return sizes
