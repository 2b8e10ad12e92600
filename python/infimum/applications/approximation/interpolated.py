"""An interior-point method for large programs that are stated by values at points.

    maximise gain'g  subject to  p(X) = offset + basis g,  X positive semidefinite,  g free

Entry i of p(X) sums f' X_k f over the blocks k and the few features f of point i in each. Equations of
such low rank make the Newton matrix a sum of squared matrix products, which general solvers do not use.
The method is Mehrotra's predictor and corrector, in the scaling of Nesterov and Todd. It is not trusted.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from infimum.conic.program import Floats

Blocks = list[Floats]
_Step = tuple[Blocks, Floats, Floats]  # in the scaled X, in y and in g

_MAX_REFINEMENTS = 80


@dataclass(frozen=True)
class InterpolatedProgram:
    """`values` is p. `features[k]` has the axes feature, row of block k, and point."""

    features: Blocks
    values: Callable[[Blocks], Floats]
    adjoint: Callable[[Floats], Blocks]
    offset: Floats
    basis: Floats
    gain: Floats


def newton_matrix(features: Blocks, roots: Blocks) -> Floats:
    """The matrix of y -> p(W adjoint(y) W), where each block of W is a root times its transpose."""
    count = features[0].shape[2]
    half, product = np.zeros((count, count)), np.empty((count, count))
    for block, root in zip(features, roots, strict=True):
        scaled = root.T @ block
        for a, b in itertools.combinations_with_replacement(range(len(scaled)), 2):
            np.matmul(scaled[a].T, scaled[b], out=product)
            product *= product
            if a == b:
                product /= 2
            half += product
    return half + half.T


class _Scaling:
    """For one block: `root` takes the diagonal matrix `spectrum` to X, and Z to it."""

    def __init__(self, x: Floats, z: Floats) -> None:
        factor = np.linalg.cholesky(x)
        squares, vectors = np.linalg.eigh(factor.T @ z @ factor)
        if squares[0] <= 0:
            raise np.linalg.LinAlgError
        self.spectrum = np.sqrt(squares)
        self.root = factor @ vectors / np.sqrt(self.spectrum)

    def longest_step(self, direction: Floats) -> float:
        weights = self.spectrum**-0.5
        return 1 / max(-float(np.linalg.eigvalsh(direction * weights * weights[:, None])[0]), 1e-9)

    def target(self, mu: float, dx: Floats, dz: Floats) -> Floats:
        """The sum of the scaled steps that makes X Z = mu I, given a prediction of them."""
        product = dx @ dz
        second_order = (product + product.T) / (self.spectrum + self.spectrum[:, None])
        return np.asarray(np.diag(mu / self.spectrum - self.spectrum) - second_order)


def _shifted_cholesky(matrix: Floats) -> Floats:
    """Near the optimum the matrix is singular to rounding, so its diagonal grows until it factors."""
    diagonal = matrix.diagonal().copy()
    for shift in 1e-15, 1e-14, 1e-13, 1e-12:
        np.fill_diagonal(matrix, diagonal * (1 + shift))
        try:
            return np.asfortranarray(np.linalg.cholesky(matrix), dtype=np.float64)
        except np.linalg.LinAlgError:
            continue
    raise np.linalg.LinAlgError


class _NewtonSystem:
    """H dy + basis dg = first and basis' dy = second, where H is the Newton matrix."""

    def __init__(self, program: InterpolatedProgram, roots: Blocks) -> None:
        self._program, self._roots = program, roots
        self._factor = _shifted_cholesky(newton_matrix(program.features, roots))
        self._reduced = self._divide(program.basis)
        self._inner = np.asarray(np.linalg.qr(self._reduced, mode="r")).T

    def _divide(self, right: Floats, trans: str = "N") -> Floats:
        return np.asarray(
            scipy.linalg.solve_triangular(self._factor, right, trans, lower=True, check_finite=False)
        )

    def unscaled(self, dx: Blocks) -> Blocks:
        return [root @ block @ root.T for root, block in zip(self._roots, dx, strict=True)]

    def scaled_slack(self, dy: Floats) -> Blocks:
        return [root.T @ z @ root for root, z in zip(self._roots, self._program.adjoint(dy), strict=True)]

    def solve(self, first: Floats, second: Floats | float = 0.0) -> tuple[Floats, Floats]:
        half = self._divide(first)
        dg = scipy.linalg.cho_solve((self._inner, True), self._reduced.T @ half - second, check_finite=False)
        return self._divide(half - self._reduced @ dg, "T"), dg

    def refine(self, step: _Step, primal: Floats, accuracy: float) -> _Step:
        """Make a step meet the primal equations, by conjugate gradients.

        The factor alone loses H's small eigenvalues. The residual is computed anew each time, since it
        soon falls below the rounding of the first correction.
        """
        best, least = step, math.inf
        dx, dy, dg = step
        search, previous = np.zeros_like(dy), 1.0
        for _ in range(_MAX_REFINEMENTS):
            left = primal + self._program.values(self.unscaled(dx)) - self._program.basis @ dg
            more_y, more_g = self.solve(left)
            left, dg = left - self._program.basis @ more_g, dg + more_g
            if (size := float(np.linalg.norm(left))) < least:
                best, least = (dx, dy, dg), size
            if size <= accuracy:
                break
            product = float(left @ more_y)
            search, previous = more_y + product / previous * search, product
            slack = self.scaled_slack(search)
            length = product / _inner_product(slack, slack)
            dx, dy = _add(dx, -length, slack), dy + length * search
        return best


