"""A conic program in standard form, and its solution.

    primal: minimise c'x  subject to  A x = b,      x in K
    dual:   maximise b'y  subject to  c - A'y = s,  s in the dual cone of K

x lists the free variables (their s is zero), the non-negative ones, then each semidefinite block.
A block is packed as its lower triangle row by row, with the entries off the diagonal multiplied by
sqrt(2), so that the dot product of two packed matrices is the trace of their product.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from infimum.common.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Status = Literal["optimal", "inaccurate", "primal_infeasible", "dual_infeasible", "time_limit", "failed"]


def packed_size(size: int) -> int:
    """The length of a packed symmetric matrix with `size` rows."""
    return size * (size + 1) // 2


def packed_index(row: ArrayLike, column: ArrayLike) -> Integers:
    """Where the entries (row, column), of either triangle, lie in a packed matrix."""
    high = np.maximum(row, column).astype(np.int64)
    return np.asarray(high * (high + 1) // 2 + np.minimum(row, column), dtype=np.int64)


@functools.lru_cache(maxsize=64)
def triangle(size: int) -> tuple[Integers, Integers, Floats]:
    """Row, column and scale (1 or sqrt 2) of each packed entry. The arrays are shared."""
    rows, columns = np.tril_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, math.sqrt(2.0))


def pack(matrix: Floats) -> Floats:
    """Pack a symmetric matrix, or a stack of them."""
    rows, columns, scale = triangle(matrix.shape[-1])
    return matrix[..., rows, columns] * scale


def unpack(packed: Floats) -> Floats:
    """The inverse of `pack`."""
    size = math.isqrt(2 * packed.shape[-1])
    rows, columns, scale = triangle(size)
    matrix = np.empty((*packed.shape[:-1], size, size))
    matrix[..., rows, columns] = matrix[..., columns, rows] = packed / scale
    return matrix


@dataclass(frozen=True)
class Cones:
    """How many free and non-negative variables there are, and the sizes of the blocks."""

    free: int = 0
    nonnegative: int = 0
    semidefinite: tuple[int, ...] = ()

    @functools.cached_property
    def offsets(self) -> Integers:
        """Where each block starts in x, followed by the length of x."""
        lengths = [self.free + self.nonnegative, *map(packed_size, self.semidefinite)]
        return np.cumsum(lengths, dtype=np.int64)

    @property
    def dimension(self) -> int:
        """The length of x."""
        return int(self.offsets[-1])

    @functools.cached_property
    def groups(self) -> dict[int, tuple[Integers, Integers]]:
        """For each size of block: the blocks of that size, and the columns of each."""
        sizes = np.array(self.semidefinite, dtype=np.int64)
        members = {size: np.flatnonzero(sizes == size) for size in sorted(set(self.semidefinite))}
        return {
            size: (blocks, self.offsets[blocks, None] + np.arange(packed_size(size)))
            for size, blocks in members.items()
        }

    @functools.cached_property
    def lines(self) -> tuple[Integers, Integers]:
        """The row and the column of each entry of x, were the scalars and the blocks one matrix."""
        first, second = np.tile(np.arange(self.dimension, dtype=np.int64), (2, 1))
        starts = np.cumsum([self.offsets[0], *self.semidefinite])
        for size, (blocks, columns) in self.groups.items():
            first[columns], second[columns] = (starts[blocks, None] + k for k in triangle(size)[:2])
        return first, second

    def blocks(self, vector: Floats) -> list[Floats]:
        """The semidefinite blocks of a primal or slack vector, as symmetric matrices."""
        return [unpack(part) for part in np.split(vector, self.offsets)[1:-1]]

    def __str__(self) -> str:
        scalars = f"{self.free + self.nonnegative:,} scalar variables"
        if not self.semidefinite:
            return scalars
        count, size = len(self.semidefinite), max(self.semidefinite)
        return f"{count:,} semidefinite block(s) of up to {size:,} rows and {scalars}"


class Program:
    """Minimise cost'x subject to matrix x = rhs and x in the cones."""

    def __init__(self, cost: ArrayLike, matrix: Any, rhs: ArrayLike, cones: Cones) -> None:
        self.cost: Floats = np.asarray(cost, dtype=np.float64).ravel()
        self.matrix = scipy.sparse.csc_array(matrix, dtype=np.float64)
        self.rhs: Floats = np.asarray(rhs, dtype=np.float64).ravel()
        self.cones = cones
        if min(cones.free, cones.nonnegative) < 0 or min(cones.semidefinite, default=1) < 1:
            raise InputError("a conic program's cones cannot have negative or empty sizes")
        if self.matrix.shape != (self.rhs.size, cones.dimension) or (self.cost.size != cones.dimension):
            raise InputError(
                f"the cones hold {cones.dimension} variables, but there are {self.cost.size} "
                f"costs, {self.rhs.size} right-hand sides and a matrix of shape {self.matrix.shape}"
            )
        if not all(np.isfinite(part).all() for part in (self.cost, self.rhs, self.matrix.data)):
            raise InputError("a conic program's data must be finite")


@dataclass(frozen=True)
class Settings:
    """What a solver is told. `threads` 0 leaves the number to the solver."""

    time_limit: float = math.inf
    tolerance: float = 1e-8
    threads: int = 0


@dataclass(frozen=True)
class Solution:
    """A solver's last iterate.

    `inaccurate` means that the solver stalled close to the optimum. Under `primal_infeasible`, y is
    a ray with b'y > 0 and -A'y in the dual cone. Under `dual_infeasible`, x is a ray in the cone
    with A x = 0 and c'x < 0. A vector that the solver does not supply is filled with NaN.
    """

    program: Program
    status: Status
    x: Floats
    y: Floats
    solver: str
    iterations: int = 0
    message: str = ""
    seconds: float = 0.0

    @classmethod
    def without_point(cls, program: Program, status: Status, solver: str, message: str) -> Solution:
        """The answer of a solver that has no iterate to show."""
        x, y = np.full(program.cost.size, np.nan), np.full(program.rhs.size, np.nan)
        return cls(program, status, x, y, solver, message=message)

    @property
    def solved(self) -> bool:
        """Whether the iterate is optimal, at least to reduced accuracy."""
        return self.status in ("optimal", "inaccurate")

    @property
    def slack(self) -> Floats:
        """s = c - A'y."""
        return np.asarray(self.program.cost - self.program.matrix.T @ self.y)

    @property
    def primal_value(self) -> float:
        """c'x."""
        return float(self.program.cost @ self.x)

    @property
    def dual_value(self) -> float:
        """b'y."""
        return float(self.program.rhs @ self.y)
