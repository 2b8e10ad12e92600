"""The functions given by coefficients, each of which converts to the others."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from infimum.common.arrays import Floats, Integers, finite_array, integer_array, whole_number
from infimum.common.errors import InputError
from infimum.model.bounds import axis_names, box_of, read_bounds
from infimum.model.exact.polynomial import ExactPolynomial, from_coefficients
from infimum.model.function.base import Function

if TYPE_CHECKING:
    from infimum._core.function import Series as NativeSeries

MAX_DEGREE = 2**20
MAX_DIMENSION = 1000
MAX_CONVERTED_TERMS = 2**22
MAX_SCALE = 1e12


def term_table(table: NDArray[Any], name: str) -> NDArray[Any]:
    """One row per term. A flat list is a table for one variable."""
    if table.ndim == 1 and table.size:
        table = table[:, None]
    if table.ndim != 2 or not 1 <= table.shape[1] <= MAX_DIMENSION:
        raise InputError(
            f"{name} must have one row per term, with 1 to {MAX_DIMENSION} columns, "
            f"but has the shape {table.shape}"
        )
    return table


def index_table(indices: ArrayLike, *, signed: bool) -> Integers:
    return term_table(integer_array(indices, "indices", -MAX_DEGREE if signed else 0, MAX_DEGREE), "indices")


def per_term(values: ArrayLike, name: str, table: NDArray[Any]) -> Floats:
    array = finite_array(values, name, 1)
    if len(array) != len(table):
        raise InputError(f"there are {len(table)} terms, but {name} has {len(array)} entries")
    return array


class Series(Function):
    """A sum of products of univariate factors. Its arrays are read-only."""

    basis: ClassVar[str]
    #: The constructor's arguments, which are also the attributes and the keys in a file.
    _fields: ClassVar[tuple[str, ...]]
    #: The fields that change sign with the function.
    _linear_fields: ClassVar[tuple[str, ...]]
    _compiled: NativeSeries | None = None

    @abstractmethod
    def _compile(self) -> NativeSeries: ...

    def _native(self) -> NativeSeries:
        if self._compiled is None:
            self._compiled = self._compile()
        return self._compiled

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_compiled": None}

    def __neg__(self) -> Self:
        fields = {name: getattr(self, name) for name in self._fields}
        negated = type(self)(**fields | {name: -fields[name] for name in self._linear_fields})
        negated.variables, negated.note = self.variables, self.note
        return negated

    def _to_json(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in self._fields}
        listed = {name: np.asarray(value).tolist() for name, value in fields.items() if value is not None}
        return {"basis": self.basis, **listed, **({"note": self.note} if self.note else {})}

    def __repr__(self) -> str:
        terms = len(getattr(self, self._linear_fields[-1]))
        return f"<{type(self).__name__}: {self.dimension} variables, {terms} terms>"

    def to_chebyshev(self, bounds: Any = None) -> ChebyshevPolynomial:
        """The Chebyshev expansion on a box, accurate to rounding. The box becomes its `domain`.

        The default box is the function's own, or else [-1, 1]^d.
        """
        standard = np.tile([-1.0, 1.0], (self.dimension, 1))
        pairs = read_bounds(bounds)
        default = standard if bounds is None and self.default_bounds is None else self.default_bounds
        box = box_of(pairs, axis_names(self.variables, self.dimension, pairs), default)
        shape, coefficients, _ = self._native().expand(box, 0.0)
        domain = None if np.array_equal(box, standard) else box
        return ChebyshevPolynomial.from_tensor(coefficients.reshape(shape), domain=domain)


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


class Polynomial(Series):
    """sum_k coefficients[k] prod_l b_(indices[k, l])(x_l). Repeated indices add up."""

    _linear_fields = ("coefficients",)
    domain: Floats | None = None

    def __init__(self, indices: ArrayLike, coefficients: ArrayLike) -> None:
        self.indices = index_table(indices, signed=False)
        self.dimension = self.indices.shape[1]
        self.coefficients = per_term(coefficients, "coefficients", self.indices)

    @classmethod
    def from_tensor(cls, tensor: ArrayLike, **options: Any) -> Self:
        """From an array whose entry [w_1, ..., w_d] is the coefficient of that index."""
        array = np.atleast_1d(finite_array(tensor, "tensor"))
        return cls(np.argwhere(array), array[array != 0], **options)

    def _compile(self) -> NativeSeries:
        from infimum._core.function import Polynomial as Native

        return Native(self.basis == "chebyshev", self.indices, self.coefficients, None, None, self.domain)

    def _exact(self, max_terms: int) -> ExactPolynomial | None:
        """The monomials, unless there are too many."""
        sides = self.default_bounds if self.basis == "chebyshev" else None
        return from_coefficients(self.indices, self.coefficients, sides, max_terms)


class MonomialPolynomial(Polynomial):
    """sum_k coefficients[k] prod_l x_l^indices[k, l]."""

    basis = "monomial"
    _fields = ("indices", "coefficients")


class ChebyshevPolynomial(Polynomial):
    """sum_k coefficients[k] prod_l T_(indices[k, l])(x_l).

    With a `domain` of pairs (a, b), each T takes the argument (2 x - a - b) / (b - a) instead.
    """

    basis = "chebyshev"
    _fields = ("indices", "coefficients", "domain")

    def __init__(self, indices: ArrayLike, coefficients: ArrayLike, domain: ArrayLike | None = None) -> None:
        super().__init__(indices, coefficients)
        if domain is not None:
            self.domain = np.atleast_2d(finite_array(domain, "domain"))
            if self.domain.shape != (self.dimension, 2) or np.any(self.domain[:, 0] >= self.domain[:, 1]):
                raise InputError(f"domain must be {self.dimension} pairs (a, b) with a < b")

    @property
    def default_bounds(self) -> Floats:
        return np.array([(-1.0, 1.0)] * self.dimension) if self.domain is None else self.domain

    def to_monomial(self) -> MonomialPolynomial:
        """The same polynomial in powers of x. Each coefficient is computed exactly, then rounded."""
        exact = self._exact(MAX_CONVERTED_TERMS)
        if exact is None or any(abs(value) >= 2**1023 for value in exact.terms.values()):
            raise InputError("the polynomial is too large for the monomial basis")
        indices = np.array(list(exact.terms), dtype=np.int64).reshape(-1, self.dimension)
        return MonomialPolynomial(indices, [float(value) for value in exact.terms.values()])

    def to_fourier(self) -> FourierPolynomial:
        """The function of t that results from putting cos(2 pi t_l) for the argument of each T."""
        indices, values = self.indices, self.coefficients
        for axis in range(self.dimension):
            # cos(a) cos(b) = (cos(a + b) + cos(a - b)) / 2
            mirrored = (indices[:, axis] > 0) & indices[:, :axis].any(axis=1)
            if len(values) + mirrored.sum() > MAX_CONVERTED_TERMS:
                raise InputError(f"the Fourier form has more than {MAX_CONVERTED_TERMS} terms")
            mirrors = indices[mirrored]
            mirrors[:, axis] *= -1
            values = np.where(mirrored, values / 2, values)
            indices, values = np.vstack([indices, mirrors]), np.concatenate([values, values[mirrored]])
        return FourierPolynomial(indices, values, np.zeros_like(values))
