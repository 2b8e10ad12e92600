"""The restriction of a program to the factor-width-k cone: sums of semidefinite k x k submatrices."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
import scipy.sparse

from infimum.common import budget
from infimum.common.errors import InputError
from infimum.conic.program import Cones, Program, packed_index, packed_size, triangle

MAX_VARIABLES = 2**22


def restrict(program: Program, width: int) -> tuple[Program, Any]:
    """The restricted program, and the sparse matrix that adds its x up to one of the original.

    The restriction's optimum is at least the original's, and it may be infeasible where that is not.
    """
    cones = program.cones
    widths = [min(width, size) for size in cones.semidefinite]
    counts = list(map(math.comb, cones.semidefinite, widths))
    variables = sum(count * packed_size(k) for count, k in zip(counts, widths, strict=True))
    if variables > MAX_VARIABLES:
        raise InputError(
            f"the restriction to width {width} has more than {MAX_VARIABLES:,} variables; lower the width"
        )
    budget.check(100 * variables, f"the restriction to width {width}")
    targets = [np.arange(cones.offsets[0])]
    for size, k, offset in zip(cones.semidefinite, widths, cones.offsets, strict=False):
        subsets = np.array(list(itertools.combinations(range(size), k)))
        rows, columns, _ = triangle(k)
        targets.append(offset + packed_index(subsets[:, rows], subsets[:, columns]).ravel())
    target = np.concatenate(targets)
    total = scipy.sparse.csc_array(
        (np.ones(target.size), target, np.arange(target.size + 1)), shape=(cones.dimension, target.size)
    )
    sizes = tuple(k for count, k in zip(counts, widths, strict=True) for _ in range(count))
    restricted = Cones(cones.free, cones.nonnegative, sizes)
    budget.check(100 * np.diff(program.matrix.indptr)[target].sum(), f"the restriction to width {width}")
    return Program(program.cost[target], program.matrix @ total, program.rhs, restricted), total
