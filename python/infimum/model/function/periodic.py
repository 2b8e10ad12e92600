"""Functions on the torus."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from infimum.common.arrays import Floats, finite_array, whole_number
from infimum.common.errors import InputError
from infimum.model.function.series import MAX_DEGREE, Series, index_table, per_term, term_table

if TYPE_CHECKING:
    from infimum._core.function import Series as NativeSeries

MAX_CONVERTED_TERMS = 2**22
MAX_SCALE = 1e12


class Periodic(Series):
    periodic = True

    @property
    def default_bounds(self) -> Floats:
        return np.array([(0.0, 1.0)] * self.dimension)


class FourierPolynomial(Periodic):
    """sum_k cos[k] cos(2 pi indices[k].x) + sin[k] sin(2 pi indices[k].x). Repeated indices add up."""

    basis = "fourier"
    _fields = ("indices", "cos", "sin")
    _linear_fields = ("cos", "sin")

    def __init__(self, indices: ArrayLike, cos: ArrayLike, sin: ArrayLike) -> None:
        self.indices = index_table(indices, signed=True)
        self.dimension = self.indices.shape[1]
        self.cos = per_term(cos, "cos", self.indices)
        self.sin = per_term(sin, "sin", self.indices)

    def _compile(self) -> NativeSeries:
        from infimum._core.function import FourierPolynomial as Native

        return Native(self.indices, self.cos, self.sin)


class KernelMixture(Periodic):
    """constant + sum_k weights[k] exp(scale sum_l (cos 2 pi (x_l - anchors[k, l]) - 1))."""

    basis = "kernel-mixture"
    _fields = ("constant", "weights", "anchors", "scale")
    _linear_fields = ("constant", "weights")

    def __init__(self, constant: float, weights: ArrayLike, anchors: ArrayLike, scale: float) -> None:
        self.constant = float(finite_array(constant, "constant", 0))
        self.anchors: Floats = term_table(finite_array(anchors, "anchors"), "anchors")
        self.dimension = self.anchors.shape[1]
        self.weights = per_term(weights, "weights", self.anchors)
        self.scale = float(finite_array(scale, "scale", 0))
        if not 0 <= self.scale <= MAX_SCALE:
            raise InputError(f"scale is {self.scale}; it must be from 0 to {MAX_SCALE:g}")

    def _compile(self) -> NativeSeries:
        from infimum._core.function import KernelMixture as Native

        return Native(self.constant, self.weights, self.anchors, self.scale)

    def to_fourier(self, degree: int) -> FourierPolynomial:
        """The Fourier series, cut off after the frequency `degree` in each variable."""
        from scipy.special import ive

        side = 2 * whole_number(degree, "degree", 0, MAX_DEGREE) + 1
        if side**self.dimension > MAX_CONVERTED_TERMS:
            raise InputError(f"the Fourier series has more than {MAX_CONVERTED_TERMS} terms at this degree")
        every = np.indices((side,) * self.dimension).reshape(self.dimension, -1).T - degree
        indices = every[len(every) // 2 :]  # zero, then one of each pair w, -w
        series = np.zeros(len(indices), dtype=complex)
        for weight, anchor in zip(self.weights, self.anchors, strict=True):
            series += weight * np.exp(2j * np.pi * (indices @ anchor))
        series *= 2 * ive(np.abs(indices), self.scale).prod(axis=1)
        series[0] = series[0] / 2 + self.constant
        return FourierPolynomial(indices, series.real, series.imag)
