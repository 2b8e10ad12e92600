"""The semidefinite program for the non-negative kernel of least resolution.

The kernel is p(t) = sum over a, b of M[a, b] cos((a - b) . t) with M positive semidefinite. Its
coefficient c(d) sums the entries with a - b = d. It must be 1 at d = 0, vanish beyond the degree,
and not depend on the signs of d. Averaging over permutations of the axes keeps all that, so c is
constant on each class of d under permutation and negation, and only the class means are needed.
"""

from __future__ import annotations

import math
import time
from contextlib import nullcontext
from typing import Any

import numpy as np
import scipy.sparse

from infimum import conic
from infimum.applications.approximation.interpolated import InterpolatedProgram, Iterate
from infimum.applications.approximation.nodes import choose_nodes, node_features
from infimum.applications.approximation.symmetry import adapted_bases, multi_indices
from infimum.common.errors import InputError
from infimum.conic.blas import one_blas_thread
from infimum.conic.program import Floats, Integers

MAX_GRAM_SIZE = 3100
_BATCH_ENTRIES = 2**21
# Values at nodes pay for many equations in few variables, where a node has few features in each block.
_LEAST_NODES = 150
_MOST_NODE_DIMENSIONS = 4
_LEAST_THREADED_NODES = 1000
_NODE_TOLERANCE, _REDUCED_TOLERANCE = 1e-7, 1e-5
_MAX_STEPS = 60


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
        self.cones = conic.Cones(semidefinite=tuple(basis.shape[1] for basis in self.bases))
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
        conic.estimate(self.group.size, self.cones).require_memory()
        if self.group.size < _LEAST_NODES or self.dimension > _MOST_NODE_DIMENSIONS:
            return self._solve_by_classes(time_limit)
        with one_blas_thread() if self.group.size < _LEAST_THREADED_NODES else nullcontext():
            return self._solve_by_nodes(time_limit)

    def _solve_by_classes(self, time_limit: float) -> Floats:
        classes, leader = np.arange(self.group.size), self.leaders[self.group]
        identity = scipy.sparse.identity(classes.size, format="csr")
        tied = self.inside & (leader != classes)
        equations = scipy.sparse.vstack(
            [identity[[self.origin]], identity[tied] - identity[leader[tied]], identity[~self.inside]]
        )
        means = self.class_means()
        cost = (means[[self.origin]] - means[[self.first]]).toarray() * self.dimension
        program = conic.Program(cost, equations @ means, np.eye(1, equations.shape[0]), self.cones)
        solution = conic.solve(program, tolerance=1e-8, time_limit=time_limit)
        if not solution.solved:
            raise _unsolved(solution.status == "time_limit", solution.message)
        return self.repair(self.cones.blocks(solution.x))

    def at_nodes(self) -> Iterate:
        """The program that asks the sum of squares to equal the kernel at nodes, and a start for it."""
        means = self.class_means()
        points, waves = choose_nodes(self.differences, self.class_sizes)
        free = np.setdiff1d(self.group[self.inside], self.group[self.origin])
        program = InterpolatedProgram(
            features=node_features(self.indices, self.bases, points),
            values=lambda x: waves @ (means @ np.concatenate([conic.pack(block) for block in x])),
            adjoint=lambda y: self.cones.blocks(means.T @ (y @ waves)),
            offset=waves[:, self.origin],
            basis=waves @ (self.group[:, None] == free),
            gain=self.dimension * (free == self.group[self.first]).astype(np.float64),
        )
        # These give M = I / size, the constant kernel, and a multiple of the identity as the slack.
        x = [np.eye(f.shape[1]) * len(f) / (2 * len(self.indices)) for f in program.features]
        y = np.linalg.solve(waves.T, self.dimension * np.eye(1, len(waves), self.origin)[0])
        return Iterate(program, x, y)

    def _solve_by_nodes(self, time_limit: float) -> Floats:
        """Rounding spoils the last steps, so each is judged by its repaired kernel against the dual value."""
        deadline = time.monotonic() + time_limit
        iterate = self.at_nodes()
        best, excess = np.zeros(2), math.inf
        for _ in range(_MAX_STEPS):
            if time.monotonic() > deadline:
                raise _unsolved(True)
            try:
                iterate.advance()
            except np.linalg.LinAlgError:
                break
            if iterate.gap < _REDUCED_TOLERANCE:
                best = max(best, self.repair(iterate.x), key=lambda g: g[1])
                excess = iterate.dual_value - self.dimension * best[1]
                if excess <= _NODE_TOLERANCE or iterate.gap < 0.2 * excess:
                    break
        if not excess <= _REDUCED_TOLERANCE:
            raise _unsolved(False, f"it stalled at a gap of {max(iterate.gap, excess):.1g}")
        return best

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


def _unsolved(timed_out: bool, message: str = "") -> InputError:
    reason = "ran out of time" if timed_out else f"failed ({message})"
    return InputError(f"the solver for the kernel {reason}: lower the degree, or use the Jackson kernel")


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