class Iterate:
    """A point with X and Z = adjoint(y) positive definite. The dual asks that basis'y = -gain."""

    def __init__(self, program: InterpolatedProgram, x: Blocks, y: Floats) -> None:
        self.program, self.x, self.y, self.g = program, x, y, np.zeros(program.gain.size)
        self.z = program.adjoint(y)

    @property
    def gap(self) -> float:
        """<X, Z>, which is the duality gap once the equations hold."""
        return _inner_product(self.x, self.z)

    @property
    def dual_value(self) -> float:
        """An estimate from above of the greatest gain."""
        return float(self.program.offset @ self.y)

    def advance(self) -> None:
        """Take one step, or raise `LinAlgError` if rounding does not allow it."""
        program, gap = self.program, self.gap
        scalings = [_Scaling(x, z) for x, z in zip(self.x, self.z, strict=True)]
        system = _NewtonSystem(program, [scaling.root for scaling in scalings])
        primal = program.values(self.x) - program.offset - program.basis @ self.g
        dual = -program.gain - program.basis.T @ self.y

        def direction(targets: Blocks, accuracy: float | None) -> tuple[Blocks, Blocks, Floats, Floats]:
            dy, dg = system.solve(primal + program.values(system.unscaled(targets)), dual)
            dx = _add(targets, -1, system.scaled_slack(dy))
            if accuracy is not None:
                dx, dy, dg = system.refine((dx, dy, dg), primal, accuracy)
            return dx, _add(targets, -1, dx), dy, dg

        def length(step: Blocks, share: float) -> float:
            return min(1.0, *(share * s.longest_step(d) for s, d in zip(scalings, step, strict=True)))

        centre = [np.diag(scaling.spectrum) for scaling in scalings]
        dx, dz, _, _ = direction([-block for block in centre], None)
        a, b = length(dx, 1), length(dz, 1)
        ratio = _inner_product(_add(centre, a, dx), _add(centre, b, dz)) / gap
        mu = max(ratio, 0) ** max(1, 3 * min(a, b) ** 2) * gap / sum(map(len, centre))
        targets = [s.target(mu, p, q) for s, p, q in zip(scalings, dx, dz, strict=True)]
        dx, dz, dy, dg = direction(targets, 1e-2 * gap)
        share = 0.9 + 0.09 * min(a, b)
        a, b = length(dx, share), length(dz, share)
        self.x = _add(self.x, a / 2, [block + block.T for block in system.unscaled(dx)])
        self.g, self.y = self.g + a * dg, self.y + b * dy
        self.z = program.adjoint(self.y)


def _add(first: Blocks, factor: float, second: Blocks) -> Blocks:
    return [p + factor * q for p, q in zip(first, second, strict=True)]


def _inner_product(first: Blocks, second: Blocks) -> float:
    return sum(float(np.vdot(p, q)) for p, q in zip(first, second, strict=True))
