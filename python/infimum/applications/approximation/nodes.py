"""Points of the torus whose values determine a polynomial that permuting the axes leaves alone."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
import scipy.linalg

from infimum.applications.approximation.symmetry import aligned_copies
from infimum.conic.program import Floats, Integers

_CANDIDATES_PER_NODE = 3


def choose_nodes(differences: Integers, class_sizes: Floats) -> tuple[Floats, Floats]:
    """One point for each class of frequencies, and the matrix from the classes' means to the values.

    Pivoting picks the points from random ones, so that the matrix is well conditioned.
    """
    count, dimension = differences.shape
    points = np.random.default_rng(0).uniform(0, 2 * np.pi, (_CANDIDATES_PER_NODE * count, dimension))
    waves = np.zeros((len(points), count))
    for order in itertools.permutations(range(dimension)):
        waves += np.cos(points[:, order] @ differences.T)
    waves *= class_sizes / math.factorial(dimension)
    rows = np.arange(len(points))
    for k, pivot in enumerate(scipy.linalg.lapack.dgetrf(waves)[1]):
        rows[[k, pivot]] = rows[[pivot, k]]
    return points[rows[:count]], waves[rows[:count]]


def node_features(indices: Integers, bases: list[Any], points: Floats) -> list[Floats]:
    """For each block M, the vectors f whose f' M f add up to its share of the value at a point."""
    angles = indices @ points.T
    waves = np.cos(angles), np.sin(angles)
    features = []
    for basis in bases:
        copies = aligned_copies(indices, basis)
        features.append(np.array([u.T @ wave for u in copies for wave in waves]) / math.sqrt(len(copies)))
    return features
