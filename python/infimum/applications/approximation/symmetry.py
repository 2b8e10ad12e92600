"""Block-diagonalise matrices on the multi-indices of bounded degree that permuting the axes leaves alone.

Such a matrix commutes with the sums of transpositions X_k = (1 k) + ... + (k-1 k). Their joint
eigenspaces belong to the standard Young tableaux, X_k having the content of box k as its
eigenvalue. Tableaux of one shape give equal blocks, so the one filled row by row is enough.
"""

from __future__ import annotations

import functools
import itertools
from typing import Any

import numpy as np
import scipy.sparse

from infimum.conic.program import Floats, Integers

Shape = tuple[int, ...]


def multi_indices(dimension: int, degree: int) -> Integers:
    """All rows of `dimension` natural numbers that add up to at most `degree`, in lexicographic order."""
    indices = np.zeros((1, 0), dtype=np.int64)
    for _ in range(dimension):
        counts = degree + 1 - indices.sum(axis=1)
        last = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        indices = np.column_stack([indices.repeat(counts, axis=0), last])
    return indices


def adapted_bases(indices: Integers) -> list[Any]:
    """For each shape that occurs, a sparse matrix whose orthonormal columns span its block."""
    orbits = np.unique(np.sort(indices, axis=1), axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(orbits, kind="stable")
    parts: dict[Shape, list[tuple[Integers, Floats]]] = {}
    for members in np.split(order, np.flatnonzero(np.diff(orbits[order])) + 1):
        # Only the pattern of equal entries matters.
        words = np.searchsorted(np.unique(indices[members[0]]), indices[members])
        for shape, space in _eigenspaces(tuple(map(tuple, words.tolist()))).items():
            parts.setdefault(shape, []).append((members, space))
    bases = []
    for shape in sorted(parts, reverse=True):
        stacked = scipy.sparse.block_diag([space for _, space in parts[shape]], format="coo")
        rows = np.concatenate([members for members, _ in parts[shape]])[stacked.row]
        basis = scipy.sparse.csr_array((stacked.data, (rows, stacked.col)), (len(indices), stacked.shape[1]))
        basis.eliminate_zeros()
        bases.append(basis)
    return bases


def aligned_copies(indices: Integers, basis: Any) -> list[Any]:
    """`basis` and its like for the other tableaux of its shape. Each gives the same block of a matrix."""
    count = basis.shape[1]
    swaps = []
    for k in range(1, indices.shape[1]):
        swapped = indices.copy()
        swapped[:, [k - 1, k]] = indices[:, [k, k - 1]]
        swaps.append(np.lexsort(swapped.T[::-1]))
    # The product of two permuted bases is a multiple of the identity, so each is treated as one vector.
    copies = [basis]
    for copy in copies:
        for swap in swaps:
            new = copy[swap]
            for other in copies:
                new = new - other * (new.multiply(other).sum() / count)
            if (norm := np.sqrt(new.multiply(new).sum() / count)) > 1e-6:
                copies.append(new / norm)
    return copies


@functools.lru_cache(maxsize=128)
def _eigenspaces(words: tuple[tuple[int, ...], ...]) -> dict[Shape, Floats]:
    """The joint eigenspaces within one orbit, found one box of the tableau at a time."""
    position = {word: i for i, word in enumerate(words)}
    spaces: dict[Shape, Floats] = {(1,): np.eye(len(words))}
    for k in range(1, len(words[0])):
        swaps = [
            [position[(*w[:j], w[k], *w[j + 1 : k], w[j], *w[k + 1 :])] for w in words] for j in range(k)
        ]
        grown = {}
        for shape, space in spaces.items():
            contents, vectors = np.linalg.eigh(space.T @ sum(space[swap] for swap in swaps))
            longer = (*shape[:-1], shape[-1] + 1), shape[-1] - len(shape) + 1
            deeper = (*shape, 1), -len(shape)
            for successor, content in (longer, deeper):
                chosen = np.abs(contents - content) < 0.5
                if chosen.any() and all(a >= b for a, b in itertools.pairwise(successor)):
                    grown[successor] = space @ vectors[:, chosen]
        spaces = grown
    return {shape: np.where(np.abs(space) > 1e-13, space, 0.0) for shape, space in spaces.items()}
