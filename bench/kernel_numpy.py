"""NumPy peers for bench/kernel.py: the same losses and gradients, as matrix products wherever possible."""

import itertools
from typing import Any

import numpy as np
from scipy.special import ive

import infimum
from infimum import kernel
from infimum.common.arrays import Floats
from infimum.model.formula import parse
from infimum.model.formula.expansion import exact_polynomial


def _along_every_axis(tensor: Floats, matrices: list[Floats]) -> Floats:
    """Each product takes the leading axis and puts the result last, so no transpose is copied."""
    for matrix in matrices:
        tensor = tensor.reshape(matrix.shape[1], -1).T @ matrix.T
    return tensor


class SpectralLoss:
    """A random spectral model and target. Calling it gives the gradient."""

    def __init__(self, periodic: bool, d: int, degree: int, rank: int, random: np.random.Generator) -> None:
        self._periodic, self._degree, self._rank = periodic, degree, rank
        nodes = (4 if periodic else 2) * degree + 1
        angles = np.pi * (2 * np.arange(nodes) if periodic else np.arange(nodes) + 0.5) / nodes
        waves = np.sqrt(2) * np.exp(1j * np.outer(angles, np.arange(1, degree + 1)))
        even = np.column_stack([np.ones(nodes), waves.view(float) if periodic else waves.real])
        self._odd = [(0,) * d] if periodic else list(itertools.product((0, 1), repeat=d))
        self._matrices = [[waves.imag.copy() if odd else even for odd in row] for row in self._odd]
        self._weights = [
            random.standard_normal((rank, np.prod([m.shape[1] for m in row])))
            / (rank * (2 * degree + 1) ** d) ** 0.5
            for row in self._matrices
        ]
        n = np.arange(2 * degree + 1)
        band = np.exp(1j * np.outer(angles, n))
        band = band if periodic else band.real
        self._emphasis = [((band * np.where(n, 2, 1) / (1 - n / len(n))) @ band.conj().T).real / nodes] * d
        self.target = random.random(nodes**d)

    def model(self) -> kernel.Model:
        d = len(self._emphasis)
        return kernel.Model(
            scales=np.ones(d),
            rank=self._rank,
            weights=np.concatenate([block.ravel() for block in self._weights]),
            bounds=None if self._periodic else np.array([(-1.0, 1.0)] * d),
            degrees=np.full(d, self._degree),
            odd=np.array(self._odd),
        )

    def __call__(self) -> Floats:
        residual = -self.target
        roots = []
        for weights, matrices in zip(self._weights, self._matrices, strict=True):
            roots.append(h := _along_every_axis(weights.T, matrices).reshape(self._rank, -1))
            residual += np.einsum("rx,rx->x", h, h)
        pull = _along_every_axis(residual, self._emphasis).ravel()
        gradients = []
        for h, matrices in zip(roots, self._matrices, strict=True):
            h *= pull
            back = h
            for matrix in reversed(matrices):
                back = matrix.T @ back.reshape(-1, len(matrix)).T
            gradients.append(back.reshape(-1, self._rank).T.ravel())
        return np.concatenate(gradients)


class BatchLoss:
    """A random anchored model and batch. Calling it gives the gradient in the weights, then the anchors."""

    def __init__(
        self, periodic: bool, shape: tuple[int, int, int], rank: int, batch: int, random: np.random.Generator
    ) -> None:
        blocks, m, d = shape
        self._periodic = periodic
        self._anchors = random.random(shape) / (1 if periodic else 2)
        self._weights = random.standard_normal((blocks, rank, m)) / m
        self.turns = random.random((batch, d)) / (1 if periodic else 2)
        self.targets = random.random(batch)
        # An exponential counts as the 20 operations that its polynomial takes.
        self.flops = blocks * m * batch * (8.0 * d + 6 * rank + 22 + (0 if periodic else 28 * d))

    def model(self) -> kernel.Model:
        d = self.turns.shape[1]
        bounds = None if self._periodic else np.array([(-1.0, 1.0)] * d)
        rank = self._weights.shape[1]
        return kernel.Model(
            scales=np.ones(d), rank=rank, weights=self._weights, bounds=bounds, anchors=self._anchors
        )

    def __call__(self) -> Floats:
        d = self.turns.shape[1]
        t, z = 2 * np.pi * self.turns.T, 2 * np.pi * self._anchors
        circle, cosines, sines = np.vstack([np.cos(t), np.sin(t)]), np.cos(z), np.sin(z)
        features = np.concatenate([cosines, sines], axis=2) @ circle
        features -= d
        np.exp(features, out=features)
        factors = []
        for axis in range(0 if self._periodic else d):
            factor = -2 * sines[:, :, axis, None] * circle[d + axis]
            np.exp(factor, out=factor)
            factor += 1
            features *= factor
            factors.append(factor)
        share = 0.5 ** len(factors)
        roots = (share * self._weights) @ features
        roots *= 4 * share * (np.einsum("brp,brp->p", roots, roots) - self.targets)
        pulls = self._weights.transpose(0, 2, 1) @ roots
        pulls *= features
        along = pulls @ circle.T
        sine = along[:, :, d:]
        for axis, factor in enumerate(factors):
            sine[:, :, axis] = 2 * np.divide(pulls, factor, out=factor) @ circle[d + axis] - sine[:, :, axis]
        anchors = 2 * np.pi * (cosines * sine - sines * along[:, :, :d])
        return np.concatenate([(roots @ features.transpose(0, 2, 1)).ravel(), anchors.ravel()])


def bound_without_model(f: Any) -> float:
    """An estimate of f_0 - sum |f_w| for a mixture, from frequencies drawn with its bumps' own weights."""
    random = np.random.default_rng(0)
    shape = (200_000, f.dimension)
    frequencies = random.poisson(f.scale / 2, shape) - random.poisson(f.scale / 2, shape)
    sizes = np.abs(np.exp(-2j * np.pi * frequencies @ f.anchors.T) @ f.weights) * frequencies.any(axis=1)
    return float(f.constant + f.weights.sum() * ive(0, f.scale) ** f.dimension - sizes.mean())


def expanded(text: str) -> infimum.ChebyshevPolynomial:
    """A polynomial formula as coefficients on [-1, 1]^d."""
    exact = exact_polynomial(parse(text))
    assert exact is not None
    monomials = infimum.MonomialPolynomial(list(exact.terms), [float(c) for c in exact.terms.values()])
    return monomials.to_chebyshev()
